import { groupStations, type Station } from "../../calibration/stations.js";
import { checkSurveyCount, readSurvey } from "../files/formats/survey.js";
import type { BurstSource } from "../files/source.js";
import { InputError } from "../model/errors.js";

const usage = (problem: string, remedy: string): InputError => new InputError("BAD_USAGE", problem, remedy);

/** A capture may hold its own surveyed positions. Its damaged bursts are passed over. */
export function storedStations(
  source: BurstSource,
  path: string,
  surveyPath: string | undefined,
  remark: (sentence: string) => void,
): Station[] {
  const survey = surveyPath === undefined ? undefined : readSurvey(surveyPath);
  if (survey && surveyPath) checkSurveyCount(survey, surveyPath, source.count, path);
  const entries = Array.from({ length: source.count }, (_, index) => {
    const read = () => {
      const burst = source.read(index);
      if ("damage" in burst) throw new InputError("CAPTURE_DAMAGED", burst.damage, "Try again.");
      return burst;
    };
    const stored = source.description.kind === "capture" ? source.read(index) : undefined;
    if (stored && "damage" in stored) {
      remark(stored.damage);
      return [];
    }
    const position = survey?.[index].position ?? stored?.truth?.position;
    if (position) return [{ position, row: survey?.[index].row, read }];
    throw usage(`${path} does not say where the receiver stood.`, "Add --survey with a row of x,y,z for each burst.");
  }).flat();
  if (entries.length === 0) throw usage(`${path} holds no usable burst.`, "Check that it is the file you meant.");
  return groupStations(entries);
}
