import { median } from "../../src/dsp/complex.js";
import { benchOf, panelKey } from "../../src/model/bench.js";
import { InputError } from "../../src/model/errors.js";
import { distance, scale } from "../../src/model/geometry.js";
import { lowest } from "../../src/model/statistics.js";
import type { Channel } from "./channels.js";
import { costOf, type Fit } from "./fit.js";
import type { Model } from "./model.js";
import { consensus, isPlausible } from "./outliers.js";
import { type Reading, stationsOf } from "./readings.js";

/** Mirroring the elements along an axis changes the sign of the cosine measured along it. */
const MIRRORS: readonly { readonly words: string; readonly flipped: readonly Channel[] }[] = [
  { words: "columns are mirrored (left and right are swapped)", flipped: ["cosineX"] },
  { words: "rows are mirrored (top and bottom are swapped)", flipped: ["cosineZ"] },
  { words: "rows and columns are both mirrored (as if it hung upside down)", flipped: ["cosineX", "cosineZ"] },
];

/** In −2 ln(probability): five standard deviations for each axis. */
const EVIDENCE = 25;

/** Readings that fit within their errors need no other explanation. */
const fitsWell = (model: Model, readings: readonly Reading[], fit: Fit): boolean =>
  costOf(model, readings, fit) < EVIDENCE + readings.length / 2;

/** Throws if the readings fit a mirrored panel far better than the one described. */
export function refuseMirrored(model: Model, readings: readonly Reading[], asDescribed: Fit): void {
  if (fitsWell(model, readings, asDescribed)) return;
  const { panels } = benchOf(model.testbed);
  const trials = panels
    .flatMap((_, panel) => MIRRORS.map((mirror) => ({ ...mirror, panel })))
    .map(({ words, flipped, panel }) => {
      const mirrored = readings.map((at) =>
        at.panel === panel && flipped.includes(at.channel) ? { ...at, value: -at.value } : at,
      );
      const fit = consensus(model, mirrored);
      const cost = costOf(model, mirrored, fit) + EVIDENCE * flipped.length;
      return { words, panel, cost: isPlausible(model, mirrored, fit) ? cost : Number.POSITIVE_INFINITY };
    });
  const best = lowest(trials, ({ cost }) => cost);
  if (best.cost >= costOf(model, readings, asDescribed)) return;
  const doubt =
    stationsOf(readings).length < 3 ? " With so few points, a wrong sign in the survey looks the same." : "";
  throw new InputError(
    "PANEL_MIRRORED",
    `${panels.length > 1 ? `On ${panels[best.panel].name}, the` : "The"} panel's ${best.words}: the bursts fit the survey only that way.${doubt}`,
    `Correct the element order in the board description (${panelKey(model.testbed, best.panel)}.board) or in the profiles, and calibrate again.`,
  );
}

const UNITS = { centimetres: 0.01, millimetres: 0.001, inches: 0.0254, feet: 0.3048 };
/** No survey lies this much nearer to the panel than the transmitter does. */
const NEAR = 10;

/** A survey in too small a unit keeps its directions, and may pass for very distant points, or for a room's echoes. */
export function refuseWrongUnit(model: Model, readings: readonly Reading[], asTyped: Fit): void {
  const { ris, bs } = model.testbed;
  const rangeM = median(stationsOf(readings).map(({ position }) => distance(position, ris.position)));
  if (fitsWell(model, readings, asTyped)) return;
  for (const [unit, metres] of Object.entries(UNITS)) {
    if (NEAR * metres * rangeM < distance(bs.position, ris.position)) continue;
    const shrunk = new Map(stationsOf(readings).map((at) => [at, { ...at, position: scale(at.position, metres) }]));
    const scaled = readings.map((reading) => ({ ...reading, station: shrunk.get(reading.station) ?? reading.station }));
    const fit = consensus(model, scaled);
    if (!isPlausible(model, scaled, fit)) continue;
    if (costOf(model, scaled, fit) + EVIDENCE >= costOf(model, readings, asTyped)) continue;
    throw new InputError(
      "SURVEY_UNIT",
      `The survey seems to be in ${unit}: the bursts fit it only that way.`,
      "Name the unit in its header, such as x_cm, x_mm or x_ft.",
    );
  }
}
