import type { Command } from "commander";
import { hardwareWarning } from "../../../calibration/apply.js";
import { checkPorts, checkUsb } from "../../doctor/devices.js";
import type { Finding } from "../../doctor/finding.js";
import { walkBench } from "../../doctor/walk.js";
import { checkPlan } from "../../model/codebook-phases.js";
import type { Vec3 } from "../../model/geometry.js";
import { checkPlace } from "../../model/sense.js";
import { readSetupSources } from "../../setup/read.js";
import { example, flags, point } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { print, printJson, remark } from "../output.js";

interface Flags {
  readonly testbed?: string;
  readonly sim?: string;
  readonly calibration?: string;
  readonly at?: Vec3;
  readonly seed: number;
  readonly json?: boolean;
}

const [STATUS_WIDTH, CHECK_WIDTH] = [9, 11];

function printFinding({ status, check, panel, receiver, detail, remedy }: Finding): void {
  const subject = [panel, receiver].filter(Boolean).join(" to ");
  const label = status === "failed" || status === "warning" ? status.toUpperCase() : status;
  print(`${label.padEnd(STATUS_WIDTH)}${check.padEnd(CHECK_WIDTH)}${subject && `${subject}: `}${detail}`);
  if (remedy) print(`${" ".repeat(STATUS_WIDTH + CHECK_WIDTH)}→ ${remedy}`);
}

function verdict(findings: readonly Finding[]): string {
  const named = (status: Finding["status"]) => [
    ...new Set(findings.filter((each) => each.status === status).map((each) => each.check)),
  ];
  const [failures, warnings] = [named("failed"), named("warning")];
  if (failures.length > 0) return `The bench is not ready. Failed: ${failures.join(", ")}.`;
  return warnings.length > 0 ? `The bench works, but look at: ${warnings.join(", ")}.` : "The bench is ready.";
}

async function doctor({ testbed, sim, calibration, at, seed, json }: Flags, signal: AbortSignal): Promise<void> {
  const path = sim ?? testbed;
  const sources = path === undefined ? undefined : readSetupSources({ testbed: path, calibration });
  if (sources) checkPlan(sources.setup.testbed, sources.setup.testbed.profiles);
  if (sources && at) checkPlace(sources.declared, at, "--at");
  const caution = sim === undefined && hardwareWarning(sources?.calibration);
  if (caution) remark(caution);
  const findings: Finding[] = [];
  const report = (finding: Finding): void => {
    findings.push(finding);
    (json ? printJson : printFinding)(finding);
  };
  report(await checkPorts());
  report(await checkUsb());
  if (!sources) return remark("To check a bench as well, add --testbed FILE or --sim lab.");
  await walkBench({
    testbed: sources.declared,
    setup: sources.setup,
    sim: sim !== undefined,
    near: at,
    seed,
    signal,
    report,
  });
  (json ? remark : print)(`\n${verdict(findings)}`);
  process.exitCode = findings.some(({ status }) => status === "failed") ? 1 : 0;
}

export function define(command: Command): void {
  command
    .description("check the ports, the board and the radio with one burst, and say how to mend what fails")
    .addOption(flags.testbed())
    .addOption(flags.sim())
    .option("--at <x,y,z>", "roughly where the (first) receiver is, to check the wiring and the signs", point)
    .addOption(flags.calibration())
    .addOption(flags.seed())
    .addOption(flags.json())
    .addHelpText("after", example("rislab doctor --sim lab", "rislab doctor --testbed testbed.json --at=-2,3,-0.5"))
    .action((options: Flags) => unlessInterrupted((signal) => doctor(options, signal)));
}
