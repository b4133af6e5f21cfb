import type { Command } from "commander";
import type { SwitchingBounds } from "../../bounds/bounds.js";
import { readTestbed } from "../../files/testbed.js";
import { degrees, type Vec3 } from "../../model/geometry.js";
import { checkReach, warn } from "../../model/sense.js";
import type { Testbed } from "../../model/testbed/index.js";
import { columns, figures, formatLength, formatPoint } from "../../model/words.js";
import type { CodebookFlags } from "../../setup/codebooks.js";
import { codebooksOf, roundingLines, scenarioWith } from "../../study/codebooks.js";
import { isTakenAsFiled, type Prediction, predict } from "../../study/predict.js";
import { describeScenario, requiredPosition } from "../../study/scenario.js";
import { addCodebookFlags, example, flags, point } from "../flags.js";
import { print, printJson } from "../output.js";

interface BoundFlags extends CodebookFlags {
  readonly testbed: string;
  readonly at?: Vec3[];
  readonly direct: boolean;
  readonly json?: boolean;
}

function positionText({ pebM, covariance, unbounded }: Omit<SwitchingBounds, "mode">): string {
  const axes = covariance?.map((row, i) => `${"xyz"[i]} ${row[i] > 0 ? formatLength(Math.sqrt(row[i])) : "known"}`);
  return axes ? `${formatLength(pebM)} (${axes.join(", ")})` : `unbounded. ${unbounded}`;
}

function describe(testbed: Testbed, position: Vec3, bounds: Prediction): string[] {
  const { switching, panels = [] } = bounds;
  const time = (seconds: number): string => {
    if (seconds === 0) return "known";
    const lengthText = formatLength(seconds * testbed.speedOfLight);
    return Number.isFinite(seconds) ? `${figures(seconds * 1e9)} ns (${lengthText})` : lengthText;
  };
  const angle = (rad: number): string => `${figures(degrees(rad))}${Number.isFinite(rad) ? "°" : ""}`;
  const level = (db: number): string => (Number.isFinite(db) ? `${db.toFixed(1)} dB` : "none");
  return [
    `Least RMS errors at ${formatPoint(position)}:`,
    ...columns([
      ["position (PEB)", positionText(bounds)],
      ["clock bias", time(bounds.clockBiasS)],
      ["direct delay", time(bounds.directDelayS)],
      ["reflected delay", time(bounds.reflectedDelayS)],
      ["azimuth", angle(bounds.azimuthRad)],
      ["elevation", angle(bounds.elevationRad)],
      ["SNR over the burst", `direct ${level(bounds.directSnrDb)}, reflected ${level(bounds.reflectedSnrDb)}`],
      ...(switching ? [[`position, ${switching.mode}`, positionText(switching)]] : []),
      ...(switching?.freeGainPebM ? [["  if each step's gain is free", formatLength(switching.freeGainPebM)]] : []),
      ...panels.map(({ name, pebWithoutM }) => [`  without ${name}`, formatLength(pebWithoutM)]),
    ]),
  ];
}

function inDegrees<Angles extends { azimuthRad: number; elevationRad: number }>(bounds: Angles) {
  const { azimuthRad, elevationRad, ...rest } = bounds;
  return { ...rest, azimuthDeg: degrees(azimuthRad), elevationDeg: degrees(elevationRad) };
}

function run(options: BoundFlags): void {
  const testbed = readTestbed(options.testbed);
  const positions = options.at ?? [requiredPosition(testbed, options.testbed)];
  for (const position of options.at ?? []) checkReach(testbed, position, "--at", warn);
  const scenario = scenarioWith(testbed, options);
  const roundingLossDb = scenario.files && codebooksOf(scenario).map((shown) => shown.roundingLossDb ?? 0);
  const asFiled = isTakenAsFiled(scenario)
    ? ["The paper's bounds take those values as they are, with one symbol under each."]
    : [];
  if (!options.json) print([describeScenario(scenario), ...roundingLines(scenario), ...asFiled].join("\n"));
  for (const [i, bounds] of predict(scenario, positions, options.direct).entries()) {
    const [position, switching] = [positions[i], bounds.switching && inDegrees(bounds.switching)];
    if (options.json) printJson({ position, ...inDegrees(bounds), switching, roundingLossDb });
    else print(describe(testbed, position, bounds).join("\n"));
  }
}

export function define(command: Command): void {
  addCodebookFlags(command)
    .description("give the Cramér-Rao bounds on position, clock bias, delays and angles")
    .addOption(flags.testbed().makeOptionMandatory())
    .option(
      "--at <x,y,z>",
      "the receiver's position; may be repeated (default: sim.position, else the middle of ue.region)",
      (text, earlier: Vec3[] = []) => [...earlier, point(text)],
    )
    .option("--no-direct", "take the direct path as blocked")
    .addOption(flags.json())
    .addHelpText(
      "after",
      "\nWithout --profiles or --states, the bounds are those of the testbed's own codebook and board.",
    )
    .addHelpText("after", example("rislab bound --testbed lab --at=-2.5,3.5,-0.8"))
    .action(run);
}
