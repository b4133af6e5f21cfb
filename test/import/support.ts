import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { writeNpy } from "../../src/files/formats/npy.js";
import { type ImportOptions, importData } from "../../src/setup/import.js";
import { benchFlags, PROFILES, readAll, TESTBED, yOf } from "../capture/support.js";
import { scratch } from "../support/cli.js";

/** A folder with a testbed and its profiles, to put files in and import them. */
export function lab(testbed = TESTBED, profiles = PROFILES) {
  const folder = scratch();
  const [, testbedPath, , path] = benchFlags(folder, testbed, profiles);
  const at = (name: string) => join(folder, name);
  const put = (name: string, content: string | Uint8Array = "") => {
    mkdirSync(dirname(at(name)), { recursive: true });
    writeFileSync(at(name), content);
    return at(name);
  };
  /** The test bursts of these numbers. */
  const putBursts = (name: string, ...numbers: number[]) => {
    writeNpy(
      at(name),
      [numbers.length, 5, 4],
      numbers.map((number) => yOf(number)),
    );
    return at(name);
  };
  const run = async (inputs: string[], options: Partial<ImportOptions> = {}) => {
    const notes: string[] = [];
    const all = {
      testbed: testbedPath,
      codebooks: [{ kind: "profiles", path }],
      out: at("out"),
      force: true,
      ...options,
    };
    const result = await importData(inputs, all, (note) => notes.push(note), new AbortController().signal);
    const { bursts, meta } = readAll(at("out"));
    return { ...result, bursts, meta, notes, ys: bursts.map(({ segments }) => segments[0].y) };
  };
  return { folder, at, put, putBursts, run };
}
