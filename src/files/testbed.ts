import { existsSync, readdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { mapPanels } from "../model/bench.js";
import { InputError } from "../model/errors.js";
import { checkLengths } from "../model/sense.js";
import { type Reader, type Testbed, testbedSchemaWith } from "../model/testbed/index.js";
import type { Band } from "../model/testbed/ofdm.js";
import { validate } from "../model/validate.js";
import { bandOf, readOutline } from "./boards.js";
import { parseJson } from "./formats/json.js";
import { packagePath } from "./package.js";
import { readText } from "./text.js";

const LIMIT_BYTES = 2 ** 20;
const PRESET_FOLDER = packagePath("examples", "testbeds");

const isFile = (path: string): boolean => existsSync(path) && !existsSync(`${path}/`);

export const presetNames = (): string[] => readdirSync(PRESET_FOLDER).map((file) => file.replace(/\.jsonc$/, ""));

/** The file behind a preset's name, if it is one. */
export function presetPath(name: string): string | undefined {
  return presetNames().includes(name) ? resolve(PRESET_FOLDER, `${name}.jsonc`) : undefined;
}

/** A preset's simulated bench is built exactly as typed, so its tolerance is a comment there. A real one never is. */
export const starterText = (preset: string): string =>
  readText(presetPath(preset) ?? preset).replace('// "tolerance":', '"tolerance":');

/** "auto" is the Open Source RIS where its size and band fit, and otherwise a panel that works everywhere. */
function autoBand(elements: readonly number[], carrierHz?: number): Band | undefined {
  const outline = readOutline("opensourceris");
  const band = bandOf(outline);
  const inBand = !band || carrierHz === undefined || (carrierHz >= band[0] && carrierHz <= band[1]);
  return inBand && String(outline.elements) === String(elements) ? band : undefined;
}

/**
 * Checks a testbed as a user wrote it, and fills in its defaults and hops.
 *
 * @param source its name in messages
 * @param folder from which a path in `ris.board`, and a file in `radio.run`, counts
 */
export function checkTestbed(content: unknown, source: string, folder = "."): Testbed {
  const located = (board: string): string => (/[\\/]|\.jsonc?$/i.test(board) ? resolve(folder, board) : board);
  const boardBand: Reader["boardBand"] = (panels, { carrierHz, hopsHz, spanHz }) => {
    const someHz = carrierHz ?? hopsHz?.[0] ?? (typeof spanHz === "object" ? spanHz[0] : undefined);
    const bands = panels
      .map(({ board, elements }) =>
        board === "auto" ? autoBand(elements, someHz) : bandOf(readOutline(located(board))),
      )
      .filter((band) => band !== undefined);
    if (bands.length === 0) return undefined;
    return [Math.max(...bands.map(([low]) => low)), Math.min(...bands.map(([, high]) => high))];
  };
  const checkUnits = (testbed: Testbed): void => checkLengths(testbed, source);
  const testbed = validate(testbedSchemaWith({ boardBand, checkUnits }), content, source);
  const beside = (word: string): string => (isFile(resolve(folder, word)) ? resolve(folder, word) : word);
  const run = testbed.radio.run?.map(beside);
  const radio = { ...testbed.radio, ...(run && { run }) };
  return mapPanels({ ...testbed, radio }, (ris) => ({ ...ris, board: located(ris.board) }));
}

/** Reads a testbed file, or a preset where no file has that name. */
export function readTestbed(pathOrPreset: string): Testbed {
  const isOwn = presetPath(pathOrPreset) ? isFile(pathOrPreset) : existsSync(pathOrPreset);
  const path = isOwn ? pathOrPreset : presetPath(pathOrPreset);
  if (path === undefined) {
    throw new InputError(
      "FILE_ENOENT",
      `There is no testbed file ${pathOrPreset}.`,
      `Check the path, write one with "rislab init", or name a preset: ${presetNames().join(", ")}.`,
    );
  }
  return checkTestbed(parseJson(readText(path, LIMIT_BYTES), path), path, dirname(path));
}
