import { setTimeout as sleep } from "node:timers/promises";
import { readBoard } from "../../drivers/ris/index.js";
import type { RisBoard } from "../acquire/devices.js";
import type { Health } from "../acquire/health.js";
import { type Bench, type BenchOptions, openBench, planFor } from "../bench/open.js";
import { createEstimator } from "../estimate/estimator.js";
import { makeCodebook } from "../model/codebook.js";
import { codeOf, partsOf } from "../model/errors.js";
import type { Fix } from "../model/fix.js";
import { withPilots } from "../model/link.js";
import type { Reflections } from "../model/reflections.js";
import type { Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import { CHECKS, type Check, type Finding, failed, passed, skipped } from "./finding.js";
import { checkAccuracy, checkPosition, checkSwitching } from "./position.js";
import { checkCarrier, checkFaults, checkLatency, checkLevels, checkPilots, checkRate } from "./signal.js";

/** A real radio's stream is watched this long before its rate is judged. */
const WATCH_MS = 1000;
/** Enough to judge the signal when there is no panel to switch. */
const FEW_PROFILES = 4;

export interface Visit extends Pick<BenchOptions, "sim" | "seed" | "signal"> {
  /** As its file has it. */
  readonly testbed: Testbed;
  /** With the calibration, if there is one. */
  readonly setup: Setup;
  report(finding: Finding): void;
}

/** Stands in for a board that cannot be opened, so that the radio can still be checked. */
const absentBoard = (reflections: Reflections): RisBoard => ({
  name: "absent board",
  reflections,
  settleS: 0,
  open: async () => "none",
  setPattern: async () => undefined,
  close: async () => undefined,
});

function failure(check: Check, error: unknown): Finding {
  const { problem, remedy } = partsOf(error);
  return failed(check, problem, remedy);
}

/** Reports on the board and the radio. Resolves to the bench if the radio streams, with the board or without. */
async function open(visit: Visit, reflections: Reflections): Promise<{ bench?: Bench; boardWorks: boolean }> {
  const { testbed, sim, seed, signal, report } = visit;
  let boardWorks = false;
  const onHealth = ({ board }: Health): void => {
    if (board.state !== "ok" || boardWorks) return;
    boardWorks = true;
    report(passed("board", board.detail));
  };
  try {
    const bench = await openBench({ testbed, sim, seed, signal, onHealth }).catch((error) => {
      if (boardWorks) throw error;
      report(failure("board", error));
      const stepped = { ...testbed, radio: { ...testbed.radio, switching: "stepped" as const } };
      return openBench({ testbed: stepped, sim, seed, signal, board: absentBoard(reflections) });
    });
    report(passed("radio", sim ? "Samples come from the simulated radio." : bench.health.radio.detail));
    return { bench, boardWorks };
  } catch (error) {
    // An open board may turn out to hold less than its description says.
    report(failure(codeOf(error) === "PLAN_DOES_NOT_FIT" ? "pilots" : "radio", error));
    return { boardWorks };
  }
}

/** Sends one burst and reports on the signal. Resolves to its fix, if the board took part. */
async function measure(visit: Visit, bench: Bench, boardWorks: boolean): Promise<Fix | undefined> {
  const { testbed, setup, signal, report } = visit;
  const planned = bench.plan;
  const codebook = makeCodebook(
    testbed,
    bench.reflections,
    boardWorks ? {} : { codebook: "random", count: FEW_PROFILES },
  );
  if (!visit.sim) await sleep(WATCH_MS, undefined, { signal });
  const burst = await bench.acquire(codebook, { signal }).catch((error) => report(failure("pilots", error)));
  if (burst) report(boardWorks ? checkPilots(planned, bench.plan) : passed("pilots", "They come back."));
  report(checkRate(testbed, bench.radioReport));
  if (!burst?.quality) return undefined;
  const { faults } = bench.health;
  report(checkLatency(burst.quality));
  report(checkLevels(burst.quality, faults));
  report(checkCarrier(testbed, burst.quality));
  report(checkFaults(faults));
  if (!boardWorks) return undefined;
  const fix = createEstimator(setup).estimate(burst);
  report(checkSwitching(fix));
  report(checkPosition(fix));
  return fix;
}

/** Walks the bench from the board to the accuracy, and reports each of those checks once, in order. */
export async function walkBench({ report: tell, ...rest }: Visit): Promise<void> {
  const { testbed, setup } = rest;
  let next = CHECKS.indexOf("board");
  const report = (finding: Finding): void => {
    const place = CHECKS.indexOf(finding.check);
    for (const check of CHECKS.slice(next, place)) tell(skipped(check, "A failure above is in the way."));
    next = place + 1;
    tell(finding);
  };
  const visit = { ...rest, report };
  const planned = planFor(testbed);
  const reflections = readBoard(testbed).reflection;
  const { bench, boardWorks } = await open(visit, reflections);
  const fix = await (bench && measure(visit, bench, boardWorks).finally(() => bench.close()));
  const asSent = withPilots(setup.testbed, (fix && bench ? bench.plan : planned).symbols, bench?.sentGainDb);
  report(checkAccuracy(asSent, makeCodebook(testbed, reflections).profiles, fix));
}
