import type { Burst } from "../../model/burst.js";
import { observationOf } from "../../model/burst.js";
import { InputError } from "../../model/errors.js";
import type { Profiles } from "../../model/profiles.js";
import type { BurstNotes } from "../capture/index.js";
import { checkSurveyCount, readSurvey, type SurveyPoint } from "../formats/survey.js";
import { listSome } from "./folders.js";
import type { Import } from "./importer.js";

/** Data without times gets a burst every second, so that it can be replayed. */
const UNTIMED_PERIOD_S = 1;

export type InputKind = "sweeps" | "matrices" | "recordings";

function kindOf(path: string): InputKind {
  if (/\.(mat|npy)$/i.test(path)) return "matrices";
  return /\.sigmf(-meta|-data|\.\w+)?$/i.test(path) ? "recordings" : "sweeps";
}

/** One import takes one kind of data, told by the files' names. */
export function inputKind(paths: readonly string[]): InputKind {
  const other = paths.find((path) => kindOf(path) !== kindOf(paths[0]));
  if (other === undefined) return kindOf(paths[0]);
  throw new InputError(
    "BAD_USAGE",
    `${paths[0]} and ${other} are different kinds of data.`,
    "Import one kind at a time.",
  );
}

/** The survey's row for each folder, if the survey names folders at all. Otherwise rows go by their order. */
function byName(points: readonly SurveyPoint[], path: string, names: readonly string[]): SurveyPoint[] | undefined {
  const rows = names.map((name) => points.filter((point) => point.name?.toLowerCase() === name.toLowerCase()));
  if (rows.every((found) => found.length === 0)) return undefined;
  const unclear = names.filter((_, burst) => rows[burst].length !== 1);
  if (unclear.length === 0) return rows.flat();
  throw new InputError(
    "BAD_SURVEY",
    `${path} names some of the folders, but has no row, or several, for ${listSome(unclear)}.`,
    "Give each folder one row.",
  );
}

/** The bursts as a capture keeps them: with their profiles, a time, labels, and the truth from a survey file. */
export async function* annotate(
  imported: Import,
  profiles: Profiles,
  surveyPath: string | undefined,
): AsyncGenerator<Burst & BurstNotes> {
  const { names } = imported;
  let points: readonly SurveyPoint[] = [];
  if (surveyPath !== undefined) {
    points = readSurvey(surveyPath);
    points = (names && byName(points, surveyPath, names)) ?? points;
    if (names) checkSurveyCount(points, surveyPath, names.length, "the import");
  }
  const startS = Date.now() / 1000;
  let index = 0;
  for await (const { source, timeS, ...observation } of imported.bursts) {
    const point: SurveyPoint | undefined = points[index];
    // Bursts without times of their own are independent, so no track runs through them.
    const labels = {
      source,
      name: point?.name ?? names?.[index],
      note: point?.note,
      resetTracker: timeS === undefined || undefined,
    };
    const truth = point && { position: point.position };
    yield {
      ...observation,
      ...observationOf(imported.testbed, profiles, observation.y, observation.columnTimesS),
      timeS: timeS ?? startS + index * UNTIMED_PERIOD_S,
      truth,
      labels,
    };
    index++;
  }
  if (surveyPath !== undefined) checkSurveyCount(points, surveyPath, index, "the import");
}
