import type { Fix } from "../../model/fix.js";
import type { Setup } from "../../model/setup.js";
import type { Paths } from "../paths/paths.js";
import { hypothesesOf } from "./hypotheses.js";
import { locatorsFor } from "./locator.js";
import { decide } from "./verdict.js";

/** From a burst's paths to a fix. It never sees Y. */
export function locate(setup: Setup, paths: Paths): Fix {
  const locator = locatorsFor(setup)(paths);
  return decide(locator, paths, hypothesesOf(locator, paths));
}
