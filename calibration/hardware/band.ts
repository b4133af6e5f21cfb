import {
  addScaled,
  type Complex,
  coefficient,
  energyOf,
  entry,
  inner,
  magnitude,
  meanOf,
  median,
  minus,
  orthonormal,
  outside,
  phaseOf,
  products,
  ratio,
  scaled,
  vectorOf,
} from "../../src/dsp/complex.js";
import { degrees } from "../../src/model/geometry.js";
import { indices, mean, sum } from "../../src/model/statistics.js";
import type { Hardware } from "../file.js";
import type { Finding } from "./finding.js";
import { ones, phaseRamp, ramped } from "./shapes.js";
import { type Sounding, type Trace, tracesByStation } from "./soundings.js";

const over = (a: Float64Array, b: Float64Array): Float64Array =>
  vectorOf(a.length / 2, (i) => ratio(entry(a, i), entry(b, i)));

const FEWEST_POINTS = 3;
const MOST_TERMS = 128;
/** Root mean square ripple below which a correction changes nothing: 0.09 dB or 0.6°. */
const SMALLEST_RIPPLE = 0.01;
/** The ripple's power over that of its error. */
const LEAST_SUPPORT = 10;
const CONFIRMING_NOISE_UNITS = 25;
/** Dividing by less than this would mostly amplify noise. */
const LOWEST_GAIN_DB = -20;

/** A response with mean 1 and no delay: both of those belong to the path, not to the radio. */
function levelled(response: Float64Array): Float64Array {
  const slope = ramped(ones(response.length / 2));
  let level = scaled(response, ...ratio([1, 0], meanOf(response)));
  for (let step = 0; step < 3; step++) {
    level = products(level, phaseRamp(level.length / 2, -inner(slope, level)[1] / inner(slope, ramped(level))[0]));
    level = scaled(level, ...ratio([1, 0], meanOf(level)));
  }
  return level;
}

/**
 * What the stations' responses have in common, as a cosine series. Echoes differ from point to point, so each term's
 * scatter between the points says how far to trust it, and a point with strong echoes counts for less.
 */
function commonResponse(responses: readonly Float64Array[]): { response: Float64Array; ripple: number; sigma: number } {
  const length = responses[0].length / 2;
  const shapes = indices(Math.min(length - 1, MOST_TERMS)).map((k) =>
    vectorOf(length, (n) => [Math.SQRT2 * Math.cos((Math.PI * (k + 1) * (n + 0.5)) / length), 0]),
  );
  const terms = responses.map((response) => vectorOf(shapes.length, (k) => coefficient(shapes[k], response)));
  const middle = terms[0].map((_, i) => median(terms.map((own) => own[i])));
  const apart = terms.map((own) => energyOf(addScaled(own.slice(), middle, -1, 0)));
  const weights = apart.map((power) => 1 / Math.max(power, median(apart), 1e-20));
  const weighted = (value: (own: Float64Array) => number) =>
    sum(terms.map((own, p) => weights[p] * value(own))) / sum(weights);

  const response = ones(length);
  let errorPower = 0;
  for (const [k, shape] of shapes.entries()) {
    const term: Complex = [weighted((own) => own[2 * k]), weighted((own) => own[2 * k + 1])];
    const variance = weighted((own) => magnitude(minus(entry(own, k), term)) ** 2) / (terms.length - 1);
    const trust = magnitude(term) ** 2 > 2 * variance ? 1 - (2 * variance) / magnitude(term) ** 2 : 0;
    addScaled(response, shape, trust * term[0], trust * term[1]);
    errorPower += trust > 0 ? variance : 0;
  }
  return { response, ripple: Math.sqrt(Math.max(0, energyOf(response) / length - 1)), sigma: Math.sqrt(errorPower) };
}

/** A radio's ripple is on both paths, and a room's echo on one: does the reflection fit better with this response? */
function confirmedByReflection(traces: readonly Trace[], response: Float64Array): boolean {
  const leftBy = ({ switched, reflected, lost }: Trace, band: Float64Array): number => {
    const shape = products(band, reflected);
    return energyOf(outside(switched, orthonormal([...lost, shape, ramped(shape)])));
  };
  const length = response.length / 2;
  const gains = traces.map((trace) => length * Math.log(leftBy(trace, ones(length)) / leftBy(trace, response)));
  return sum(gains) > CONFIRMING_NOISE_UNITS;
}

/** The radio chain's gain and phase over the band: from the direct path where there is one, else from the reflection. */
export function findBand(soundings: readonly Sounding[]): Finding<NonNullable<Hardware["band"]>> {
  const stations = tracesByStation(soundings);
  const traces = stations.flatMap((station) => station.traces);
  const fromDirect = mean(traces.map(({ direct }) => Number(direct !== undefined))) > 0.5;
  const responseIn = ({ direct, staticResponse, switched, reflected }: Trace): Float64Array[] =>
    fromDirect ? (direct ? [over(staticResponse, direct)] : []) : [over(switched, reflected)];
  const responses = stations
    .map((station) => station.traces.flatMap(responseIn).map(levelled))
    .filter((own) => own.length > 0)
    .map((own) => levelled(own.reduce((total, response) => addScaled(total, response, 1, 0))));
  if (responses.length < FEWEST_POINTS) return { why: `it takes ${FEWEST_POINTS} points to tell ripple from echoes` };

  const { response, ripple, sigma } = commonResponse(responses);
  if (!(ripple > SMALLEST_RIPPLE)) return { why: "no ripple is common to the points" };
  if (ripple ** 2 < LEAST_SUPPORT * sigma ** 2) return { why: "the points differ too much to show a common ripple" };
  if (fromDirect && !confirmedByReflection(traces, response)) {
    return { why: "the direct path has ripple but the reflection does not confirm it, so it may be an echo" };
  }
  const values = indices(response.length / 2).map((n) => entry(response, n));
  const rounded = (value: number) => Number(value.toFixed(5));
  return {
    found: {
      gainDb: values.map((value) => rounded(Math.max(LOWEST_GAIN_DB, 20 * Math.log10(magnitude(value))))),
      phaseDeg: values.map((value) => rounded(degrees(phaseOf(value)))),
      sigma,
    },
  };
}
