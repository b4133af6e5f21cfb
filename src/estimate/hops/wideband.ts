import { powerAt } from "../../dsp/complex.js";
import { marginal } from "../../dsp/least-squares.js";
import { beamwidthsOf } from "../../model/beams.js";
import type { Segment } from "../../model/burst.js";
import { type NoFix, noFix } from "../../model/fix.js";
import { argmax } from "../../model/statistics.js";
import { beamwidthsOffSpecular } from "../directions.js";
import { findDirect } from "../paths/direct.js";
import { lengthVarianceOf, type Paths, readingsOf, type SwitchedPath } from "../paths/paths.js";
import { delayProfile, toneOf } from "../paths/response.js";
import { hiddenVarianceM2, squintVariance } from "../paths/room.js";
import { crosstalkDbOf, type DirectWindow, directWindowM } from "../paths/static.js";
import { MOST_SIGMAS } from "../thresholds.js";
import { focused } from "./focus.js";
import { HopSet } from "./hop-set.js";
import { type Miss, missOfDifferences, missOfSquints } from "./monopulse.js";
import type { Aim } from "./response.js";
import { hasMoved, type Stitched } from "./stitch.js";

/** Two hops that lie far apart make every path a row of peaks. Up to this height beside the true one, they can be told from it. */
const HIGHEST_SIDELOBE = 0.2;
/** The reference's own length is free, as the clock is. This only ties it to the others. */
const REFERENCE_VARIANCE_M2 = 1e-5 ** 2;
const MOVED = noFix(
  "moved",
  "The hops do not agree, as when the receiver or someone near it moves during a burst. Keep still for each fix, or use fewer hops.",
);
const MIRRORED = noFix(
  "moved",
  "The hops do not agree. The receiver stands where the panel mirrors the transmitter, and there stepped hops often fail even if nothing moved. Stand a beamwidth aside, or turn the panel.",
);

/** The paths of a hopped burst, and its static response over the whole band with the reference's path at zero delay. */
export interface Wideband {
  readonly paths: Paths;
  readonly response?: Stitched;
  readonly directCells?: number;
  /** The static response peaks before the reflection. Read toward a one-bit panel's mirror image, it runs backwards. */
  readonly isCausal?: boolean;
}

/** A reading whose length, and perhaps its direction, were measured anew, apart from its other observables. */
function remeasured(reading: SwitchedPath, lengthM: number, varianceM2: number, miss?: Miss): SwitchedPath {
  const [, cosX, cosZ, curvature] = reading.best;
  const order = [1, 2, 3, 0];
  const { hessian } = marginal(
    { hessian: order.map((i) => order.map((j) => reading.quadratic.hessian[i][j])), score: [0, 0, 0, 0] },
    3,
  );
  const wavefront = miss ? [...miss.information.map((row) => [...row, 0]), [0, 0, 0]] : hessian;
  const at = [lengthM, cosX + (miss?.cosines[0] ?? 0), cosZ + (miss?.cosines[1] ?? 0), curvature] as const;
  const quadratic = {
    hessian: [[1 / varianceM2, 0, 0, 0], ...wavefront.map((row) => [0, ...row])],
    score: [0, 0, 0, 0],
  };
  return { ...reading, at, best: at, snrAt: reading.snr, quadratic };
}

/** The first path of a stitched response within a window, in metres after the reference's. */
function firstPathIn(response: Stitched, cellM: number, { crosstalkFromM, fromM, toM }: DirectWindow) {
  const [crosstalkFromCells, fromCells, toCells] = [crosstalkFromM, fromM, toM].map((metres) => metres / cellM);
  const found = findDirect(response, {
    crosstalkFromCells,
    fromCells,
    toCells,
    noise: response.noise,
    faintest: 0,
    goodEnoughCells: 0,
  });
  const { cells = 0, variance = 0 } = found.direct ?? {};
  return {
    ...found,
    lengthM: cells * cellM,
    varianceM2: variance * cellM ** 2 + hiddenVarianceM2(found.echoShare, cellM),
  };
}

