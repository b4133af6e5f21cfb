import {
  addScaled,
  type Complex,
  centred,
  coefficient,
  conjugate,
  energyOf,
  entry,
  inner,
  magnitude,
  meanOf,
  median,
  minus,
  orthonormal,
  outside,
  phasor,
  product,
  products,
  ratio,
  scaled,
  vectorOf,
  weighted,
} from "../../src/dsp/complex.js";
import { layoutOf } from "../../src/estimate/position/layout.js";
import { offsetHz, wavelengthM } from "../../src/model/band.js";
import type { Observation } from "../../src/model/burst.js";
import { respond } from "../../src/model/channel.js";
import { wrap } from "../../src/model/geometry.js";
import { detoursM, elementOffsetsM } from "../../src/model/panel.js";
import type { Profiles } from "../../src/model/profiles.js";
import { reflectionsAt } from "../../src/model/reflections.js";
import { indices, lowest, sum } from "../../src/model/statistics.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { expectedOf, periodOf } from "../geometry/channels.js";
import type { Station, Visit } from "../stations.js";
import { alignColumns, columnsOf } from "./align.js";
import { ones, phaseRamp, ramped } from "./shapes.js";

const MOST_BURSTS_A_STATION = 16;
const FEWEST_PROFILES = 8;

/** One burst, reduced to what tells about the hardware. Vectors over the band are [N], over the profiles [T]. */
export interface Trace {
  /** The two paths' ideal delay shapes d(τ). */
  readonly direct?: Float64Array;
  readonly reflected: Float64Array;
  /** The mean over the profiles, less the part that the panel's model explains. */
  readonly staticResponse: Float64Array;
  /** The switched part's response over the band, without what lies in the span of `lost`. */
  readonly switched: Float64Array;
  readonly lost: readonly Float64Array[];
  /** The switched part at the reflection's delay, over the profiles: about gain·(uₜ − mean u). */
  readonly gated: Float64Array;
  readonly gain: Complex;
}

/** The bursts of one codebook at one station. */
export interface Sounding {
  readonly station: Station;
  readonly profiles: Profiles;
  /** exp(−j k δₘ), [nx·nz] */
  readonly steering: Float64Array;
  /** Its change from one subcarrier to the next. */
  readonly squint: Float64Array;
  readonly traces: readonly Trace[];
  /** The traces' `gated`, divided by their gains and averaged, [T]. */
  readonly response: Float64Array;
}

/** The curvature comes from the geometry, and the direction from the bursts themselves. */
function steeringTo(testbed: Testbed, { station, measured }: Visit): Pick<Sounding, "steering" | "squint"> {
  const layout = layoutOf({ testbed });
  const [offX, offZ] = (["cosineX", "cosineZ"] as const).map((channel) => {
    const quantity = { channel, panel: 0 };
    const { value: expected } = expectedOf(testbed, layout, station.position, quantity);
    const cosines = measured.map(({ panels: [own] }) => own?.[channel]?.value ?? expected);
    return median(cosines.map((cosine) => wrap(cosine - expected, periodOf(testbed, quantity))));
  });
  const [xs, zs] = [elementOffsetsM(testbed, 0), elementOffsetsM(testbed, 1)];
  const detours = detoursM(testbed, station.position);
  const radPerM = (-2 * Math.PI) / wavelengthM(testbed);
  const steering = vectorOf(detours.length, (m) =>
    phasor(radPerM * (detours[m] - offX * xs[Math.floor(m / zs.length)] - offZ * zs[m % zs.length])),
  );
  const squint = scaled(weighted(steering, detours), 0, (-2 * Math.PI) / layout.periodM);
  return { steering, squint };
}

/** What is known so far. */
export interface Knowledge {
  readonly testbed: Testbed;
  /** The radio chain's response, [N]. */
  readonly band: Float64Array;
  /** Whether the strongest static path is the direct one. */
  readonly direct: boolean;
  /** What the panel really shows when given these profiles. */
  shown(profiles: Profiles): Profiles;
}

/** The response that the panel should have: uₜ at the carrier, and the change in its mean for each subcarrier. */
interface Expected {
  readonly model: Float64Array;
  readonly meanSquint: Complex;
  /** How the switched part follows the band, [N], and what the states' common part adds beyond that. */
  readonly dispersion: Float64Array;
  readonly unswitched: Float64Array;
}

/** What the panel's description says of the band, where the profiles have states. */
function bandShapes(testbed: Testbed, { states }: Profiles, steering: Float64Array) {
  const { carrierHz, subcarriers } = testbed.ofdm;
  if (!states) return { dispersion: ones(subcarriers), unswitched: new Float64Array(2 * subcarriers) };
  const at = (offHz: number) => Float64Array.from(reflectionsAt(states.reflections, carrierHz + offHz));
  const [middle, band] = [at(0), indices(subcarriers).map((n) => at(offsetHz(testbed, n)))];
  const dispersion = vectorOf(subcarriers, (n) => coefficient(centred(middle), centred(band[n])));
  const common = vectorOf(subcarriers, (n) => minus(meanOf(band[n]), product(meanOf(middle), entry(dispersion, n))));
  return { dispersion, unswitched: scaled(common, ...product(meanOf(steering), [steering.length / 2, 0])) };
}

