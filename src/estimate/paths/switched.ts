import { energyOf } from "../../dsp/complex.js";
import { type NoFix, noFix } from "../../model/fix.js";
import { toPanel, unit } from "../../model/geometry.js";
import { indices, sum } from "../../model/statistics.js";
import type { AlignedBurst } from "../preprocess/aligned-burst.js";
import { Clutter } from "../preprocess/clutter.js";
import { STEADY_GAIN_SPREAD } from "../thresholds.js";
import { type Found, separate, withRivals } from "./echoes.js";
import { missedStep } from "./missed-step.js";
import { type Candidate, type Contenders, fitsBadly, ranked, type Search } from "./search.js";
import { clutterBeside, pastClutter, underClutter } from "./walker.js";

const MOST_REALIGNMENTS = 5;
/** Among other panels' paths, a line of sight may be found only as its mirror image, and behind a wall's echo. */
const MIRRORED_AMONG_PANELS = 4;
/** Direction cosines nearer than this are one peak. */
const SAME_COSINE = 0.03;
const MISSED_STEP = noFix(
  "missed-step",
  "The panel missed a step inside the burst. Check the trigger wire and the board's timing.",
);
const UNDER_CLUTTER = noFix(
  "poor-fit",
  "Something moved during the burst, and no reflection from the panel stands out of its echo. Keep people clear of the paths. If nothing moved, check that these profiles are the ones that were on the panel.",
);

/**
 * Each panel's line of sight in an aligned burst. A panel that shows none is left out.
 *
 * @param vouched a survey point vouches for a path that a few profiles of a real panel could not prove alone
 */
export function findSwitched(searches: readonly Search[], vouched: boolean): Found[] | NoFix {
  const { burst } = searches[0];
  const isReal = ({ search, candidates: [best] }: Contenders): boolean =>
    !!best && (search.isReal(best) || (vouched && search.isCoarse(best.reflection)));
  const [lead, ...others] = strongestFirst(searches);
  const clutter = Clutter.of(burst, burst.switched, burst.spectrum);
  let first = clutter && pastClutter(lead, clutter, underClutter(lead, clutter));
  if (!first || !isReal(first)) {
    const candidates = lead.run();
    // Among other panels' paths, a path can prove itself only later.
    const isPromising =
      isReal({ search: lead, candidates }) ||
      (others.length > 0 && candidates.slice(0, 1).some((best) => lead.isLikely(best)));
    if (candidates.slice(0, isPromising ? 1 : undefined).some(({ reflection }) => missedStep(burst, reflection)))
      return MISSED_STEP;
    // What moves and was not filtered could have shaped the fit, unless that explains most of the burst.
    if (!isPromising || (clutter && others.length === 0 && !lead.explainsMost(candidates[0].reflection)))
      return clutter && !isUnsteady(burst) ? UNDER_CLUTTER : missing(burst);
    first = polished(lead, candidates);
  }
  if (first.candidates.length === 0) return missing(burst);
  const { clutter: filter, mostDoppler } = first.search.burst;
  const found = separate(
    { ...first, echoSnr: 0 },
    others.map((each) => each.within({ clutter: filter, mostDoppler })),
  )
    .map((each) => withMirrors(each, others.length > 0 ? MIRRORED_AMONG_PANELS : 1))
    .filter(isReal);
  if (!filter && found.some(({ candidates }) => missedStep(burst, candidates[0].reflection))) return MISSED_STEP;
  if (found.length === 0) return missing(burst);
  // Aligned on the reflection itself, a burst still fits somewhere, but badly.
  const [{ search, candidates }] = found;
  return isUnsteady(burst) && !search.explainsMost(candidates[0].reflection) ? missing(burst) : found;
}

const isUnsteady = ({ alignment }: AlignedBurst): boolean => alignment.gainSpread > STEADY_GAIN_SPREAD;

function strongestFirst(searches: readonly Search[]): Search[] {
  const energies = searches.map((search) =>
    searches.length > 1 ? (search.plainLeads(search.burst.spectrum)[0]?.energy ?? 0) : 0,
  );
  return indices(searches.length)
    .sort((a, b) => energies[b] - energies[a])
    .map((i) => searches[i]);
}

