import { join } from "node:path";
import { testbedSchema } from "../../src/model/testbed/index.js";

/** A small bench at 30.72 MS/s, with keys added or replaced. */
export const testbedWith = ({ ofdm = {}, ...keys }) =>
  testbedSchema.parse({
    ofdm: { carrierHz: 5.5e9, subcarriers: 50, spacingHz: 480e3, ...ofdm },
    bs: { position: [3, 3, 0.4] },
    ris: { elements: [16, 16], pitchM: [0.02, 0.013] },
    ...keys,
  });

/** Sockets that no other program can be using. */
export const socketsIn = (folder: string, ...keys: string[]) =>
  Object.fromEntries(keys.map((key) => [key, `ipc://${join(folder, key)}`]));
