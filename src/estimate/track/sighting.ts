import { energyOf, fillTone, inner, magnitude, minus, multiply, phaseOf, powerAt } from "../../dsp/complex.js";
import { applyTo, dotOf } from "../../dsp/least-squares.js";
import { directionWeights, type Paths, readingsOf, type SwitchedPath } from "../paths/paths.js";
import { STILL, TURN_SIGMAS } from "../thresholds.js";

/** What became of a panel's direction. It is "unclear" if a burst lacks the panel, or if it moved by little. */
export type Sighting = "steady" | "jumped" | "unclear";

interface Gap {
  /** Between two directions, beyond what noise can do. */
  readonly sigmas: number;
  readonly gainChange: number;
}

/** Two bursts differ by this many of one's deviations from noise alone, about once in a million. */
const NOISE_SIGMAS = 7.5;

/** The share of one response's amplitude that another lacks, whatever their gain, phase and timing. */
function mismatch(a: Float64Array, b: Float64Array): number {
  const turned = multiply(new Float64Array(a.length), a, b, -1);
  const half = 2 * (a.length >> 2);
  const roughRad = phaseOf(inner(turned.subarray(0, -2), turned.subarray(2)));
  const ramp = (stepRad: number): Float64Array => fillTone(new Float64Array(a.length), 1, 0, stepRad);
  const flat = multiply(new Float64Array(a.length), turned, ramp(roughRad), -1);
  const stepRad = roughRad + phaseOf(inner(flat.subarray(0, half), flat.subarray(-half))) / ((a.length - half) / 2);
  return Math.sqrt(Math.max(0, 1 - powerAt(inner(ramp(stepRad), turned), 0) / (energyOf(a) * energyOf(b))));
}

/** From each burst's best reading to every one of the other's, since a mirror image may win in either. */
function gapsBetween(before: readonly SwitchedPath[], now: readonly SwitchedPath[]): Gap[] {
  if (before.length === 0 || now.length === 0) return [];
  // The vaguer burst counts, as the two may differ in power or profiles.
  const weights = [before[0], now[0]].map(directionWeights);
  // Echoes and the model's errors repeat from burst to burst, and noise does not.
  const byNoise = NOISE_SIGMAS ** 2 / Math.min(before[0].widenedBy, now[0].widenedBy);
  return [...before.map((each) => [each, now[0]]), ...now.map((each) => [before[0], each])].map(([a, b]) => {
    const gap = [b.best[1] - a.best[1], b.best[2] - a.best[2]];
    const squared = Math.min(...weights.map((each) => dotOf(gap, applyTo(each, gap))));
    return {
      sigmas: Math.sqrt(Math.max(0, squared - byNoise)),
      gainChange: magnitude(minus(a.relativeGain, b.relativeGain)) / magnitude(a.relativeGain),
    };
  });
}

/**
 * What became of each panel between two bursts of one receiver. Undefined unless the receiver stood still: the static
 * response is as it was, and so is some panel's path, whose phase a move of millimetres would turn.
 */
export function sightings(before: Paths, now: Paths): Sighting[] | undefined {
  const [a, b] = [before.staticResponse, now.staticResponse];
  if (a.length !== b.length || !(mismatch(a, b) < STILL.staticChange)) return undefined;
  const gaps = now.panels.map((_, panel) => gapsBetween(readingsOf(before, panel), readingsOf(now, panel)));
  const isSame = ({ sigmas, gainChange }: Gap): boolean => sigmas < STILL.sigmas && gainChange < STILL.gainChange;
  if (!gaps.flat().some(isSame)) return undefined;
  return gaps.map((own) => {
    const least = Math.min(...own.map(({ sigmas }) => sigmas));
    if (least < TURN_SIGMAS.steady) return "steady";
    return own.length > 0 && least > TURN_SIGMAS.jumped ? "jumped" : "unclear";
  });
}
