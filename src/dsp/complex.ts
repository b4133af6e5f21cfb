/** Complex numbers as (re, im) pairs. */
export type Complexes = Float64Array | Float32Array;
export type Complex = readonly [number, number];

export const magnitude = (a: Complex): number => Math.hypot(a[0], a[1]);
export const phaseOf = (a: Complex): number => Math.atan2(a[1], a[0]);
export const phasor = (rad: number): Complex => [Math.cos(rad), Math.sin(rad)];
export const conjugate = (a: Complex): Complex => [a[0], -a[1]];
export const plus = (a: Complex, b: Complex): Complex => [a[0] + b[0], a[1] + b[1]];
export const minus = (a: Complex, b: Complex): Complex => [a[0] - b[0], a[1] - b[1]];
export const product = (a: Complex, b: Complex): Complex => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
export const ratio = (a: Complex, b: Complex): Complex => product(a, [b[0] / powerAt(b, 0), -b[1] / powerAt(b, 0)]);

export const entry = (v: ArrayLike<number>, i: number): Complex => [v[2 * i], v[2 * i + 1]];
export const powerAt = (v: ArrayLike<number>, i: number): number => v[2 * i] * v[2 * i] + v[2 * i + 1] * v[2 * i + 1];

export function vectorOf(length: number, value: (i: number) => Complex): Float64Array {
  const v = new Float64Array(2 * length);
  for (let i = 0; i < length; i++) {
    const z = value(i);
    v[2 * i] = z[0];
    v[2 * i + 1] = z[1];
  }
  return v;
}

/** Several times faster than `Float64Array.from`. */
export function seriesOf(length: number, value: (i: number) => number): Float64Array {
  const v = new Float64Array(length);
  for (let i = 0; i < length; i++) v[i] = value(i);
  return v;
}

/** size·exp(j·phaseRad(i)) for i = 0…count−1. */
export function phasors(count: number, phaseRad: (i: number) => number, size = 1): Float64Array {
  const values = new Float64Array(2 * count);
  for (let i = 0; i < count; i++) {
    const rad = phaseRad(i);
    values[2 * i] = size * Math.cos(rad);
    values[2 * i + 1] = size * Math.sin(rad);
  }
  return values;
}

/** Σ a[i]·b[i] over real values. For complex vectors that is Re(aᴴb). */
export function dotReal(a: Complexes, b: Complexes): number {
  let even = 0;
  let odd = 0;
  let i = 0;
  for (; i + 1 < a.length; i += 2) {
    even += a[i] * b[i];
    odd += a[i + 1] * b[i + 1];
  }
  return even + odd + (i < a.length ? a[i] * b[i] : 0);
}

export const energyOf = (a: Complexes): number => dotReal(a, a);

/** aᴴb */
export function inner(a: Complexes, b: Complexes): Complex {
  let re = 0;
  let im = 0;
  for (let i = 0; i < a.length; i += 2) {
    re += a[i] * b[i] + a[i + 1] * b[i + 1];
    im += a[i] * b[i + 1] - a[i + 1] * b[i];
  }
  return [re, im];
}

/** out[offset + i] += (re + j·im)·a[i], with `offset` counted in real values. Returns `out`. */
export function addScaled(out: Float64Array, a: Complexes, re: number, im: number, offset = 0): Float64Array {
  for (let i = 0; i < a.length; i += 2) {
    out[offset + i] += re * a[i] - im * a[i + 1];
    out[offset + i + 1] += re * a[i + 1] + im * a[i];
  }
  return out;
}

export const scaled = (a: Complexes, re: number, im = 0): Float64Array =>
  addScaled(new Float64Array(a.length), a, re, im);

/** The factor on `shape` that comes nearest to `v`. */
export const coefficient = (shape: Complexes, v: Complexes): Complex => ratio(inner(shape, v), [energyOf(shape), 0]);

/** out[i] = a[i]·b[i], or a[i]·conj(b[i]) for `sign` −1, over the length of b. `out` may be `a`, and is returned. */
export function multiply<Out extends Complexes>(out: Out, a: Complexes, b: Complexes, sign: 1 | -1 = 1): Out {
  for (let i = 0; i < b.length; i += 2) {
    const im = sign * b[i + 1];
    const re = a[i] * b[i] - a[i + 1] * im;
    out[i + 1] = a[i] * im + a[i + 1] * b[i];
    out[i] = re;
  }
  return out;
}

/** a[i]·b[i] */
export const products = (a: Complexes, b: Complexes): Float64Array => multiply(new Float64Array(a.length), a, b);

export function meanOf(v: Complexes): Complex {
  let re = 0;
  let im = 0;
  for (let i = 0; i < v.length; i += 2) {
    re += v[i];
    im += v[i + 1];
  }
  return [(2 * re) / v.length, (2 * im) / v.length];
}

export function centred(v: Float64Array): Float64Array {
  const mean = meanOf(v);
  return v.map((value, i) => value - mean[i & 1]);
}

/** a[i]·weights[first + i·stride], with real weights. */
export function weighted(a: Complexes, weights: ArrayLike<number>, first = 0, stride = 1): Float64Array {
  const out = new Float64Array(a.length);
  for (let i = 0, at = first; i < a.length; i += 2, at += stride) {
    out[i] = a[i] * weights[at];
    out[i + 1] = a[i + 1] * weights[at];
  }
  return out;
}

/** Fills `out` with amplitude·exp(j(firstRad + i·stepRad)), and returns it. */
export function fillTone<Out extends Complexes>(out: Out, amplitude: number, firstRad: number, stepRad: number): Out {
  const [cos, sin] = [Math.cos(stepRad), Math.sin(stepRad)];
  let re = amplitude * Math.cos(firstRad);
  let im = amplitude * Math.sin(firstRad);
  for (let i = 0; i < out.length; i += 2) {
    out[i] = re;
    out[i + 1] = im;
    const next = re * cos - im * sin;
    im = re * sin + im * cos;
    re = next;
  }
  return out;
}

/** What is left of `vector` outside the span of an orthonormal basis. */
export function outside(vector: Float64Array, basis: readonly Float64Array[]): Float64Array {
  const rest = vector.slice();
  for (const axis of basis) {
    const [re, im] = inner(axis, rest);
    addScaled(rest, axis, -re, -im);
  }
  return rest;
}

/** Appends to an orthonormal basis the part of `vector` that it lacks, unless that is only rounding. */
export function extendBasis(basis: Float64Array[], vector: Float64Array): void {
  // One pass of Gram–Schmidt leaves nearly parallel vectors far from perpendicular.
  const rest = outside(outside(vector, basis), basis);
  const energy = energyOf(rest);
  if (energy > 1e-20 * energyOf(vector)) basis.push(scaled(rest, 1 / Math.sqrt(energy)));
}

/** Gram–Schmidt. A vector that the earlier ones span is dropped. */
export function orthonormal(vectors: readonly Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const vector of vectors) extendBasis(basis, vector);
  return basis;
}

/** Where a parabola through three equally spaced values peaks, in steps from the middle one, within ±½. */
export function peakOffset(before: number, middle: number, after: number): number {
  const bend = 2 * middle - before - after;
  return bend > 0 ? Math.max(-0.5, Math.min(0.5, (after - before) / (2 * bend))) : 0;
}

export function median(values: ArrayLike<number>): number {
  const sorted = new Float64Array(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
