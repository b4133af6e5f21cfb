import type { RisBoard } from "../acquire/devices.js";
import type { Log } from "../acquire/health.js";
import { type BenchOptions, type OpenBench, openBench } from "../bench/open.js";
import { benchOf } from "../model/bench.js";
import { errorFrom, partsOf, type RislabError } from "../model/errors.js";
import type { Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import { endsOf } from "../model/testbed/radio.js";
import { type Check, type Finding, failed, failedFor, failure, passed } from "./finding.js";

export interface Visit extends Pick<BenchOptions, "sim" | "seed" | "signal"> {
  /** As its file has it. */
  readonly testbed: Testbed;
  /** With the calibration, if there is one. */
  readonly setup: Setup;
  /** Roughly where the first receiver is. The simulator knows. */
  readonly near?: Vec3;
  report(finding: Finding): void;
}

/** Names the panel in a finding, where the testbed lists them. */
export const ofPanel =
  (testbed: Testbed, index: number) =>
  (finding: Finding): Finding => ({ ...finding, panel: testbed.panels && benchOf(testbed).panels[index].name });

export const ofReceiver =
  ({ receivers }: Testbed, index: number) =>
  (finding: Finding): Finding => ({ ...finding, receiver: receivers?.[index].name });

/** Stands in for a board that cannot be opened, so that the radio can still be checked. */
const absentBoard = (reflections: Reflections): RisBoard => ({
  name: "absent board",
  reflections,
  settleS: 0,
  open: async () => "none",
  setPattern: async () => undefined,
  close: async () => undefined,
});

/** What opening a bench can fail at besides its radio. An open board may hold less than its description says. */
const CHECK_OF_CODE: Readonly<Record<string, Check>> = { PLAN_DOES_NOT_FIT: "pilots", RADIO_RATE: "rate" };

/** What the bench last said of each of its boards and radios, which it names where it has several. */
class Statuses implements Log {
  private readonly lines: { readonly ok: boolean; readonly text: string }[] = [];

  info(text: string): void {
    this.lines.push({ ok: true, text });
  }

  warn(text: string): void {
    this.lines.push({ ok: false, text });
  }

  of(check: Check, name: string): Finding | undefined {
    const line = this.lines.findLast(({ text }) => text.startsWith(`${name}: `));
    const words = line?.text.slice(`${name}: `.length);
    return words === undefined ? undefined : line?.ok ? passed(check, words) : failedFor(check, words);
  }
}

/** An open bench, or what kept it from opening. */
type Opening =
  { readonly bench: OpenBench; readonly error?: never } | { readonly bench?: never; readonly error: RislabError };

function silent(testbed: Testbed, receiver: string): Finding {
  const address = endsOf(testbed).find(({ name }) => name === receiver)?.rx;
  return failed(
    "radio",
    `No samples come from ${address}.`,
    `Start its flowgraph (see "rislab flowgraph --end ${receiver}").`,
  );
}

function radioFindings({ testbed, sim }: Visit, { bench, error }: Opening, statuses: Statuses): Finding[] {
  const { receivers } = benchOf(testbed);
  const beyond = error && CHECK_OF_CODE[error.code];
  const each = receivers.map(({ name }, index) => {
    const own = receivers.length > 1 ? statuses.of("radio", name) : undefined;
    const shared = bench ? passed("radio", bench.health.radio.detail) : failure("radio", error);
    // When none streams, the bench gives only the first one's complaint.
    const alsoSilent = index > 0 && error?.code === "RADIO_SILENT" ? silent(testbed, name) : undefined;
    const finding = beyond ? passed("radio", "It answers.") : (own ?? alsoSilent ?? shared);
    const detail = sim && finding.status === "ok" ? "Samples come from the simulated radio." : finding.detail;
    return ofReceiver(testbed, index)({ ...finding, detail });
  });
  return beyond ? [...each, failure(beyond, error)] : each;
}

/** Reports on the boards and the radios. Resolves to the bench if a radio streams, with the boards or without. */
export async function openDevices(
  visit: Visit,
  reflections: readonly Reflections[],
): Promise<{ bench?: OpenBench; boardsWork: boolean }> {
  const { testbed, setup, sim, seed, signal, report } = visit;
  const { panels } = benchOf(testbed);
  const statuses = new Statuses();
  const attempt = (options: Partial<BenchOptions>): Promise<Opening> =>
    openBench({ testbed, setup, sim, seed, signal, log: statuses, ...options }).then(
      (bench) => ({ bench }),
      (error) => ({ error: errorFrom(partsOf(error)) }),
    );
  let working: Finding | undefined;
  const first = await attempt({
    onHealth({ board }) {
      if (board.state === "ok") working ??= passed("board", board.detail);
    },
  });
  const boards = panels.map(
    ({ name }) => (panels.length > 1 ? statuses.of("board", name) : working) ?? failure("board", first.error),
  );
  const boardsWork = boards.some(({ status }) => status === "ok");
  const stepped = { ...testbed, radio: { ...testbed.radio, switching: "stepped" as const } };
  const last = boardsWork ? first : await attempt({ testbed: stepped, boards: reflections.map(absentBoard) });
  // What fails alike with the boards and without is no fault of theirs, nor of the radio, which was never reached.
  if (!boardsWork && last.error && last.error.message === first.error?.message) throw last.error;
  for (const [panel, finding] of boards.entries()) report(ofPanel(testbed, panel)(finding));
  radioFindings(visit, last, statuses).forEach(report);
  return { bench: last.bench, boardsWork };
}