function traceOf(
  { testbed, band, direct }: Knowledge,
  burst: Observation,
  lengths: { readonly directM?: number; readonly reflectedM: number },
  { model, meanSquint, dispersion, unswitched }: Expected,
): Trace {
  const {
    y,
    profiles: [{ count }],
  } = burst.segments[0];
  const delayShape = (metres: number) =>
    phaseRamp(testbed.ofdm.subcarriers, (-2 * Math.PI * metres) / (testbed.speedOfLight / testbed.ofdm.spacingHz));
  const directM = direct ? lengths.directM : undefined;
  const raw = columnsOf(y, count);
  const aligned = directM === undefined ? undefined : alignColumns(raw);
  const columns = aligned ?? raw;
  const combine = (weight: (t: number) => Complex) =>
    columns.reduce((total, column, t) => addScaled(total, column, ...weight(t)), new Float64Array(band.length));

  const average = combine(() => [1 / count, 0]);
  const lost = aligned ? orthonormal([average, ramped(average)]) : [];
  const reflected = products(delayShape(lengths.reflectedM), dispersion);
  const gate = outside(products(band, reflected), lost);
  const byColumn = centred(vectorOf(count, (t) => coefficient(gate, columns[t])));
  const swing = centred(model);
  const byProfile = (shift: number) => vectorOf(count, (t) => entry(byColumn, (t + count - shift) % count));
  const shifts = (burst.sync ?? "confirmed") === "confirmed" ? [0] : indices(count);
  const shift = lowest(shifts, (trial) => -magnitude(inner(swing, byProfile(trial))));
  const gated = byProfile(shift);
  const gain = coefficient(swing, gated);
  const path = scaled(products(band, reflected), ...gain);
  const modelled = addScaled(scaled(path, ...meanOf(model)), ramped(path), ...meanSquint);
  addScaled(modelled, products(products(band, delayShape(lengths.reflectedM)), unswitched), ...gain);
  return {
    direct: directM === undefined ? undefined : delayShape(directM),
    reflected,
    staticResponse: addScaled(average, modelled, -1, 0),
    switched: outside(
      combine((t) => conjugate(entry(swing, (t + shift) % count))),
      lost,
    ),
    lost,
    gated,
    gain,
  };
}

export async function soundingsAt(known: Knowledge, visits: readonly Visit[]): Promise<Sounding[]> {
  const soundings: Sounding[] = [];
  for (const visit of visits) {
    const { steering, squint } = steeringTo(known.testbed, visit);
    const codebooks = new Map<Profiles, Expected & { traces: Trace[] }>();
    for (const {
      read,
      direct,
      panels: [own],
    } of visit.measured.slice(0, MOST_BURSTS_A_STATION)) {
      const burst = await read();
      const [profiles] = burst.segments[0].profiles;
      if (!own || profiles.count < FEWEST_PROFILES) continue;
      const seen = codebooks.get(profiles) ?? {
        model: respond(known.shown(profiles), steering),
        meanSquint: meanOf(respond(known.shown(profiles), squint)),
        ...bandShapes(known.testbed, profiles, steering),
        traces: [],
      };
      const trace = traceOf(
        known,
        burst,
        { directM: direct?.value, reflectedM: own.length.value - own.stateDelayM },
        seen,
      );
      if (!(magnitude(trace.gain) > 0)) continue;
      seen.traces.push(trace);
      codebooks.set(profiles, seen);
    }
    for (const [profiles, { traces }] of codebooks) {
      const power = sum(traces.map(({ gain }) => magnitude(gain) ** 2));
      const response = new Float64Array(2 * profiles.count);
      for (const { gated, gain } of traces) addScaled(response, gated, gain[0] / power, -gain[1] / power);
      soundings.push({ station: visit.station, profiles, steering, squint, traces, response });
    }
  }
  return soundings;
}

export const tracesByStation = (soundings: readonly Sounding[]): Pick<Sounding, "steering" | "squint" | "traces">[] =>
  [...new Set(soundings.map(({ station }) => station))].map((station) => {
    const own = soundings.filter((sounding) => sounding.station === station);
    return { ...own[0], traces: own.flatMap(({ traces }) => traces) };
  });

interface Misfit {
  /** The sounding's response at the model's gain, less the model and less what a change of gain or direction explains, [T]. */
  readonly rest: Float64Array;
  /** Of one entry of `rest`. */
  readonly variance: number;
  /** The span of those changes, and of a constant. */
  readonly explained: readonly Float64Array[];
}

/** Single precision and the carrier-only model leave about this share of the response's power unexplained. */
const MODEL_FLOOR = 1e-6;

/** @param weights each element's steering times its switching factor, [nx·nz] */
export function misfitOf(sounding: Sounding, shown: Profiles, weights: Float64Array): Misfit {
  const [nx, nz] = shown.elements;
  const tilted = (place: (m: number) => number) => weights.map((value, i) => value * place(i >> 1));
  const model = centred(respond(shown, weights));
  const explained = orthonormal([
    phaseRamp(shown.count, 0),
    model,
    respond(
      shown,
      tilted((m) => Math.floor(m / nz) - (nx - 1) / 2),
    ),
    respond(
      shown,
      tilted((m) => (m % nz) - (nz - 1) / 2),
    ),
  ]);
  const gain = coefficient(model, sounding.response);
  const rest = outside(scaled(sounding.response, ...ratio([1, 0], gain)), explained);
  return {
    rest,
    explained,
    variance: (energyOf(rest) + MODEL_FLOOR * energyOf(model)) / (shown.count - explained.length),
  };
}
