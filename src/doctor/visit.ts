import type { RisBoard } from "../acquire/devices.js";
import type { Health } from "../acquire/health.js";
import { type BenchOptions, type OpenBench, openBench } from "../bench/open.js";
import { benchOf } from "../model/bench.js";
import { codeOf } from "../model/errors.js";
import type { Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import { type Check, type Finding, failure, passed } from "./finding.js";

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

/** Reports on the boards and the radios. Resolves to the bench if a radio streams, with the boards or without. */
export async function openDevices(
  visit: Visit,
  reflections: readonly Reflections[],
): Promise<{ bench?: OpenBench; boardsWork: boolean }> {
  const { testbed, sim, seed, signal, report } = visit;
  let boardsWork = false;
  const onHealth = ({ board }: Health): void => {
    if (board.state !== "ok" || boardsWork) return;
    boardsWork = true;
    report(passed("board", board.detail));
  };
  try {
    const bench = await openBench({ testbed, sim, seed, signal, onHealth }).catch((error) => {
      if (boardsWork) throw error;
      report(failure("board", error));
      const stepped = { ...testbed, radio: { ...testbed.radio, switching: "stepped" as const } };
      return openBench({ testbed: stepped, sim, seed, signal, board: absentBoard(reflections[0]) });
    });
    report(passed("radio", sim ? "Samples come from the simulated radio." : bench.health.radio.detail));
    return { bench, boardsWork };
  } catch (error) {
    const check = CHECK_OF_CODE[codeOf(error) ?? ""] ?? "radio";
    if (check === "rate") report(passed("radio", "It answers."));
    report(failure(check, error));
    return { boardsWork };
  }
}
