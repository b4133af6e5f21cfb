import { products } from "../../dsp/complex.js";
import type { Diagnostics } from "../../model/fix.js";
import type { Stitched } from "../hops/stitch.js";
import { decibels } from "../statistics.js";
import { dopplerTurns, type PathParameters, rotated } from "./linear-model.js";
import type { Paths } from "./paths.js";
import { delayProfile, gainsAt, type Response, toneOf } from "./response.js";
import type { Search } from "./search.js";

const ANGLE_CELLS = 64;
const MOST_DELAY_POINTS = 512;
const MARGIN_CELLS = 4;
/** Around the direct path: the echoes of an ordinary room. */
const STITCHED_M = { before: 4, after: 20 };

const level = (ratio: number): number => Math.round(10 * decibels(Math.max(ratio, 0.01))) / 10;

/** The delay profile around the gate, and the angle spectrum at the reflection's delay or else the strongest one. */
export function diagnose(
  { burst, panel: { map } }: Search,

  path?: PathParameters,
  directCells?: number,
): Diagnostics {
  const { channel, noise, spectrum, times } = burst;
  const { gate, symbols, stepsPerCell } = channel;
  const stepM = gate.cellM / stepsPerCell;
  const first = Math.floor((Math.min(0, directCells ?? 0) - MARGIN_CELLS) * stepsPerCell);
  const count = Math.min(spectrum.length, Math.ceil(burst.toM / stepM + MARGIN_CELLS * stepsPerCell) - first);
  const steps = Array.from({ length: count }, (_, i) => first + i);
  const group = Math.ceil(count / MOST_DELAY_POINTS);
  const levels = (powers: Float64Array, factor: number): number[] =>
    steps
      .filter((_, i) => i % group === 0)
      .map((step) => Math.max(...Array.from({ length: group }, (_, i) => powers[(step + i) & (powers.length - 1)])))
      .map((power) => level((factor * power) / noise));
  const gains = gainsAt(channel.nu, channel.staticResponse, 0, 1 / stepsPerCell, spectrum.length);
  const staticProfile = spectrum.map((_, step) => (gains[2 * step] ** 2 + gains[2 * step + 1] ** 2) / gate.rows);
  const zeroM = directCells === undefined ? -burst.originM : directCells * gate.cellM;

  const powerAt = (step: number): number => spectrum[step & (spectrum.length - 1)];
  const strongest = steps.reduce((best, step) => (powerAt(step) > powerAt(best) ? step : best));
  const y = burst.switched.project(channel.tone(path?.cells ?? strongest / stepsPerCell));
  const aligned = rotated(products(y, dopplerTurns(times, -(path?.doppler ?? 0))), -(path?.shift ?? 0));
  const energyAt = map.levels(aligned, 0);
  const levelDb = Array.from({ length: ANGLE_CELLS ** 2 }, (_, cell) => {
    // The highest of four points, so that a peak narrower than a cell shows.
    const [xs, zs] = [Math.floor(cell / ANGLE_CELLS), cell % ANGLE_CELLS].map((i) =>
      [0.25, 0.75].map((part) => (2 * (i + part)) / ANGLE_CELLS - 1),
    );
    return level(Math.max(...xs.flatMap((x) => zs.map((z) => energyAt(x, z)))) / noise);
  });
  return {
    delay: {
      startM: first * stepM - zeroM,
      stepM: group * stepM,
      staticDb: levels(staticProfile, symbols),
      switchedDb: levels(spectrum, 1 / Math.max(1, symbols - 1)),
      directM: directCells === undefined ? undefined : 0,
      reflectedM: path && path.cells * gate.cellM - zeroM,
    },
    angle: { size: ANGLE_CELLS, levelDb, peak: path && [path.cosX, path.cosZ] },
  };
}

/** The delay profile of stitched hops, in which the reference's path lies at zero. */
export function stitchedDelays(
  response: Stitched,
  { cellM, panels }: Paths,
  directCells?: number,
): Diagnostics["delay"] {
  const zeroCells = directCells ?? 0;
  const firstCells = zeroCells - STITCHED_M.before / cellM;
  const stepCells = (STITCHED_M.before + STITCHED_M.after) / cellM / MOST_DELAY_POINTS;
  const levels = (some: Response, factor: number): number[] =>
    [...delayProfile(some, firstCells, stepCells, MOST_DELAY_POINTS)].map((power) => level(factor * power));
  const snr = Math.max(...panels.map((panel) => ("readings" in panel ? panel.readings[0].snr : 0)));
  return {
    startM: -STITCHED_M.before,
    stepM: stepCells * cellM,
    staticDb: levels(response, 1 / response.noise),
    switchedDb: levels({ ...response, values: toneOf(response, 0) }, snr),
    directM: directCells === undefined ? undefined : 0,
    reflectedM: -zeroCells * cellM,
  };
}
