import { median } from "../dsp/complex.js";

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
export const mean = (values: readonly number[]): number => sum(values) / values.length;

/** The standard deviation of zero-mean normal values, unmoved by a minority of wild ones. */
export const robustSigma = (values: readonly number[]): number => 1.4826 * median(values.map(Math.abs));

/** The item with the lowest score. */
export function lowest<Item>(items: readonly Item[], score: (item: Item) => number): Item {
  const scores = items.map(score);
  return items[scores.reduce((best, value, i) => (value < scores[best] ? i : best), 0)];
}

/** 0, 1, … count − 1 */
export const indices = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

/** The i in 0…count−1 with the largest score. */
export function argmax(count: number, score: (i: number) => number): number {
  let best = 0;
  let bestScore = Number.NEGATIVE_INFINITY;
  for (let i = 0; i < count; i++) {
    const value = score(i);
    if (value > bestScore) {
      best = i;
      bestScore = value;
    }
  }
  return best;
}
