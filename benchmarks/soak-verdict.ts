import { Matrix, pseudoInverse } from "ml-matrix";
import { median } from "../src/dsp/complex.js";
import type { PositionFix } from "../src/model/fix.js";
import { sub, type Vec3 } from "../src/model/geometry.js";

const MOST_SIGMAS = 6;
/** A daemon that answered no-fix to everything would otherwise pass. */
const LEAST_OK_SHARE = 0.9;
/** The feed's history and the compiler's code still grow through a shorter run. */
export const BURSTS_TO_JUDGE_MEMORY = 6000;
/** The heap is exact after a collection. The resident size holds the threads too, and wanders by some 35 MB. */
const MOST_GROWTH_MB = { heapMb: 1.5, residentMb: 48 };

export interface Memory {
  /** The main thread's live objects and buffers. */
  readonly heapMb: number;
  readonly residentMb: number;
}

export interface Tally {
  published: number;
  ok: number;
  /** Fixes that reached the WebSocket client in order. */
  heard: number;
  worstSigmas: number;
  /** Evenly spaced over the run. */
  readonly memory: Memory[];
}

/** √(eᵀC⁻¹e): the error in the fix's own standard deviations, along the direction that makes it largest. */
export function sigmasOff({ position, covariance }: PositionFix, truth: Vec3): number {
  const error = Matrix.columnVector([...sub(position, truth)]);
  const weight = pseudoInverse(new Matrix(covariance.map((row) => [...row])));
  return Math.sqrt(error.transpose().mmul(weight).mmul(error).get(0, 0));
}

/** The medians of the run's second and last quarters. */
export function memoryTrend(memory: readonly Memory[], kind: keyof Memory): [earlyMb: number, lateMb: number] {
  const quarter = (n: number): number =>
    median(memory.slice((n * memory.length) / 4, ((n + 1) * memory.length) / 4).map((sample) => sample[kind]));
  return [quarter(1), quarter(3)];
}

/** Why the soak failed, if it did. */
export function complaints({ published, ok, heard, worstSigmas, memory }: Tally): string[] {
  const found: string[] = [];
  if (!(worstSigmas <= MOST_SIGMAS)) found.push(`an ok fix was ${worstSigmas.toFixed(1)} standard deviations off`);
  if (ok < LEAST_OK_SHARE * published) found.push(`only ${ok} of ${published} bursts gave a position`);
  if (heard !== published) found.push(`the client got ${heard} of ${published} fixes in order`);
  for (const kind of published >= BURSTS_TO_JUDGE_MEMORY ? (["heapMb", "residentMb"] as const) : []) {
    const [earlyMb, lateMb] = memoryTrend(memory, kind);
    if (lateMb - earlyMb > MOST_GROWTH_MB[kind]) found.push(`${kind} grew by ${(lateMb - earlyMb).toFixed(1)}`);
  }
  return found;
}
