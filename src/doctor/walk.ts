import { setTimeout as sleep } from "node:timers/promises";
import { readBoard } from "../../drivers/ris/index.js";
import { type OpenBench, planFor } from "../bench/open.js";
import { createEstimator } from "../estimate/estimator.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import type { Burst } from "../model/burst.js";
import { type Codebook, makeCodebooks } from "../model/codebook.js";
import { codeOf } from "../model/errors.js";
import type { Fix } from "../model/fix.js";
import type { Testbed } from "../model/testbed/index.js";
import { checkAccuracy, type Sending } from "./accuracy.js";
import { CHECKS, type Check, type Finding, failed, failure, passed, skipped } from "./finding.js";
import { checkCrosstalk, checkHops, checkPosition, checkSwitching } from "./position.js";
import { checkCarrier, checkFaults, checkLatency, checkLevels, checkPilots, checkRate, checkStep } from "./signal.js";
import { checkBand, checkLengths } from "./testbed.js";
import { ofPanel, ofReceiver, openDevices, type Visit } from "./visit.js";
import { checkWiring } from "./wiring.js";

/** A real radio's stream is watched this long before its rate is judged. */
const WATCH_MS = 1000;
/** Enough to judge the signal when there is no panel to switch. */
const FEW_PROFILES = 4;
const BLOCKED = "A failure is in the way.";
const OF_A_RADIO: readonly Check[] = ["rate", "latency", "levels", "carrier"];

/** The checks that mean something on this bench. */
function checksOf(testbed: Testbed): Check[] {
  const needless: Check[] = ["ports", "usb"];
  if (!testbed.ofdm.hopsHz) needless.push("hops");
  if (planFor(testbed).sync === "confirmed") needless.push("step");
  if (testbed.radio.driver === "command") needless.push(...OF_A_RADIO);
  return CHECKS.filter((check) => !needless.includes(check));
}

function planned(testbed: Testbed, codebooks: readonly Codebook[], bench?: OpenBench): Sending {
  const profiles = codebooks.map((codebook) => codebook.profiles);
  const segments = benchOf(testbed).carriersHz.map((carrierHz) => ({ carrierHz, profiles }));
  return { plan: planFor(testbed), gainDb: bench?.sentGainDb, segmentsFor: () => segments };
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
        checkAccuracy(setup.testbed, fix.status === "ok" ? sent : planned(testbed, codebooks, bench), fix, near),
      ];
  return [checkHops(testbed, burst, fix), checkCrosstalk(fix), ...eachPanel, ...results].map((finding) => ({
    ...finding,
    receiver,
  }));
}

/** Sends one burst and judges it. Without codebooks the boards take no part, and only the signal is judged. */
async function measure(visit: Visit, bench: OpenBench, codebooks?: readonly Codebook[]): Promise<Finding[]> {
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

/** Walks the bench from its file to its accuracy, and reports each check in order: for each panel or receiver, if it is theirs. */
export async function walkBench({ report: tell, ...rest }: Visit): Promise<void> {
  const { testbed, setup } = rest;
  const checks = checksOf(testbed);
  const reflections = benchOf(testbed).panels.map((_, panel) => readBoard(narrowedTo(testbed, panel)).reflection);
  const codebooks = makeCodebooks(testbed, reflections);
  let next = 0;
  const report = (finding: Finding): void => {
    const place = checks.indexOf(finding.check);
    for (const check of checks.slice(next, place)) tell(skipped(check, BLOCKED));
    next = place + 1;
    tell(finding);
  };
  const visit = { ...rest, report };
  report(checkLengths(testbed));
  report(checkBand(testbed));
  const { bench, boardsWork } = await openDevices(visit, reflections);
  const findings = bench
    ? await measure(visit, bench, boardsWork ? codebooks : undefined).finally(() => bench.close())
    : [];
  if (!findings.some(({ check }) => check === "accuracy")) {
    findings.push(checkAccuracy(setup.testbed, planned(testbed, codebooks, bench), undefined, visit.near));
  }
  for (const check of checks) findings.filter((finding) => finding.check === check).forEach(report);
}
