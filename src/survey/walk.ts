import { planSurvey } from "../../calibration/geometry/advice.js";
import { checkPointCount, type SurveyedBurst } from "../../calibration/stations.js";
import { type BenchOptions, type OpenBench, openBench } from "../bench/open.js";
import { CaptureWriter, refuseCapture } from "../files/capture/index.js";
import { readSurvey } from "../files/formats/survey.js";
import { benchOf } from "../model/bench.js";
import type { Burst } from "../model/burst.js";
import { type Codebook, makeCodebooks } from "../model/codebook.js";
import { InputError, RislabError } from "../model/errors.js";
import type { Vec3 } from "../model/geometry.js";
import { checkPlace } from "../model/sense.js";
import { indices } from "../model/statistics.js";
import type { Testbed } from "../model/testbed/index.js";
import { formatPoint } from "../model/words.js";
import type { Survey } from "./stored.js";

/** The person who carries the receiver. */
export interface Operator {
  /** Resolves to where the receiver stands, or to their choice not to go there. */
  confirm(wanted: Vec3): Promise<Vec3 | "skip" | "done">;
  close(): void;
}

export interface Walk {
  /** The points to visit. Without it, `points` are suggested. */
  readonly survey?: Survey;
  readonly points?: number;
  /** At each point. */
  readonly bursts: number;
  /** One for each panel, in place of random ones. */
  readonly codebooks?: readonly Codebook[];
  readonly receiver?: string;
  /** The capture that keeps the bursts. */
  readonly record?: string;
  readonly force?: boolean;
  /** The points that `record` already holds, when this walk adds to it. */
  readonly taken?: readonly Vec3[];
}

interface Company {
  /** Called once the bench is open. Without an operator, the simulated receiver moves by itself. */
  operator?(): Operator;
  remark(sentence: string): void;
  /** Told how many bursts the capture holds, however the walk ends. */
  saved?(bursts: number): void;
}

interface Stop {
  readonly position: Vec3;
  readonly row?: number;
  readonly name?: string;
}

export const POINTS_A_PANEL = 8;
/** Different profiles from burst to burst let single elements be told apart. */
const MOST_CODEBOOKS = 4;

function stopsFor(declared: Testbed, { survey, points, taken = [] }: Walk): Stop[] {
  const filed = survey && readSurvey(survey.path, survey);
  for (const { position, row } of filed ?? []) checkPlace(declared, position, `${survey?.path}, row ${row}`);
  const listed: readonly Stop[] =
    filed ??
    planSurvey(declared, points ?? POINTS_A_PANEL * benchOf(declared).panels.length, taken).map((position) => ({
      position,
    }));
  const stops = listed.filter(
    ({ position }, i) => ![listed[i - 1]?.position, ...taken].some((other) => `${other}` === `${position}`),
  );
  checkPointCount(new Set([...taken, ...stops.map(({ position }) => position)].map(String)).size);
  if (stops.length > 0) return stops;
  if (survey) throw new InputError("BAD_USAGE", `Every point of ${survey.path} has been measured.`, "Add rows to it.");
  throw new InputError("BAD_USAGE", "ue.region leaves no point to suggest.", "List the points with --survey.");
}

/** Asks until the answer makes sense as a place. */
async function placeFrom(operator: Operator, declared: Testbed, wanted: Vec3, { remark }: Company) {
  for (;;) {
    const answer = await operator.confirm(wanted);
    try {
      if (typeof answer !== "string") checkPlace(declared, answer, "That point");
      return answer;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      remark(error.message);
    }
  }
}

/** A receiver that is restarting misses a burst or two. */
const MOST_UNHEARD = 20;

async function burstAt(
  bench: OpenBench,
  codebooks: readonly Codebook[],
  receiver?: string,
  signal?: AbortSignal,
): Promise<Burst> {
  for (let tries = 0; tries < MOST_UNHEARD; tries++) {
    const heard = (await bench.measure(codebooks, { signal })).find(
      (burst) => (burst.receiver ?? receiver) === receiver,
    );
    if (heard) return heard;
  }
  const problem = `The receiver ${receiver} heard none of ${MOST_UNHEARD} bursts.`;
  throw new RislabError("RECEIVER_SILENT", problem, "Check its flowgraph, or name another with --receiver.");
}

/** Takes bursts at each point of the survey, or of a suggested one. */
export async function walkSurvey(options: BenchOptions, walk: Walk, company: Company): Promise<SurveyedBurst[]> {
  const { testbed: declared, sim, signal } = options;
  const stops = stopsFor(declared, walk);
  const mode = walk.taken ? "append" : walk.force ? "replace" : "new";
  if (walk.record && mode === "new") refuseCapture(walk.record);
  const entries: SurveyedBurst[] = [];
  const bench = await openBench(options);
  const operator = company.operator?.();
  let capture: CaptureWriter | undefined;
  try {
    const header = { testbed: declared, description: sim ? "Simulated calibration survey" : "Calibration survey" };
    if (walk.record) capture = await CaptureWriter.open(walk.record, header, mode);
    const reflections = bench.panels.map((panel) => panel.reflections);
    const random = (i: number) =>
      makeCodebooks(declared, reflections, { codebook: "random", seed: declared.profiles.seed + i });
    const shown = walk.codebooks ? [walk.codebooks] : indices(Math.min(walk.bursts, MOST_CODEBOOKS)).map(random);
    for (const [i, stop] of stops.entries()) {
      const place = `${stop.name ? `${stop.name}, ` : ""}${formatPoint(stop.position)}`;
      const receiver = walk.receiver ?? "the receiver";
      company.remark(
        `Point ${i + 1} of ${stops.length}: ${operator ? `put ${receiver} at` : `${receiver} moves to`} ${place}.`,
      );
      const position = operator ? await placeFrom(operator, declared, stop.position, company) : stop.position;
      if (position === "done") break;
      if (position === "skip") continue;
      bench.sim?.moveTo(position);
      for (let taken = 0; taken < walk.bursts; taken++) {
        const burst = await burstAt(
          bench,
          shown[Math.floor((taken * shown.length) / walk.bursts)],
          walk.receiver,
          signal,
        );
        await capture?.append(burst, { truth: { position } });
        entries.push({ position, row: stop.row, read: () => burst });
      }
    }
  } finally {
    operator?.close();
    await bench.close();
    await capture?.close();
    if (capture && entries.length > 0) company.saved?.(entries.length);
  }
  if (entries.length > 0) return entries;
  throw new InputError("NO_POINTS", "No point was measured.", "Confirm at least one with Enter on standard input.");
}
