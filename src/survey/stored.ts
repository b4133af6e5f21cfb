import type { SurveyedBurst } from "../../calibration/stations.js";
import { CaptureReader } from "../files/capture/reader.js";
import { checkSurveyCount, readSurvey, type SurveyOptions } from "../files/formats/survey.js";
import type { BurstSource } from "../files/source.js";
import { benchOf } from "../model/bench.js";
import { InputError } from "../model/errors.js";
import type { Testbed } from "../model/testbed/index.js";

const usage = (problem: string, remedy: string): InputError => new InputError("BAD_USAGE", problem, remedy);

/** A survey file, and how to read it. */
export interface Survey extends SurveyOptions {
  readonly path: string;
}

/** The receiver that is carried round: the one named, else the first. Undefined where the testbed names none. */
export function carriedReceiver(testbed: Testbed, name?: string): string | undefined {
  const names = testbed.receivers && benchOf(testbed).receivers.map((receiver) => receiver.name);
  if (name === undefined || names?.includes(name)) return name ?? names?.[0];
  throw usage(
    `The testbed has no receiver "${name}".`,
    names ? `Name one of ${names.join(", ")}.` : "Leave out --receiver.",
  );
}

/** Whether a capture says that the simulator made it. */
export function isSimulated({ description: { kind, path } }: BurstSource): boolean {
  if (kind !== "capture") return false;
  const capture = new CaptureReader(path);
  capture.close();
  return /\bsimulated (bench|calibration)/i.test(capture.meta.description ?? "");
}

interface Choice {
  /** A row for each burst. Without it, a capture's own positions count. */
  readonly survey?: Survey;
  readonly receiver?: string;
  remark(sentence: string): void;
}

/** Each stored burst of one receiver with its place. Damaged ones are passed over. */
export function storedBursts(source: BurstSource, { survey, receiver, remark }: Choice): SurveyedBurst[] {
  const { kind, path } = source.description;
  const points = survey && readSurvey(survey.path, { ...survey, bursts: source.count });
  if (survey && points) checkSurveyCount(points, survey.path, source.count, path);
  return Array.from({ length: source.count }, (_, index) => {
    const read = () => {
      const burst = source.read(index);
      if ("damage" in burst) throw new InputError("CAPTURE_DAMAGED", burst.damage, "Try again.");
      return burst;
    };
    const stored = kind === "capture" ? source.read(index) : undefined;
    if (stored && "damage" in stored) {
      remark(stored.damage);
      return [];
    }
    if (stored?.receiver !== undefined && stored.receiver !== receiver) return [];
    const position = points?.[index].position ?? stored?.truth?.position;
    if (position) return [{ position, row: points?.[index].row, read }];
    throw usage(`${path} does not say where the receiver stood.`, "Add --survey with a row of x,y,z for each burst.");
  }).flat();
}