/** Fits again in a burst that is aligned anew, and then past a walker who is weaker than the path. */
function polished(search: Search, found: readonly Candidate[]): Contenders {
  const realigned = realign(search, found[0]);
  const candidates = realigned === found[0] ? found : withRivals({ search, candidates: found }, realigned);
  const clutter = fitsBadly(realigned.reflection) ? clutterBeside(search, realigned) : undefined;
  if (clutter) return pastClutter(search, clutter, candidates);
  return withMirrors({ search, candidates }, 1);
}

/** Adds the mirror image of the best candidate, and of the next few unless theirs is there already. */
function withMirrors<Some extends Contenders>(some: Some, count: number): Some {
  const all = [...some.candidates];
  for (const [i, candidate] of some.candidates.slice(0, count).entries())
    all.push(...mirrored(some.search, candidate, i === 0 ? [] : all));
  return { ...some, candidates: ranked(all) };
}

/**
 * A free phase leaves only the real part of a reflection that lies near the direct path. On a one-bit panel its
 * conjugate then fits too: the path mirrored in the direct one's delay and in the specular direction.
 */
function mirrored(
  search: Search,
  { reflection: { best, snr }, penalty }: Candidate,
  known: readonly Candidate[],
): Candidate[] {
  const { alignment, directCells = 0, noise } = search.burst;
  if (!alignment.free.phase || Math.abs(best.cells - directCells) > 1) return [];
  const { ris, bs } = search.panel.testbed;
  const [x, , z] = unit(toPanel(ris, bs.position));
  const path = {
    cells: 2 * directCells - best.cells,
    cosX: -2 * x - best.cosX,
    cosZ: -2 * z - best.cosZ,
    curvature: 0,
    shift: best.shift,
  };
  const isKnown = known.some(
    ({ reflection }) => Math.hypot(reflection.best.cosX - path.cosX, reflection.best.cosZ - path.cosZ) < SAME_COSINE,
  );
  return isKnown ? [] : search.follow({ path, energy: snr * noise }, penalty);
}

/**
 * Aligning on the static response alone swallows part of a reflection that is close to it or strong. This aligns the
 * burst anew on both, which may also show that there was no drift, or more, and fits again.
 */
function realign(search: Search, first: Candidate): Candidate {
  const { alignment, channel, noise } = search.burst;
  let now = first;
  // A presumed trend took in whatever trend the reflection happens to have.
  const isDue = (round: number): boolean => alignment.anyFree || (round === 0 && alignment.presumes);
  for (let round = 0; round < MOST_REALIGNMENTS && isDue(round); round++) {
    const {
      model: { subspace },
      best,
      snr,
    } = now.reflection;
    const switched = now.reflection.model.switchedAfter(now.reflection.step);
    const along = alignment.axes.map((axis) => subspace.along(axis, switched));
    const swallowed = sum(along.map(energyOf)) / noise;
    // The swallowed part also scales its column, which distorts the reflection there.
    const distortion = (swallowed * snr * noise) / (channel.symbols ** 2 * energyOf(channel.staticResponse));
    if (swallowed < 0.01 * snr && distortion < 0.05 && !alignment.presumes) break;
    alignment.revise({ along, response: subspace.along(subspace.tone, switched), live: subspace.live });
    now = search.refit(now);
    const moved = search.fitter.radBetween(best, now.reflection.best) ** 2 * snr;
    if (moved < 0.5 * now.reflection.widenedBy && swallowed < snr * (round + 1)) break;
  }
  return now;
}

export function missing(burst: AlignedBurst): NoFix {
  const { strongest, noise, channel } = burst;
  if (isUnsteady(burst)) {
    return noFix(
      "no-direct-path",
      "The earliest path changes from symbol to symbol, so it is not the direct one. Clear the line of sight, or set clock.biasS if both ends share a clock.",
    );
  }

  if (strongest > 4 * noise * (channel.symbols + 4)) {
    return noFix(
      "poor-fit",
      "The signal changes from symbol to symbol, but not as these profiles would change it. Check that they are the ones that were on the panel, the board's bit order, and that nothing moved during the burst.",
    );
  }
  return noFix(
    "no-reflection",
    "No reflection from the panel stands out of the noise. Check that both ends stand in front of the panel and can see it, and that it switches. Then use more profiles or more power.",
  );
}
