import { on } from "node:events";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { planSurvey } from "../../calibration/geometry/advice.js";
import { checkPointCount, groupStations, type Station } from "../../calibration/stations.js";
import { openBench } from "../bench/open.js";
import { CaptureWriter, refuseCapture } from "../files/capture/index.js";
import { readSurvey } from "../files/formats/survey.js";
import { makeCodebook } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import { toPanel, type Vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { counted, formatPoint, readPoint } from "../model/words.js";
import { createLog } from "./log.js";
import { remark, shellWord } from "./output.js";

export interface LiveFlags {
  readonly sim?: string;
  readonly seed: number;
  readonly survey?: string;
  readonly points: number;
  readonly bursts: number;
  readonly record?: string;
  readonly force?: boolean;
}

type Keyboard = Readable & { readonly isTTY?: boolean };

interface Stop {
  readonly position: Vec3;
  readonly row?: number;
  readonly name?: string;
}

/** Different profiles from burst to burst let single elements be told apart. */
const MOST_CODEBOOKS = 4;

function stopsFor(declared: Testbed, { survey, points }: LiveFlags): Stop[] {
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

/** The person who carries the receiver. `confirm` resolves to where it stands, or to their choice not to go there. */
function listenToUser(input: Keyboard, signal?: AbortSignal) {
  const lines = createInterface({ input, terminal: false });
  const listen = () => on(lines, "line", { close: ["close"], signal });
  let heard = listen();
  let ended = false;
  lines.once("close", () => {
    ended = true;
  });
  return {
    async confirm(wanted: Vec3): Promise<Vec3 | "skip" | "done"> {
      // A key pressed twice must not confirm a point that nobody has walked to. A script's answers are kept.
      if (input.isTTY && !ended) {
        await heard.return?.();
        heard = listen();
      }
      for (;;) {
        remark('Press Enter when it is there, or type where it really is as x,y,z, or "skip", or "done".');
        const { done, value } = await heard.next();
        const answer = done ? "done" : String(value[0]).trim().toLowerCase();
        if (answer === "skip" || answer === "done") return answer;
        const position = answer === "" ? wanted : readPoint(answer);
        if (position) return position;
        remark(`${JSON.stringify(answer)} is none of those.`);
      }
    },
    close(): void {
      lines.close();
      input.destroy();
    },
  };
}

/** Takes bursts at each point of the survey, or of a suggested one. The simulated receiver moves by itself. */
export async function surveyLive(
  declared: Testbed,
  flags: LiveFlags,
  { input, signal }: { readonly input?: Keyboard; readonly signal?: AbortSignal } = {},
): Promise<Station[]> {
  const stops = stopsFor(declared, flags);
  checkPointCount(new Set(stops.map(({ position }) => position.join())).size);
  if (flags.record && !flags.force) refuseCapture(flags.record);
  const entries: Parameters<typeof groupStations>[0][number][] = [];
  const bench = await openBench({
    testbed: declared,
    sim: flags.sim !== undefined,
    seed: flags.seed,
    log: createLog(),
    signal,
  });
  const user = bench.sim ? undefined : listenToUser(input ?? process.stdin, signal);
  let capture: CaptureWriter | undefined;
  try {
    const header = { testbed: declared, description: "Calibration survey" };
    if (flags.record) capture = await CaptureWriter.open(flags.record, header, flags.force ? "replace" : "new");
    const codebooks = Array.from({ length: Math.min(flags.bursts, MOST_CODEBOOKS) }, (_, i) =>
      makeCodebook(declared, bench.reflections, { codebook: "random", seed: declared.profiles.seed + i }),
    );
    for (const [i, stop] of stops.entries()) {
      const place = `${stop.name ? `${stop.name}, ` : ""}${formatPoint(stop.position)}`;
      remark(`Point ${i + 1} of ${stops.length}: ${user ? "put the receiver at" : "the receiver moves to"} ${place}.`);
      const position = user ? await user.confirm(stop.position) : stop.position;
      if (position === "done") break;
      if (position === "skip") continue;
      bench.sim?.moveTo(position);
      for (let taken = 0; taken < flags.bursts; taken++) {
        const codebook = codebooks[Math.floor((taken * codebooks.length) / flags.bursts)];
        const burst = await bench.acquire(codebook, { signal });
        await capture?.append(burst, { truth: { position } });
        entries.push({ position, row: stop.row, shot: () => burst });
      }
    }
  } finally {
    user?.close();
    await bench.close();
    await capture?.close();
    if (flags.record && entries.length > 0) {
      remark(
        `Saved ${counted(entries.length, "burst")}. To fit them later: rislab calibrate ${shellWord(flags.record)}`,
      );
    }
  }
  if (entries.length > 0) return groupStations(entries);
  throw new InputError("NO_POINTS", "No point was measured.", "Confirm at least one with Enter on standard input.");
}
