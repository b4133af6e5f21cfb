import { addScaled, energyOf, powerAt, scaled, weighted } from "../../dsp/complex.js";
import { marginal } from "../../dsp/least-squares.js";
import { dot, modulo, norm, toPanel, unit } from "../../model/geometry.js";
import type { Testbed } from "../../model/testbed/index.js";
import { directionFrom } from "../directions.js";
import { countOf, decibels } from "../statistics.js";
import { MOST_SIGMAS } from "../thresholds.js";
import { findDirect, type StaticPaths } from "./direct.js";
import type { Found } from "./echoes.js";
import type { LoadedPanel } from "./loaded-panel.js";
import type { Wavefront } from "./panel-model.js";
import type { Ray, Response } from "./response.js";

/** Room for a transmitter that stands elsewhere than typed, before a path counts as too early or too late to be direct. */
const GEOMETRY_SLACK_M = { usual: 1, survey: 4 };
/** Two cables and the radio's own delay. */
const LONGEST_CROSSTALK_LEAD_M = 60;
/** An error of the direct path this much smaller than the reflection's adds 2% to that of the position. */
const NEGLIGIBLE_SHARE = 0.2;

/** Echoes alone make early peaks up to about this high, so a fainter one is not called crosstalk. */
const FAINTEST_CROSSTALK_DB = -20;

export type DirectWindow = Record<"crosstalkFromM" | "fromM" | "toM", number>;

/** An early path's level against some power. Separate radios have no crosstalk. */
export function crosstalkDbOf({ receivers }: Testbed, early: Ray | undefined, power: number): number | undefined {
  const levelDb = early && !receivers ? decibels(powerAt(early.gain, 0) / power) : undefined;
  return levelDb !== undefined && levelDb > FAINTEST_CROSSTALK_DB ? levelDb : undefined;
}

/**
 * Where the direct path can lie, in metres from a panel's path: by the triangle inequality, no later, and no earlier
 * than from a receiver infinitely far along the ray.
 *
 * @param wavefront absent in a survey, where the panel's pose may be wrong
 */
export function directWindowM(
  { testbed: { ris, bs }, blind, unmodelledDelayM }: LoadedPanel,
  wavefront?: Wavefront,
): DirectWindow {
  const feed = toPanel(ris, bs.position);
  const direction = wavefront && !blind.includes(true) ? directionFrom(wavefront.cosX, wavefront.cosZ) : unit(feed);
  const slackM = wavefront ? GEOMETRY_SLACK_M.usual : GEOMETRY_SLACK_M.survey;
  const fromM = -norm(feed) - dot(direction, feed) - slackM - unmodelledDelayM;
  return { crosstalkFromM: fromM - LONGEST_CROSSTALK_LEAD_M, fromM, toM: slackM - unmodelledDelayM };
}

/** The burst's static response, less what the profiles' means reflect. */
export function staticResponseOf(found: readonly Found[]): Response {
  const { staticResponse, nu } = found[0].search.burst.channel;
  const values = staticResponse.slice();
  for (const {
    candidates: [{ reflection }],
  } of found)
    addScaled(values, reflection.model.staticAfter(reflection.step), -1, 0);
  return { nu, values, weights: nu.map(() => 1 / nu.length) };
}

/** The direct path and the crosstalk of one segment. */
export function findStatic(found: readonly Found[], response: Response, wide: boolean): StaticPaths {
  const {
    search: { burst, fitter, panel },
    candidates: [{ reflection }],
  } = found[0];
  const { channel, directCells, noise } = burst;
  if (directCells === undefined) return { echoShare: 0 };
  const { rows, cellM, originM } = channel.gate;
  const { model, evidence, widenedBy } = reflection;
  const sigmaCells = Math.sqrt((widenedBy * noise) / (2 * marginal(evidence, 4).hessian[0][0]));
  const later = scaled(weighted(response.values, channel.nu), 0, 1);
  const borrowed = fitter.staticVariance(reflection, scaled(later, 1 / Math.sqrt(energyOf(later) || 1)));
  // Any of the rivals may be the true path.
  const windows = found[0].candidates.map(({ reflection: { best } }) => {
    const { fromM, toM, crosstalkFromM } = directWindowM(panel, wide ? undefined : best);
    return [crosstalkFromM, fromM, toM].map((metres) => best.cells + metres / cellM);
  });
  const slackCells = Math.min(1, MOST_SIGMAS * sigmaCells || 1);
  const toCells = Math.max(...windows.map((window) => window[2])) + slackCells;
  const fromCells = Math.min(...windows.map((window) => window[1])) - slackCells;
  return findDirect(response, {
    ...{ fromCells, toCells },
    crosstalkFromCells: Math.min(fromCells - 1, Math.max(windows[0][0], toCells + 4 - rows)),
    nearCells: toCells - modulo(toCells - directCells, rows),
    noise: (noise / countOf(channel.live) + 2 * borrowed) / rows,
    faintest: (10 * fitter.staticVariance(reflection, model.subspace.tone)) / rows,
    goodEnoughCells: originM === undefined ? NEGLIGIBLE_SHARE * sigmaCells : 0,
  });
}
