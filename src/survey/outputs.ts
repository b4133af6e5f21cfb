import { accessSync, constants, existsSync, realpathSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { dataPath, journalPath, metaPath, STREAMS } from "../files/capture/format.js";
import { fileFailure } from "../files/failure.js";
import { InputError } from "../model/errors.js";

const realPath = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));

export const pathsOfCapture = (folder: string): string[] => [
  folder,
  journalPath(folder),
  ...STREAMS.flatMap((stream) => [metaPath(folder, stream), dataPath(folder, stream)]),
];

/** Fails now, and not after the receiver has been carried round the room. */
export function checkOutput(path: string, others: readonly (string | undefined)[]): void {
  if (others.some((other) => other !== undefined && realPath(other) === realPath(path))) {
    throw new InputError(
      "BAD_USAGE",
      `${path} is named twice, and writing to it would replace the other file.`,
      "Choose another name.",
    );
  }
  try {
    if (statSync(resolve(path), { throwIfNoEntry: false })?.isDirectory()) {
      throw Object.assign(new Error("folder"), { code: "EISDIR" });
    }
    let folder = dirname(resolve(path));
    while (!existsSync(folder)) folder = dirname(folder);
    accessSync(`${folder}/.`, constants.W_OK);
  } catch (error) {
    throw fileFailure("write", path, error);
  }
}

export const withoutEnding = (out: string): string => out.replace(/\.json$/i, "");

export function freeSurveyFolder(out: string): string {
  for (let number = 1; ; number++) {
    const folder = `${withoutEnding(out)}.survey-${number}`;
    if (!existsSync(folder)) return folder;
  }
}
