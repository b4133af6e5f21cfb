import { CHECKS } from "../../src/doctor/finding.js";
import { walkBench } from "../../src/doctor/walk.js";

export async function walk(testbed, sim = true) {
  const findings = [];
  await walkBench({ testbed, setup: { testbed }, sim, report: (finding) => findings.push(finding) });
  return findings;
}

export const UNHOPPED = CHECKS.filter((check) => check !== "hops");
export const byCheck = (findings) => Object.fromEntries(findings.map((finding) => [finding.check, finding]));
export const troubles = (findings) =>
  findings.filter(({ remedy }) => remedy).map(({ status, check }) => `${status} ${check}`);
