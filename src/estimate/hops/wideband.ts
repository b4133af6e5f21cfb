import { coefficient, median, powerAt, weighted } from "../../dsp/complex.js";
import { marginal } from "../../dsp/least-squares.js";
import type { Segment } from "../../model/burst.js";
import { type NoFix, noFix } from "../../model/fix.js";
import { argmax, indices, lowest } from "../../model/statistics.js";
import { findDirect } from "../paths/direct.js";
import type { Paths, SwitchedPath } from "../paths/paths.js";
import { delayProfile, toneOf } from "../paths/response.js";
import { hiddenVarianceM2 } from "../paths/room.js";
import { directWindowM } from "../paths/static.js";
import { decibels } from "../statistics.js";
import { MOST_SIGMAS } from "../thresholds.js";
import { type Hop, takeApart, tellsDirection } from "./hop.js";
import { type Miss, missOfDifferences, missOfSquints, withoutMiss } from "./monopulse.js";
import { type Aim, detoursOf } from "./response.js";
import { hasMoved, pieceOf, type Stitched, stitched } from "./stitch.js";

/** Two hops that lie far apart make every path a row of peaks. Up to this height beside the true one, they can be told from it. */
const HIGHEST_SIDELOBE = 0.2;
/** The reference's own length is free, as the clock is. This only ties it to the others. */
const REFERENCE_VARIANCE_M2 = 1e-5 ** 2;
const FOCUSING_HOPS = 7;
const MOVED = noFix(
  "moved",
  "The hops do not agree, as when the receiver or someone near it moves during a burst. Keep still for each fix, or use fewer hops.",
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

const isFiner = ({ information }: Miss, { quadratic: { hessian } }: SwitchedPath): boolean =>
  information[0][0] * information[1][1] > (hessian[1][1] * hessian[2][2]) / 4;

const lengthVarianceOf = ({ quadratic }: SwitchedPath): number => 1 / marginal(quadratic, 1).hessian[0][0];

/** The aims, corrected on a few hops. One hop leaves them too far off for the difference beams to be linear. */
function focused(
  aims: readonly Aim[],
  segments: readonly Segment[],
  drifts: boolean,
): (Aim & { detours: Float64Array[] })[] {
  const rough = aims.map((aim) => ({ ...aim, detours: detoursOf(aim) }));
  const long = segments.filter((segment) => tellsDirection(segment, aims));
  if (long.length < FOCUSING_HOPS) return rough;
  const hops = indices(FOCUSING_HOPS).map((i) =>
    takeApart(long[Math.floor(((i + 0.5) * long.length) / FOCUSING_HOPS)], rough, drifts),
  );
  return aims.map(({ panel, wavefront }, aim) => {
    const paths = hops.flatMap((hop) => hop.paths[aim] ?? []);
    const [x, z, more] = [0, 1, 2].map(
      (i) => median(paths.map(({ gains, misses }) => (misses ? coefficient(gains, misses[i])[0] : 0))) || 0,
    );
    const better = {
      panel,
      wavefront: {
        cosX: wavefront.cosX + x,
        cosZ: wavefront.cosZ + z,
        curvature: Math.max(0, wavefront.curvature) + more,
      },
    };
    return { ...better, detours: detoursOf(better) };
  });
}

/**
 * Stitches a burst's hops on a panel's own reflection. Toward the receiver, the switched signal is one clean path with
 * each hop's gain, phase and timing. Divided by it, the static response is coherent over the whole band.
 *
 * @param narrow the paths of one hop, with one reading for each aim
 */
export function widen(
  narrow: Paths,
  aims: readonly Aim[],
  segments: readonly Segment[],
  drifts: boolean,
  wide: boolean,
): Wideband | NoFix {
  const { speedOfLight } = aims[0].panel.testbed;
  const aimed = focused(aims, segments, drifts);
  const hops = segments.map((segment) => takeApart(segment, aimed, drifts));
  const reference = lowest(indices(aims.length), (i) => hops.filter(({ paths }) => !paths[i]).length);
  /** Something of each hop, over the gains of one aim. */
  const over = (aim: number, of: (hop: Hop) => Float64Array | undefined): Stitched | undefined =>
    stitched(
      hops.flatMap((hop) => {
        const [values, path] = [of(hop), hop.paths[aim]];
        return values && path ? [pieceOf(hop, values, path)] : [];
      }),
    );
  // Friis: a reflected path falls with frequency once more than a static one.
  const raw = over(reference, ({ staticResponse, frequenciesHz }) =>
    weighted(
      staticResponse,
      frequenciesHz.map((hz) => segments[0].carrierHz / hz),
    ),
  );
  const unstitched = (why: string): Wideband => ({
    paths: { ...narrow, warnings: [...narrow.warnings, `${why}, so only one hop was used.`] },
  });
  const readings = aims
    .map(({ panel }) => narrow.panels[panel.index])
    .flatMap((panel) => ("readings" in panel ? [panel.readings[0]] : []));
  const squinted = raw && missOfSquints(raw);
  const squint = squinted && isFiner(squinted, readings[reference]) ? squinted : undefined;
  const response = raw && squint ? stitched(raw.pieces.map((piece) => withoutMiss(piece, squint))) : raw;
  if (!response) return unstitched("The other hops were too faint or too noisy");
  const sidelobes = delayProfile(
    { ...response, values: toneOf(response, 0) },
    2,
    0.25,
    Math.ceil((4 * response.spanHz * narrow.cellM) / speedOfLight),
  );
  if (Math.max(...sidelobes) > HIGHEST_SIDELOBE) return unstitched("The gaps between the hops are too wide");
  if (hasMoved(response)) return MOVED;

  const [
    { panel, wavefront },
    {
      best: [referenceM],
    },
  ] = [aims[reference], readings[reference]];
  const cellM = speedOfLight / response.spanHz;
  const firstPathIn = (some: Stitched, { crosstalkFromM, fromM, toM }: ReturnType<typeof directWindowM>) => {
    const metres = speedOfLight / some.spanHz;
    const found = findDirect(some, {
      crosstalkFromCells: crosstalkFromM / metres,
      fromCells: fromM / metres,
      toCells: toM / metres,
      noise: some.noise,
      faintest: 0,
      goodEnoughCells: 0,
    });
    return {
      ...found,
      lengthM: (found.direct?.cells ?? 0) * metres,
      varianceM2: (found.direct?.variance ?? 0) * metres ** 2 + hiddenVarianceM2(found.echoShare, metres),
    };
  };
  const window = directWindowM(panel, wide ? undefined : wavefront);
  const { direct, crosstalk, lengthM, varianceM2 } = firstPathIn(response, window);
  const reach = Math.ceil(-window.fromM / cellM);
  const around = delayProfile(response, -reach, 0.5, 4 * reach);
  // The hops' responses hold the states' delay, which a calibrated length has too.
  const zeroM = referenceM - panel.statedDelayM;
  const widened = readings.map((reading, aim) => {
    const ratios = [0, 1].flatMap((axis) => over(aim, ({ paths }) => paths[aim]?.misses?.[axis]) ?? []);
    const isWide = ratios.length === 2 && ratios.every(({ spanHz }) => spanHz > response.spanHz / 2);
    const miss = isWide ? missOfDifferences(ratios) : aim === reference ? squint : undefined;
    const moved = (["cosX", "cosZ"] as const).map((axis) => aimed[aim].wavefront[axis] - aims[aim].wavefront[axis]);
    const direction = miss && { ...miss, cosines: miss.cosines.map((value, axis) => value + moved[axis]) };
    if (aim === reference) return remeasured(reading, referenceM, REFERENCE_VARIANCE_M2, direction);
    const narrowM2 = lengthVarianceOf(reading) + lengthVarianceOf(readings[reference]);
    const [aheadM, slackM] = [
      reading.best[0] - aims[aim].panel.statedDelayM - zeroM,
      1 + MOST_SIGMAS * Math.sqrt(narrowM2),
    ];
    const relative = over(reference, ({ paths }) => paths[aim]?.gains);
    const found =
      relative &&
      firstPathIn(relative, { crosstalkFromM: aheadM - slackM - cellM, fromM: aheadM - slackM, toM: aheadM + slackM });
    if (!found?.direct) return remeasured(reading, reading.best[0], narrowM2, direction);
    return remeasured(reading, reading.best[0] - aheadM + found.lengthM, found.varianceM2, direction);
  });
  const paths: Paths = {
    ...narrow,
    direct: direct && {
      lengthM: zeroM + lengthM,
      varianceM2,
      widenedBy: direct.widenedBy,
      snr: narrow.direct?.snr ?? powerAt(direct.gain, 0) / response.noise,
    },
    crosstalkDb:
      crosstalk && direct ? decibels(powerAt(crosstalk.gain, 0) / powerAt(direct.gain, 0)) : narrow.crosstalkDb,
    panels: narrow.panels.map((each, index) =>
      "readings" in each ? { ...each, readings: widened.filter((reading) => reading.panel === index) } : each,
    ),
    cellM,
    timingVarianceM2: lengthVarianceOf(readings[reference]),
    hops: narrow.hops && {
      used: response.pieces.length,
      leftOut: narrow.hops.used + narrow.hops.leftOut - response.pieces.length,
    },
  };
  return {
    paths,
    response,
    directCells: direct?.cells,
    isCausal: argmax(around.length, (k) => around[k]) <= 2 * reach,
  };
}
