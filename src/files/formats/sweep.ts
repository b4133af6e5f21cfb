/** One S-parameter over frequency, as a network analyser saved it. */
export interface Sweep {
  readonly source: string;
  /** Such as "S21". */
  readonly parameter: string;
  readonly frequenciesHz: readonly number[];
  /** (re, im) at one frequency. It is parsed only now, so a bad number outside the band does no harm. */
  valueAt(point: number): readonly [number, number];
}

/** Picks one of the parameters that a file holds, or throws. */
export type ChooseParameter = (names: readonly string[], source: string) => string;

/** Real and imaginary; magnitude and degrees; decibels and degrees. */
export type PairFormat = "ri" | "ma" | "db";

export function toComplex(format: PairFormat, first: number, second: number): readonly [number, number] {
  if (format === "ri") return [first, second];
  const magnitude = format === "db" ? 10 ** (first / 20) : first;
  const phaseRad = (second * Math.PI) / 180;
  return [magnitude * Math.cos(phaseRad), magnitude * Math.sin(phaseRad)];
}
