import { existsSync, readdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { InputError } from "../model/errors.js";
import { type Testbed, testbedSchema } from "../model/testbed/index.js";
import { readJson } from "./formats/json.js";
import { packagePath } from "./package.js";

const LIMIT_BYTES = 2 ** 20;
const PRESET_FOLDER = packagePath("examples", "testbeds");

export const presetNames = (): string[] => readdirSync(PRESET_FOLDER).map((file) => file.replace(/\.jsonc$/, ""));

/** The file behind a preset's name, if it is one. */
export function presetPath(name: string): string | undefined {
  return presetNames().includes(name) ? resolve(PRESET_FOLDER, `${name}.jsonc`) : undefined;
}

/** Reads a testbed file, or a preset where no file has that name. A path in `ris.board` counts from the file. */
export function readTestbed(pathOrPreset: string): Testbed {
  const isFile = existsSync(pathOrPreset) && !(presetPath(pathOrPreset) && existsSync(`${pathOrPreset}/`));
  const path = isFile ? pathOrPreset : presetPath(pathOrPreset);
  if (path === undefined) {
    throw new InputError(
      "FILE_ENOENT",
      `There is no testbed file ${pathOrPreset}.`,
      `Check the path, write one with "rislab init", or name a preset: ${presetNames().join(", ")}.`,
    );
  }
  const testbed = readJson(path, testbedSchema, LIMIT_BYTES);
  const { board } = testbed.ris;
  if (!/[\\/]|\.jsonc?$/i.test(board)) return testbed;
  return { ...testbed, ris: { ...testbed.ris, board: resolve(dirname(path), board) } };
}
