import { degrees, radians, wrap } from "./geometry.js";

/** What each of a board's states reflects: a row for each frequency at which it was measured, or one for all. */
export type Reflections = readonly {
  readonly frequencyHz?: number;
  readonly states: readonly { readonly magnitude: number; readonly phaseDeg: number }[];
}[];

/**
 * The reflection of each state at one frequency. Magnitude and phase are linear between measurements, the phase going
 * the short way round, and constant beyond them.
 *
 * @returns [states] complex as (re, im) pairs
 */
export function reflectionsAt(reflections: Reflections, frequencyHz: number): Float32Array {
  const rows = reflections.map((row) => ({ hz: row.frequencyHz ?? 0, states: row.states })).sort((a, b) => a.hz - b.hz);
  const below = rows.findLast(({ hz }) => hz <= frequencyHz) ?? rows[0];
  const above = rows.find(({ hz }) => hz > frequencyHz) ?? below;
  const share = above === below ? 0 : (frequencyHz - below.hz) / (above.hz - below.hz);
  return Float32Array.from(
    below.states.flatMap((from, state) => {
      const to = above.states[state];
      const magnitude = from.magnitude + share * (to.magnitude - from.magnitude);
      const phaseRad = radians(from.phaseDeg + share * wrap(to.phaseDeg - from.phaseDeg, 360));
      return [magnitude * Math.cos(phaseRad), magnitude * Math.sin(phaseRad)];
    }),
  );
}

/** States that reflect the same at every frequency, from [states] complex as (re, im) pairs. */
export function flatReflections(values: ArrayLike<number>): Reflections {
  const states = Array.from({ length: values.length / 2 }, (_, state) => ({
    magnitude: Math.hypot(values[2 * state], values[2 * state + 1]),
    phaseDeg: degrees(Math.atan2(values[2 * state + 1], values[2 * state])),
  }));
  return [{ states }];
}
