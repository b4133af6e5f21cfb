import { applyTo, dotOf, invert, largestFall, withDiagonal } from "../../dsp/least-squares.js";
import type { Fix, NoFix } from "../../model/fix.js";
import { distance, mat3, sub, traceOf } from "../../model/geometry.js";
import { sum } from "../../model/statistics.js";
import { lagOf, leadOver, lengthVarianceOf, oddsAgainst, type Paths } from "../paths/paths.js";
import { HELD_SHARE, MOST_SIGMAS, REFUSAL_NATS, REFUTING_NATS, RIVAL_NATS, VAGUEST_RANGE } from "../thresholds.js";
import { directionFields } from "./bearing.js";
import { disagreementLimit, type Hypothesis } from "./hypotheses.js";
import type { Locator } from "./locator.js";
import { AMBIGUOUS, OUTSIDE_REGION, objectionTo, PANELS_DISAGREE, whyNoPlace, whyVague } from "./reasons.js";
import { findingsOf, fixOf } from "./report.js";
import { type Solution, solutionOf } from "./solution.js";

/** A hypothesis, weighed. */
interface Entry {
  readonly hypothesis: Hypothesis;
  readonly solution?: Solution;
  /** Nats behind the best readings, once the geometry has had its say. */
  readonly lag: number;
  /** Whether the data bears it out. */
  readonly holds: boolean;
}

const MOST_LISTED = 8;

function weigh(locator: Locator, paths: Paths, hypothesis: Hypothesis): Entry {
  const { readings, place, strayed, refusalNats = 0 } = hypothesis;
  let lag = refusalNats + (place ? (place.cost - sum(place.costs.slice(0, readings.length))) / 2 : 0);
  let holds = true;
  for (const [i, reading] of readings.entries()) {
    const { snr, snrAt, quadratic, widenedBy } = reading;
    const fall = strayed ? 0 : largestFall(quadratic) - (place?.costs[i] ?? 0);
    const explained = Math.min(snr, snrAt + (fall * widenedBy) / 2);
    const behind = lagOf(paths, reading, explained);
    holds &&= lagOf(paths, reading) < REFUTING_NATS && (behind < REFUTING_NATS || explained > HELD_SHARE * snr);
    lag += behind;
  }
  return { hypothesis, solution: solutionOf(locator, paths, hypothesis), lag, holds };
}

function isSamePlace(a: Solution, b?: Solution): boolean {
  const weights = b && invert(withDiagonal(a.covariance, [1e-12, 1e-12, 1e-12]));
  if (!weights) return false;
  const gap = sub(a.position, b.position);
  return dotOf(gap, applyTo(weights, gap)) < MOST_SIGMAS ** 2;
}

/**
 * The nats against a rival for arriving after the best. A wall's echo gives a ray that crosses the other panels' too, but
 * no line of sight comes after another path of its panel. A mirror image is no other path: its cosines are the opposite.
 */
function lateness(rival: Hypothesis, best: Hypothesis): number {
  if (best.readings.length < 2) return 0;
  const against = rival.readings.map((late) => {
    const early = best.readings.find(({ panel }) => panel === late.panel);
    if (!early || early.best[1] * late.best[1] + early.best[2] * late.best[2] < 0) return 0;
    return oddsAgainst((early.best[0] - late.best[0]) / Math.sqrt(lengthVarianceOf(early) + lengthVarianceOf(late)));
  });
  return sum(against);
}

/**
 * A few profiles of a real panel seldom dismiss every rival. Those that are not themselves 1000 times likelier than no
 * path at all go into the covariance instead, each by its chance p. That puts a rival 1/√p deviations away, and the
 * fix stands if this is beyond MOST_SIGMAS and the position is still not too vague.
 */
function coveringRivals(locator: Locator, best: Solution, lag: number, rivals: readonly Entry[]): Solution | undefined {
  const lead = sum(best.readings.map((reading) => leadOver(reading, 0)));
  const standsAlone = (rival: Entry): boolean => lead - (rival.lag - lag) > RIVAL_NATS;
  if (!best.readings.every(({ coarse }) => coarse) || rivals.some(standsAlone)) return undefined;
  const panel = locator.declared.panels[best.readings[0].panel];
  const rangeM = distance(best.position, panel.position);
  const odds = rivals.map((rival) => Math.exp(lag - rival.lag));
  // A rival without a place could be anywhere.
  const gaps = rivals.map(({ solution }) => sub(solution?.position ?? panel.position, best.position));
  const spread = mat3((i, j) => sum(gaps.map((gap, k) => odds[k] * gap[i] * gap[j])) / (1 + sum(odds)));
  const [covariance, shared] = [best.covariance, best.shared].map((part) => mat3((i, j) => part[i][j] + spread[i][j]));
  const isClear = sum(odds) < 1 / MOST_SIGMAS ** 2 && Math.sqrt(traceOf(covariance)) < VAGUEST_RANGE * rangeM;
  return isClear ? { ...best, covariance, shared } : undefined;
}

/** The one place that the hypotheses leave, or why there is none. */
export function decide(locator: Locator, paths: Paths, hypotheses: readonly Hypothesis[]): Fix {
  const entries = hypotheses.map((hypothesis) => weigh(locator, paths, hypothesis)).sort((a, b) => a.lag - b.lag);
  const open = entries.filter(({ solution }) => solution?.inRegion !== false);
  const best = open.find(({ holds }) => holds);
  const refuse = (why: NoFix): NoFix => ({ ...why, ...directionFields(locator, paths), ...findingsOf(locator, paths) });
  if (!best) {
    const isBarred = paths.panels.some((panel) => "readings" in panel && !panel.readings[0].inRegion);
    const why =
      isBarred || entries.some(({ solution }) => solution?.inRegion === false) ? OUTSIDE_REGION : whyNoPlace(paths);
    // A reading that no place can give is not to be trusted for its direction either.
    return why.code === "poor-fit" ? why : refuse(why);
  }
  const { solution, lag, hypothesis } = best;
  const refusesPanel = (hypothesis.refusalNats ?? 0) >= REFUSAL_NATS.panel;
  if (!solution) return refuse(refusesPanel ? PANELS_DISAGREE : whyVague(locator, paths));
  const objection = objectionTo(locator, paths, solution);
  if (objection) return refuse(objection);
  const { place, readings } = hypothesis;
  if (place && readings.length > 1 && place.cost > disagreementLimit(place.surplus)) return refuse(PANELS_DISAGREE);
  // Where paths agree, refusing one more of them is no rival.
  const rivals = open.filter(
    (each) =>
      each.lag - lag + lateness(each.hypothesis, hypothesis) < RIVAL_NATS &&
      (each.hypothesis.refusalNats ?? 0) <= (hypothesis.refusalNats ?? 0) &&
      !isSamePlace(solution, each.solution),
  );
  if (rivals.length === 0) return fixOf(locator, paths, solution);
  const covering = coveringRivals(locator, solution, lag, rivals);
  if (covering) {
    const warning = "So few profiles leave a small chance that the receiver is elsewhere. Use more of them.";
    return fixOf(locator, { ...paths, warnings: [...paths.warnings, warning] }, covering);
  }
  const places = [solution];
  for (const { solution: rival } of rivals)
    if (rival && !places.some((place) => isSamePlace(place, rival))) places.push(rival);
  return refuse({
    ...(refusesPanel ? PANELS_DISAGREE : AMBIGUOUS),
    candidates: places.slice(0, MOST_LISTED).map((place) => place.position),
  });
}
