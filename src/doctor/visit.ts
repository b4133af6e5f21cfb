import type { RisBoard } from "../acquire/devices.js";
import type { Health, Log } from "../acquire/health.js";
import { type BenchOptions, type OpenBench, openBench } from "../bench/open.js";
import { benchOf } from "../model/bench.js";
import { errorFrom, partsOf } from "../model/errors.js";
import type { Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import { type Check, type Finding, failedFor, failure, passed } from "./finding.js";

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

/** Reports on the boards and the radios. Resolves to the bench if a radio streams, with the boards or without. */
export async function openDevices(
  visit: Visit,
  reflections: readonly Reflections[],
): Promise<{ bench?: OpenBench; boardsWork: boolean }> {
  const { testbed, setup, sim, seed, signal, report } = visit;
  const { panels, receivers } = benchOf(testbed);
  const log = new Statuses();
  let working: Finding | undefined;
  const onHealth = ({ board }: Health): void => {
    if (board.state === "ok") working ??= passed("board", board.detail);
  };
  const attempt = (options: Partial<BenchOptions>) =>
    openBench({ testbed, setup, sim, seed, signal, log, ...options }).then(
      (bench) => ({ bench, error: undefined }),
      (error: unknown) => ({ bench: undefined, error: errorFrom(partsOf(error)) }),
    );

  const first = await attempt({ onHealth });
  const boardOf = (name: string): Finding =>
    (panels.length > 1 ? log.of("board", name) : working) ?? failure("board", first.error);
  const boards = panels.map(({ name }, panel) => ofPanel(testbed, panel)(boardOf(name)));
  boards.forEach(report);
  const boardsWork = boards.some(({ status }) => status === "ok");
  const stepped = { ...testbed, radio: { ...testbed.radio, switching: "stepped" as const } };
  const { bench, error } = boardsWork
    ? first
    : await attempt({ testbed: stepped, boards: reflections.map(absentBoard) });

  const check = CHECK_OF_CODE[error?.code ?? ""] ?? "radio";
  for (const [index, { name }] of receivers.entries()) {
    const named = receivers.length > 1 ? log.of("radio", name) : undefined;
    const whole = bench
      ? passed("radio", bench.health.radio.detail)
      : check === "radio"
        ? failure(check, error)
        : passed("radio", "It answers.");
    const finding = check === "radio" ? (named ?? whole) : whole;
    const simulated = sim && finding.status === "ok";
    report(ofReceiver(testbed, index)(simulated ? passed("radio", "Samples come from the simulated radio.") : finding));
  }
  if (check !== "radio") report(failure(check, error));
  return { bench, boardsWork };
}
