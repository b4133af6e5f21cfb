import { applyTo, dotOf, invert, largestFall, withDiagonal } from "../../dsp/least-squares.js";
import { type Fix, noFix } from "../../model/fix.js";
import { distance, mat3, sub, traceOf } from "../../model/geometry.js";
import { sum } from "../../model/statistics.js";
import { leadOver, type Paths } from "../paths/paths.js";
import { HELD_SHARE, MOST_SIGMAS, REFUTING_NATS, RIVAL_NATS, VAGUEST_RANGE } from "../thresholds.js";
import { type Hypothesis, lagOf } from "./hypotheses.js";
import type { Locator } from "./locator.js";
import { fixOf } from "./report.js";
import { type Solution, solutionOf } from "./solution.js";

/** A hypothesis, weighed. */
interface Entry {
  readonly solution?: Solution;
  /** Nats behind the best readings, once the geometry has had its say. */
  readonly lag: number;
  /** Whether the data bears it out. */
  readonly holds: boolean;
}

const MOST_LISTED = 8;

function weigh(locator: Locator, paths: Paths, hypothesis: Hypothesis): Entry {
  const { readings, place, strayed } = hypothesis;
  let lag = place ? (place.cost - sum(place.costs.slice(0, readings.length))) / 2 : 0;
  let holds = true;
  for (const [i, reading] of readings.entries()) {
    const { snr, snrAt, quadratic, widenedBy } = reading;
    const fall = strayed ? 0 : largestFall(quadratic) - (place?.costs[i] ?? 0);
    const explained = Math.min(snr, snrAt + (fall * widenedBy) / 2);
    const behind = lagOf(paths, reading, explained);
    holds &&= lagOf(paths, reading) < REFUTING_NATS && (behind < REFUTING_NATS || explained > HELD_SHARE * snr);
    lag += behind;
  }
  return { solution: solutionOf(locator, paths, hypothesis), lag, holds };
}

function isSamePlace(a: Solution, b?: Solution): boolean {
  const weights = b && invert(withDiagonal(a.covariance, [1e-12, 1e-12, 1e-12]));
  if (!weights) return false;
  const gap = sub(a.position, b.position);
  return dotOf(gap, applyTo(weights, gap)) < MOST_SIGMAS ** 2;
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
  if (!best) {
    const isBarred = paths.panels.some((panel) => "readings" in panel && !panel.readings[0].inRegion);
    return isBarred || (locator.setup.testbed.ue.region && entries.some(({ solution }) => solution))
      ? noFix(
          "outside-region",
          'The reflection does not lead to a place inside ue.region. Widen the region, or check the panel\'s pose with "rislab calibrate".',
        )
      : noFix(
          "poor-fit",
          'No position gives the measured delay in the measured direction. Check bs.position, the panel\'s pose and ue.region, or run "rislab calibrate".',
        );
  }
  const { solution, lag } = best;
  if (!solution) {
    return noFix(
      "unsolvable",
      "The paths do not determine a position: the receiver is too far for this signal, in line with the transmitter and the panel, or in a direction that the panel cannot sense. Move it, raise the power, or fix its height with ue.region.",
    );
  }
  const rivals = open.filter((each) => each.lag - lag < RIVAL_NATS && !isSamePlace(solution, each.solution));
  if (rivals.length === 0) return fixOf(locator, paths, solution);
  const covering = coveringRivals(locator, solution, lag, rivals);
  if (covering) {
    const warning = "So few profiles leave a small chance that the receiver is elsewhere. Use more of them.";
    return fixOf(locator, { ...paths, warnings: [...paths.warnings, warning] }, covering);
  }
  const places = [solution];
  for (const { solution: rival } of rivals)
    if (rival && !places.some((place) => isSamePlace(place, rival))) places.push(rival);
  return {
    ...noFix(
      "ambiguous",
      "Separate places fit about equally well, as mirror images or grating lobes do. Set ue.region to rule the others out, or use more varied profiles.",
    ),
    candidates: places.slice(0, MOST_LISTED).map((place) => place.position),
  };
}
