import { planFor } from "../bench/open.js";
import { makeCodebooks } from "../model/codebook.js";
import type { Testbed } from "../model/testbed/index.js";
import { checkAccuracy } from "./accuracy.js";
import { judgeBurst, planned, reflectionsOf } from "./burst.js";
import { BLOCKED, CHECKS, type Check, type Finding, skipped } from "./finding.js";
import { checkBand, checkLengths } from "./testbed.js";
import { openDevices, type Visit } from "./visit.js";

const OF_A_RADIO: readonly Check[] = ["rate", "latency", "levels", "carrier"];

/** The checks that mean something on this bench. */
function checksOf(testbed: Testbed): Check[] {
  const needless: Check[] = ["ports", "usb"];
  if (!testbed.ofdm.hopsHz) needless.push("hops");
  if (planFor(testbed).sync === "confirmed") needless.push("step");
  if (testbed.radio.driver === "command") needless.push(...OF_A_RADIO);
  return CHECKS.filter((check) => !needless.includes(check));
}

/** Walks the bench from its file to its accuracy, and reports the checks in order. */
export async function walkBench({ report: tell, ...rest }: Visit): Promise<void> {
  const { testbed, setup } = rest;
  const checks = checksOf(testbed);
  const reflections = reflectionsOf(testbed);
  const codebooks = makeCodebooks(testbed, reflections);
  let next = 0;
  const report = (finding: Finding): void => {
    const place = checks.indexOf(finding.check);
    for (const check of checks.slice(next, place)) tell(skipped(check, BLOCKED));
    next = place + 1;
    tell(finding);
  };
  const visit = { ...rest, report };
  const lengths = checkLengths(testbed);
  report(lengths);
  if (lengths.status === "failed") return report(skipped("accuracy", BLOCKED));
  report(checkBand(testbed));
  const { bench, boardsWork } = await openDevices(visit, reflections);
  const findings = bench
    ? await judgeBurst(visit, bench, boardsWork ? codebooks : undefined).finally(() => bench.close())
    : [];
  if (!findings.some(({ check }) => check === "accuracy")) {
    findings.push(checkAccuracy(setup.testbed, planned(testbed, codebooks, bench?.sentGainDb), undefined, visit.near));
  }
  for (const check of checks) findings.filter((finding) => finding.check === check).forEach(report);
}
