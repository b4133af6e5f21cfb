import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Random } from "../../src/dsp/random.js";
import { CaptureReader, CaptureWriter } from "../../src/files/capture/index.js";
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
