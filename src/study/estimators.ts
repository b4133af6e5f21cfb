import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { ESTIMATOR_NAMES } from "../model/setup.js";
import { chooseEstimator } from "../setup/estimator.js";

/** The part of a plan that says which estimators are compared. Throws an InputError for one that does not exist. */
export function comparedEstimators(texts: readonly string[] = ["default"]) {
  const estimators = [...new Set(texts.flatMap((text) => (text === "both" ? ESTIMATOR_NAMES : [text])))];
  const files = estimators.filter(
    (text) => chooseEstimator(text).own && statSync(text, { throwIfNoEntry: false })?.isFile(),
  );
  const digests = files.map((path) => [path, createHash("sha256").update(readFileSync(path)).digest("hex")]);
  return { estimators, ...(files.length > 0 && { sha256: Object.fromEntries(digests) }) };
}
