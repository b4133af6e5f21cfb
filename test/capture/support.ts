import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Random } from "../../src/dsp/random.js";
import { CaptureReader, CaptureWriter } from "../../src/files/capture/index.js";
import { profilesOfStates } from "../../src/files/codebooks.js";
import { writeProfiles } from "../../src/files/formats/npy.js";
import { observationOf } from "../../src/model/burst.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { testbedSchema } from "../../src/model/testbed/index.js";

export const TESTBED = testbedSchema.parse({
  ofdm: { carrierHz: 3.5e9, subcarriers: 5, spacingHz: 1e6 },
  bs: { position: [1, 2, 0] },
  ris: { elements: [2, 3], pitchM: [0.04, 0.04] },
});
export const profilesOf = (count: number, seed = 1) => randomProfiles(new Random(seed), count, [2, 3]);
export const PROFILES = profilesOf(4);

/** Every number tells its burst and its place. */
export const yOf = (index: number, symbols = PROFILES.count) =>
  Float32Array.from({ length: 10 * symbols }, (_, at) => 1000 * index + at);
export const burstOf = (index: number, profiles = PROFILES, columnTimesS?: Float64Array) => ({
  ...observationOf(TESTBED, profiles, yOf(index, profiles.count), columnTimesS),
  timeS: 1.7e9 + index / 10,
});

export const REFLECTIONS = [3e9, 4e9].map((frequencyHz, row) => ({
  frequencyHz,
  states: [
    { magnitude: 1 - row / 2, phaseDeg: 0 },
    { magnitude: 1, phaseDeg: 45 + 90 * row },
  ],
}));

export function statesOf(count: number, seed = 1, elements: [number, number] = [2, 3]) {
  const random = new Random(seed);
  const table = Uint8Array.from({ length: count * elements[0] * elements[1] }, () => random.below(2));
  return profilesOfStates(table, elements, { reflections: REFLECTIONS, carrierHz: 3.5e9 });
}

/** Three hops and two panels. */
export const WIDE = testbedSchema.parse({
  ofdm: { hopsHz: [3.495e9, 3.5e9, 3.505e9], subcarriers: 5, spacingHz: 1e6 },
  bs: { position: [1, 2, 0] },
  panels: [
    { elements: [2, 3], pitchM: [0.04, 0.04] },
    { elements: [2, 2], pitchM: [0.04, 0.04], position: [1, 0, 0] },
  ],
});

/** The middle hop has 4 profiles and the others 2 of their own. Odd bursts lack the last hop. One panel has states. */
export const wideBurstOf = (index: number) => ({
  segments: WIDE.ofdm.hopsHz.slice(0, 3 - (index % 2)).map((carrierHz, hop) => {
    const [count, seed] = hop === 1 ? [4, 1] : [2, 10 * index + hop + 2];
    const profiles = [statesOf(count, seed), randomProfiles(new Random(seed), count, [2, 2])];
    const columnTimesS = Float64Array.from({ length: count }, (_, t) => hop + t / 8);
    return { carrierHz, profiles, y: yOf(10 * index + hop, count), columnTimesS };
  }),
  receiver: ["cart", "Tür 🚪"][index % 2],
  sync: "triggered" as const,
  timeS: 1.7e9 + index / 10,
});

export async function recordWide(folder: string, count: number, mode?: "append") {
  const writer = await CaptureWriter.open(folder, { testbed: WIDE }, mode);
  for (let left = count; left > 0; left--) {
    await writer.append(wideBurstOf(writer.count), { truth: { position: [writer.count, 2, -0.5] } });
  }
  await writer.close();
}

export async function record(folder: string, count: number, mode?: "append" | "replace") {
  const writer = await CaptureWriter.open(folder, { testbed: TESTBED }, mode);
  await Promise.all(Array.from({ length: count }, (_, k) => writer.append(burstOf(writer.count + k))));
  await writer.close();
  return writer;
}

export function readAll(folder: string) {
  const reader = new CaptureReader(folder);
  const bursts = Array.from({ length: reader.count }, (_, index) => reader.read(index));
  reader.close();
  return { bursts, meta: reader.meta, tornTail: reader.tornTail };
}

/** Writes T.json and P.npy, and gives the flags that name them. */
export function benchFlags(folder: string, testbed = TESTBED, profiles = PROFILES) {
  writeFileSync(join(folder, "T.json"), JSON.stringify(testbed));
  writeProfiles(join(folder, "P.npy"), profiles, { replace: true });
  return ["--testbed", join(folder, "T.json"), "--profiles", join(folder, "P.npy")];
}