/** Each aim's reading, with its direction and its length after the reference's taken from all hops where they tell. */
function widenedReadings(
  set: HopSet,
  response: Stitched,
  rough: readonly Aim[],
  readings: readonly SwitchedPath[],
  echoShare: number,
): SwitchedPath[] {
  const { aims, reference } = set;
  const hidden = beamwidthsOf(aims[reference].panel.testbed).map((width) => squintVariance(echoShare, width));
  // The hops' responses hold the states' delay, which a calibrated length has too.
  const bareM = (aim: number): number => readings[aim].best[0] - aims[aim].panel.statedDelayM;
  return readings.map((reading, aim) => {
    const ratios = [0, 1].flatMap((axis) => set.over(aim, ({ paths }) => paths[aim]?.misses?.[axis]) ?? []);
    const isWide = ratios.length === 2 && ratios.every(({ spanHz }) => spanHz > response.spanHz / 2);
    const rest = isWide ? missOfDifferences(ratios) : aim === reference ? missOfSquints(response, hidden) : undefined;
    const moved = (["cosX", "cosZ"] as const).map((axis) => aims[aim].wavefront[axis] - rough[aim].wavefront[axis]);
    const miss = rest && { ...rest, cosines: rest.cosines.map((value, axis) => value + moved[axis]) };
    if (aim === reference) return remeasured(reading, reading.best[0], REFERENCE_VARIANCE_M2, miss);

    const narrowM2 = lengthVarianceOf(reading) + lengthVarianceOf(readings[reference]);
    const relative = set.over(reference, ({ paths }) => paths[aim]?.gains);
    const afterM = bareM(aim) - bareM(reference);
    const slackM = 1 + MOST_SIGMAS * Math.sqrt(narrowM2);
    const window = { crosstalkFromM: afterM - slackM - 1, fromM: afterM - slackM, toM: afterM + slackM };
    const found = relative && firstPathIn(relative, aims[aim].panel.testbed.speedOfLight / relative.spanHz, window);
    if (!found?.direct) return remeasured(reading, reading.best[0], narrowM2, miss);
    return remeasured(reading, reading.best[0] - afterM + found.lengthM, found.varianceM2, miss);
  });
}

/**
 * Stitches a burst's hops on a panel's own reflection. Toward the receiver, the switched signal is one clean path with
 * each hop's gain, phase and timing. Divided by it, the static response is coherent over the whole band.
 *
 * @param narrow the paths of one hop, with one reading for each aim
 * @param wide for calibration: the declared geometry may be wrong
 */
export function widen(
  narrow: Paths,
  aims: readonly Aim[],
  segments: readonly Segment[],
  drifts: boolean,
  wide: boolean,
): Wideband | NoFix {
  const set = new HopSet(segments, focused(aims, segments, drifts), drifts);
  const response = set.staticResponse();
  const unstitched = (why: string): Wideband => ({
    paths: { ...narrow, warnings: [...narrow.warnings, `${why}, so only one hop was used.`] },
  });
  if (!response) return unstitched("The other hops were too faint or too noisy");
  const { panel, wavefront } = set.aims[set.reference];
  const cellM = panel.testbed.speedOfLight / response.spanHz;
  const window = directWindowM(panel, wide ? undefined : wavefront);
  const reach = Math.ceil(-window.fromM / cellM);
  const sidelobes = delayProfile({ ...response, values: toneOf(response, 0) }, 2, 0.25, 8 * reach);
  if (Math.max(...sidelobes) > HIGHEST_SIDELOBE) return unstitched("The gaps between the hops are too wide");
  if (hasMoved(response))
    return drifts && beamwidthsOffSpecular(panel.testbed, wavefront.cosX, wavefront.cosZ) < 1 ? MIRRORED : MOVED;

  const readings = aims.flatMap(({ panel }) => readingsOf(narrow, panel.index));
  const { direct, crosstalk, lengthM, varianceM2, echoShare } = firstPathIn(response, cellM, window);
  const widened = widenedReadings(set, response, aims, readings, echoShare);
  const paths: Paths = {
    ...narrow,
    direct: direct && {
      lengthM: readings[set.reference].best[0] - panel.statedDelayM + lengthM,
      varianceM2,
      widenedBy: direct.widenedBy,
      snr: narrow.direct?.snr ?? powerAt(direct.gain, 0) / response.noise,
    },
    crosstalkDb: direct ? crosstalkDbOf(panel.testbed, crosstalk, powerAt(direct.gain, 0)) : narrow.crosstalkDb,
    panels: narrow.panels.map((each, index) =>
      "readings" in each ? { ...each, readings: widened.filter((reading) => reading.panel === index) } : each,
    ),
    cellM,
    timingVarianceM2: lengthVarianceOf(readings[set.reference]),
    hops: narrow.hops && {
      used: response.pieces.length,
      leftOut: narrow.hops.used + narrow.hops.leftOut - response.pieces.length,
    },
  };
  const around = delayProfile(response, -reach, 0.5, 4 * reach);
  return {
    paths,
    response,
    directCells: direct?.cells,
    isCausal: argmax(around.length, (k) => around[k]) <= 2 * reach,
  };
}
