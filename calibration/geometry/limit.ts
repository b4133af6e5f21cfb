import { median } from "../../src/dsp/complex.js";
import { degrees, norm } from "../../src/model/geometry.js";
import { robustSigma } from "../../src/model/statistics.js";
import type { Calibration } from "../file.js";
import { expectedOf, gradientOf, isCosine } from "./channels.js";
import { rowsOf } from "./fit.js";
import { layoutAt, type Model } from "./model.js";
import { stationsOf } from "./readings.js";
import type { Solution } from "./solve.js";

/** With fewer points, the fit absorbs most of the scatter. */
const FEWEST_POINTS = 5;
/** A scatter over so few points is itself uncertain by about half, so only larger factors count. */
const [BEYOND_NOISE, BEYOND_SURVEY] = [2.5, 3];

/**
 * What limits the fit. A wrong survey coordinate moves a point along the ray from a panel as much as across it, so it
 * shows alike in lengths and in directions. Echoes spoil the lengths of a narrow band, and the directions of a wide one.
 *
 * @param surveySigmaM how well each surveyed coordinate is said to be known
 */
export function limitOf(model: Model, { readings, changes }: Solution, surveySigmaM: number): Calibration["limit"] {
  if (stationsOf(readings).length < FEWEST_POINTS) return undefined;
  const layout = layoutAt(model, changes);
  const rows = rowsOf(model, readings, changes, []);
  /** The scatter of some channels: as it is, and as the move of the receiver that would cause it. */
  const scatterOf = (ofDirections: boolean) => {
    const own = readings.flatMap((reading, i) => {
      if (reading.channel === "direct" || isCosine(reading.channel) !== ofDirections) return [];
      const perMetre = norm(gradientOf(expectedOf(model.testbed, layout, reading.station.position, reading)));
      return [
        {
          miss: rows[i].value,
          missM: rows[i].value / perMetre,
          noiseM: reading.noise / perMetre,
          claimedM: reading.sigma / perMetre,
        },
      ];
    });
    const scatterM = robustSigma(own.map(({ missM }) => missM));
    const noiseM = median(own.map((each) => each.noiseM));
    // The survey's error leaves no trace in a burst, but echoes do, and the extractor then claims less than noise allows.
    const misfitM = Math.sqrt(Math.max(0, median(own.map(({ claimedM }) => claimedM ** 2)) - surveySigmaM ** 2));
    const isMisfit = scatterM < BEYOND_NOISE * misfitM;
    return { isMisfit, count: own.length, scatter: robustSigma(own.map(({ miss }) => miss)), scatterM, noiseM };
  };
  const [lengths, directions] = [scatterOf(false), scatterOf(true)];
  if (lengths.count === 0 || directions.count === 0) return undefined;
  const [better, worse] = [lengths, directions].sort((a, b) => a.scatterM - b.scatterM);
  const isNoise = worse.scatterM < Math.max(BEYOND_NOISE * worse.noiseM, surveySigmaM);
  return {
    cause: isNoise ? "noise" : worse.isMisfit || worse.scatterM > BEYOND_SURVEY * better.scatterM ? "echoes" : "survey",
    pathScatterM: lengths.scatter,
    directionScatterDeg: degrees(directions.scatter),
    surveyAtMostM: better.scatterM,
  };
}
