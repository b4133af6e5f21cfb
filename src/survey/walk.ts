import { planSurvey } from "../../calibration/geometry/advice.js";
import { checkPointCount, groupStations, type Station, type SurveyedBurst } from "../../calibration/stations.js";
import { type BenchOptions, openBench } from "../bench/open.js";
import { CaptureWriter, refuseCapture } from "../files/capture/index.js";
import { readSurvey } from "../files/formats/survey.js";
import { makeCodebooks } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import { toPanel, type Vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { formatPoint } from "../model/words.js";

/** The person who carries the receiver. */
export interface Operator {
  /** Resolves to where the receiver stands, or to their choice not to go there. */
  confirm(wanted: Vec3): Promise<Vec3 | "skip" | "done">;
  close(): void;
}

export interface Walk {
  /** A file of the points to visit. Without it, `points` are suggested. */
  readonly survey?: string;
  readonly points: number;
  /** At each point. */
  readonly bursts: number;
  /** The capture that keeps them. */
  readonly record?: string;
  readonly force?: boolean;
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

/** Different profiles from burst to burst let single elements be told apart. */
const MOST_CODEBOOKS = 4;

function stopsFor(declared: Testbed, { survey, points }: Walk): Stop[] {
  const listed: Stop[] = survey ? readSurvey(survey) : planSurvey(declared, points).map((position) => ({ position }));
  if (listed.length === 0) {
    throw new InputError("BAD_USAGE", "ue.region leaves no point to suggest.", "List the points with --survey.");
  }
  const behind = listed.find(({ position }) => toPanel(declared.ris, position)[1] <= 0);
  if (behind) {
    const where = `${survey}, row ${behind.row}: ${formatPoint(behind.position)}`;
    throw new InputError("BAD_SURVEY", `${where} does not lie in front of the panel.`, "Correct the row.");
  }
  return listed.filter(({ position }, i) => position.join() !== listed[i - 1]?.position.join());
}

/** Takes bursts at each point of the survey, or of a suggested one. */
export async function walkSurvey(options: BenchOptions, walk: Walk, company: Company): Promise<Station[]> {
  const { testbed: declared, signal } = options;
  const stops = stopsFor(declared, walk);
  checkPointCount(new Set(stops.map(({ position }) => position.join())).size);
  if (walk.record && !walk.force) refuseCapture(walk.record);
  const entries: SurveyedBurst[] = [];
  const bench = await openBench(options);
  const operator = company.operator?.();
  let capture: CaptureWriter | undefined;
  try {
    const header = { testbed: declared, description: "Calibration survey" };
    if (walk.record) capture = await CaptureWriter.open(walk.record, header, walk.force ? "replace" : "new");
    const reflections = bench.panels.map((panel) => panel.reflections);
    const codebooks = Array.from({ length: Math.min(walk.bursts, MOST_CODEBOOKS) }, (_, i) =>
      makeCodebooks(declared, reflections, { codebook: "random", seed: declared.profiles.seed + i }),
    );
    for (const [i, stop] of stops.entries()) {
      const place = `${stop.name ? `${stop.name}, ` : ""}${formatPoint(stop.position)}`;
      company.remark(
        `Point ${i + 1} of ${stops.length}: ${operator ? "put the receiver at" : "the receiver moves to"} ${place}.`,
      );
      const position = operator ? await operator.confirm(stop.position) : stop.position;
      if (position === "done") break;
      if (position === "skip") continue;
      bench.sim?.moveTo(position);
      for (let taken = 0; taken < walk.bursts; taken++) {
        const codebook = codebooks[Math.floor((taken * codebooks.length) / walk.bursts)];
        const [burst] = await bench.measure(codebook, { signal });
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
  if (entries.length > 0) return groupStations(entries);
  throw new InputError("NO_POINTS", "No point was measured.", "Confirm at least one with Enter on standard input.");
}
