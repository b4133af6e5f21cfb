import { setTimeout as sleep } from "node:timers/promises";
import { readBoard } from "../../drivers/ris/index.js";
import { type OpenBench, planFor } from "../bench/open.js";
import { plannedSegments } from "../bounds/segments.js";
import { createEstimator } from "../estimate/estimator.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import type { Burst } from "../model/burst.js";
import { type Codebook, makeCodebooks } from "../model/codebook.js";
import { codeOf } from "../model/errors.js";
import type { Fix } from "../model/fix.js";
import type { Reflections } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import { checkAccuracy, type Sending } from "./accuracy.js";
import { BLOCKED, type Finding, failed, failure, passed, skipped } from "./finding.js";
import { checkCrosstalk, checkHops, checkPosition, checkSwitching } from "./position.js";
import { checkCarrier, checkFaults, checkLatency, checkLevels, checkPilots, checkRate, checkStep } from "./signal.js";
import { ofPanel, ofReceiver, type Visit } from "./visit.js";
import { checkWiring } from "./wiring.js";

/** A real radio's stream is watched this long before its rate is judged. */
const WATCH_MS = 1000;
/** Enough to judge the signal when there is no panel to switch. */
const FEW_PROFILES = 4;

export const reflectionsOf = (testbed: Testbed): Reflections[] =>
  benchOf(testbed).panels.map((_, panel) => readBoard(narrowedTo(testbed, panel)).reflection);

/** How a burst would be sent, by the testbed alone. */
export function planned(testbed: Testbed, codebooks: readonly Codebook[], gainDb?: number): Sending {
  const profiles = codebooks.map((codebook) => codebook.profiles);
  const plan = planFor(testbed);
  const bench = { testbed, boards: reflectionsOf(testbed), sync: plan.sync };
  return { plan, gainDb, segmentsFor: (position) => plannedSegments(bench, profiles, position) };
}

function judgeSignal({ testbed }: Visit, bench: OpenBench, bursts: readonly Burst[]): Finding[] {
  const { faults } = bench.health;
  const eachBurst = bursts.flatMap(({ quality, receiver }) => {
    const found = quality ? [checkLatency(quality), checkLevels(quality, faults), checkCarrier(testbed, quality)] : [];
    return found.map((finding) => ({ ...finding, receiver }));
  });
  const unheard = (testbed.receivers ?? [])
    .filter(({ name }) => !bursts.some(({ receiver }) => receiver === name))
    .map(({ name }) => ({
      ...failed("pilots", "They do not reach this receiver.", "Check its flowgraph, its antenna and its gain."),
      receiver: name,
    }));
  return [...unheard, ...eachBurst, checkFaults(faults)];
}

function judgeFix(visit: Visit, bench: OpenBench, codebooks: readonly Codebook[], burst: Burst, fix: Fix): Finding[] {
  const { testbed, setup } = visit;
  const { receiver } = burst;
  const isFirst = receiver === undefined || receiver === benchOf(testbed).receivers[0].name;
  const near = (isFirst ? visit.near : undefined) ?? bench.sim?.truthAt(burst.timeS, receiver).position;
  const eachPanel = codebooks.flatMap((codebook, panel) => {
    if (!bench.panels[panel].present)
      return [skipped("switching", BLOCKED), skipped("wiring", BLOCKED)].map(ofPanel(testbed, panel));
    // The wiring is the panel's own, so one receiver is enough to tell.
    const wiring = isFirst ? checkWiring({ testbed, panel, codebook, burst, fix, near }) : undefined;
    return [checkSwitching(testbed, panel, fix, wiring), ...(wiring ? [wiring] : [])].map(ofPanel(testbed, panel));
  });
  const miswired = eachPanel.some(({ check, status }) => check === "wiring" && status === "failed");
  const sent = { plan: bench.plan, gainDb: bench.sentGainDb, segmentsFor: () => burst.segments };
  const results = miswired
    ? [skipped("position", BLOCKED), skipped("accuracy", BLOCKED)]
    : [
        checkPosition(fix),
        checkAccuracy(
          setup.testbed,
          fix.status === "ok" ? sent : planned(testbed, codebooks, bench.sentGainDb),
          fix,
          near,
        ),
      ];
  return [checkHops(testbed, burst, fix), checkCrosstalk(fix), ...eachPanel, ...results].map((finding) => ({
    ...finding,
    receiver,
  }));
}

/** Sends one burst and judges it. Without codebooks the boards take no part, and only the signal is judged. */
export async function judgeBurst(visit: Visit, bench: OpenBench, codebooks?: readonly Codebook[]): Promise<Finding[]> {
  const { testbed, setup, signal } = visit;
  const reflections = bench.panels.map((panel) => panel.reflections);
  const shown = codebooks ?? makeCodebooks(testbed, reflections, { codebook: "random", count: FEW_PROFILES });
  if (!visit.sim) await sleep(WATCH_MS, undefined, { signal });
  const findings: Finding[] = [];
  const bursts = await bench.measure(shown, { signal }).catch((error) => {
    findings.push(failure(codeOf(error) === "RADIO_RATE" ? "rate" : "pilots", error));
    return [];
  });
  if (findings[0]?.check !== "rate") {
    findings.push(
      ...bench.receivers.flatMap(({ radio }, i) => (radio ? ofReceiver(testbed, i)(checkRate(testbed, radio)) : [])),
    );
  }
  if (bursts.length === 0) return findings;
  findings.push(codebooks ? checkPilots(bench.plan) : passed("pilots", "They come back."));
  findings.push(...judgeSignal(visit, bench, bursts));
  if (!codebooks) return findings;
  findings.push(...bench.panels.map(({ step }, panel) => ofPanel(testbed, panel)(checkStep(step))));
  const estimator = createEstimator(setup);
  return [
    ...findings,
    ...bursts.flatMap((burst) => judgeFix(visit, bench, codebooks, burst, estimator.estimate(burst))),
  ];
}
