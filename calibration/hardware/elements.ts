import { addScaled, centred, energyOf, entry, inner, product, vectorOf } from "../../src/dsp/complex.js";
import type { Profiles } from "../../src/model/profiles.js";
import { indices, lowest, sum } from "../../src/model/statistics.js";
import type { Finding } from "./finding.js";
import { misfitOf, type Sounding } from "./soundings.js";

/** How far an element switches: healthy, dead or stuck, reversed. */
const FACTORS = [1, 0, -1];
/** The factors are 1 apart, so the line between two lies five of these from each. */
const LARGEST_SIGMA = 0.1;
const MOST_SWEEPS = 20;
/** Two elements whose parts in the bursts correlate more than this cannot be told apart. */
const ALIKE = 0.9;

export interface ElementMap {
  /** One of FACTORS for each element, row-major [nx, nz]. */
  readonly factors: readonly number[];
  /** The measured factors, not rounded. */
  readonly response: readonly number[];
  readonly sigma: number;
}

export const weightsOf = ({ steering }: Sounding, factors: readonly number[]): Float64Array =>
  steering.map((value, i) => value * factors[i >> 1]);

/** One sounding under the current factors. */
interface View {
  readonly sounding: Sounding;
  readonly shown: Profiles;
  readonly rest: Float64Array;
  readonly variance: number;
}

/** What a healthy element m adds to a sounding's response, [T]. */
function partOf({ sounding, shown }: View, m: number): Float64Array {
  const elements = sounding.steering.length / 2;
  return centred(
    vectorOf(shown.count, (t) => product(entry(shown.values, t * elements + m), entry(sounding.steering, m))),
  );
}

/** For every element at once: score = Σ Re(partᴴ rest)/variance and weight = Σ |part|²/variance, over the soundings. */
function backProject(views: readonly View[], elements: number): { scores: Float64Array; weights: Float64Array } {
  const [scores, weights] = [new Float64Array(elements), new Float64Array(elements)];
  for (const { sounding, shown, rest, variance } of views) {
    const { count, values } = shown;
    const [matched, totals] = [new Float64Array(2 * elements), new Float64Array(2 * elements)];
    for (let t = 0, at = 0; t < count; t++) {
      const [restRe, restIm] = entry(rest, t);
      for (let i = 0; i < matched.length; i += 2, at += 2) {
        const re = values[at];
        const im = values[at + 1];
        matched[i] += re * restRe + im * restIm;
        matched[i + 1] += re * restIm - im * restRe;
        totals[i] += re;
        totals[i + 1] += im;
        weights[i >> 1] += (re * re + im * im) / variance;
      }
    }
    for (let m = 0, i = 0; m < elements; m++, i += 2) {
      scores[m] += (sounding.steering[i] * matched[i] + sounding.steering[i + 1] * matched[i + 1]) / variance;
      weights[m] -= (totals[i] ** 2 + totals[i + 1] ** 2) / count / variance;
    }
  }
  return { scores, weights };
}

/** Beams that treat a whole column alike, or symmetric profiles, show that something is wrong but not where. */
function hasTwin(views: readonly View[], m: number): boolean {
  const [nx, nz] = views[0].shown.elements;
  const [i, k] = [Math.floor(m / nz), m % nz];
  const others = [i - 1, i, i + 1, nx - 1 - i]
    .flatMap((x) => [k - 1, k, k + 1, nz - 1 - k].map((z) => (x >= 0 && x < nx && z >= 0 && z < nz ? x * nz + z : m)))
    .filter((other) => other !== m);
  const own = views.map((view) => partOf(view, m));
  const power = sum(own.map(energyOf));
  return others.some((other) => sum(views.map((view, v) => inner(own[v], partOf(view, other))[0])) > ALIKE * power);
}

/**
 * Finds the factor Gₘ in zₜ = g Σₘ Gₘ γₜₘ aₘ for each element. Faults are few and their factors known, so they are
 * picked one at a time, each only if it raises the likelihood by more than the search over the panel could by chance.
 * That needs fewer profiles than there are elements.
 */
export function findElements(
  soundings: readonly Sounding[],
  shownBy: (profiles: Profiles) => Profiles,
): Finding<ElementMap> {
  const elements = soundings[0].steering.length / 2;
  const faultCost = Math.log(elements) + 2;
  const factors: number[] = Array(elements).fill(1);
  const bestChange = (m: number, score: number, weight: number) => {
    const costOf = (factor: number) => {
      const change = factor - factors[m];
      return change * (change * weight - 2 * score) + faultCost * (Number(factor !== 1) - Number(factors[m] !== 1));
    };
    const factor = lowest([factors[m], ...FACTORS], costOf);
    return { m, factor, cost: costOf(factor) };
  };

  for (let sweep = 1; ; sweep++) {
    const views = soundings.map((sounding): View => {
      const shown = shownBy(sounding.profiles);
      return { sounding, shown, ...misfitOf(sounding, shown, weightsOf(sounding, factors)) };
    });
    const { scores, weights } = backProject(views, elements);
    const promising = indices(elements)
      .map((m) => bestChange(m, scores[m], weights[m]))
      .filter(({ cost }) => cost < 0)
      .sort((a, b) => a.cost - b.cost);
    if (promising.length === 0 || sweep === MOST_SWEEPS) {
      const sigma =
        (2 *
          Math.max(
            0,
            lowest([...weights], (weight) => weight),
          )) **
        -0.5;
      if (!(sigma < LARGEST_SIGMA) || promising.length > 0) {
        return { why: "there are too few different profiles, or too much noise, to test single elements" };
      }
      if (factors.some((factor, m) => factor !== 1 && hasTwin(views, m))) {
        return { why: "some elements misbehave, but these profiles treat neighbours alike: use random ones" };
      }
      return { found: { factors, sigma, response: factors.map((factor, m) => factor + scores[m] / weights[m]) } };
    }
    for (const { m } of promising) {
      const parts = views.map((view) => partOf(view, m));
      const score = sum(views.map(({ rest, variance }, v) => inner(parts[v], rest)[0] / variance));
      const { factor } = bestChange(m, score, weights[m]);
      for (const [v, { rest }] of views.entries()) addScaled(rest, parts[v], factors[m] - factor, 0);
      factors[m] = factor;
    }
  }
}
