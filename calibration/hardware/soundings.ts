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
  orthonormal,
  outside,
  phasor,
  products,
  ratio,
  scaled,
  vectorOf,
  weighted,
} from "../../src/dsp/complex.js";
import type { Measurement } from "../../src/estimate/measurement.js";
import { wavelengthM } from "../../src/model/band.js";
import type { Observation } from "../../src/model/burst.js";
import { respond } from "../../src/model/channel.js";
import { wrap } from "../../src/model/geometry.js";
import { detoursM, elementOffsetsM } from "../../src/model/panel.js";
import type { Profiles } from "../../src/model/profiles.js";
import { indices, lowest, sum } from "../../src/model/statistics.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { periodsOf, predict } from "../geometry/model.js";
import type { Station, Visit } from "../stations.js";
import { alignColumns, columnsOf } from "./align.js";
import { phaseRamp, ramped } from "./shapes.js";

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
  const [expected, periods] = [predict({ testbed, panelDelayM: 0 }, station.position), periodsOf(testbed)];
  const [offX, offZ] = (["cosineX", "cosineZ"] as const).map((channel, axis) =>
    median(
      measured.map(({ measurement, sensed }) =>
        sensed[axis] ? wrap(measurement.cosines[axis] - expected[channel], periods[channel]) : 0,
      ),
    ),
  );
  const [xs, zs] = [elementOffsetsM(testbed, 0), elementOffsetsM(testbed, 1)];
  const detours = detoursM(testbed, station.position);
  const radPerM = (-2 * Math.PI) / wavelengthM(testbed);
  const steering = vectorOf(detours.length, (m) =>
    phasor(radPerM * (detours[m] - offX * xs[Math.floor(m / zs.length)] - offZ * zs[m % zs.length])),
  );
  const squint = scaled(weighted(steering, detours), 0, (-2 * Math.PI) / periods.path);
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
}

function traceOf(
  { testbed, band, direct }: Knowledge,
  burst: Observation,
  measurement: Measurement,
  { model, meanSquint }: Expected,
): Trace {
  const {
    y,
    profiles: [{ count }],
  } = burst.segments[0];
  const delayShape = (metres: number) =>
    phaseRamp(testbed.ofdm.subcarriers, (-2 * Math.PI * metres) / periodsOf(testbed).path);
  const directM = direct ? measurement.directM : undefined;
  const raw = columnsOf(y, count);
  const aligned = directM === undefined ? undefined : alignColumns(raw);
  const columns = aligned ?? raw;
  const combine = (weight: (t: number) => Complex) =>
    columns.reduce((total, column, t) => addScaled(total, column, ...weight(t)), new Float64Array(band.length));

  const average = combine(() => [1 / count, 0]);
  const lost = aligned ? orthonormal([average, ramped(average)]) : [];
  const reflected = delayShape(measurement.reflectedM);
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
    for (const { read, measurement } of visit.measured.slice(0, MOST_BURSTS_A_STATION)) {
      const burst = await read();
      const [profiles] = burst.segments[0].profiles;
      if (profiles.count < FEWEST_PROFILES) continue;
      const seen = codebooks.get(profiles) ?? {
        model: respond(known.shown(profiles), steering),
        meanSquint: meanOf(respond(known.shown(profiles), squint)),
        traces: [],
      };
      const trace = traceOf(known, burst, measurement, seen);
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
