import type { Command } from "commander";
import { type Bounds, boundsAt } from "../../bounds/bounds.js";
import { readProfiles } from "../../files/formats/npy.js";
import { readTestbed } from "../../files/testbed.js";
import { degrees, type Vec3 } from "../../model/geometry.js";
import type { Testbed } from "../../model/testbed/index.js";
import { columns, figures, formatLength, formatPoint } from "../../model/words.js";
import {
  averagedTestbed,
  describeScenario,
  profilesForBounds,
  requiredPosition,
  scenarioOf,
} from "../../study/scenario.js";
import { example, flags, point } from "../flags.js";
import { print, printJson } from "../output.js";

interface BoundFlags {
  readonly testbed: string;
  readonly profiles?: string;
  readonly at?: Vec3[];
  readonly direct: boolean;
  readonly json?: boolean;
}

function describe(testbed: Testbed, position: Vec3, bounds: Bounds): string[] {
  const { pebM, covariance, unbounded } = bounds;
  const time = (seconds: number): string => {
    if (seconds === 0) return "known";
    const lengthText = formatLength(seconds * testbed.speedOfLight);
    return Number.isFinite(seconds) ? `${figures(seconds * 1e9)} ns (${lengthText})` : lengthText;
  };
  const angle = (rad: number): string => `${figures(degrees(rad))}${Number.isFinite(rad) ? "°" : ""}`;
  const level = (db: number): string => (Number.isFinite(db) ? `${db.toFixed(1)} dB` : "none");
  const axes = covariance?.map((row, i) => `${"xyz"[i]} ${row[i] > 0 ? formatLength(Math.sqrt(row[i])) : "known"}`);
  return [
    `Least RMS errors at ${formatPoint(position)}:`,
    ...columns([
      ["position (PEB)", axes ? `${formatLength(pebM)} (${axes.join(", ")})` : `unbounded. ${unbounded}`],
      ["clock bias", time(bounds.clockBiasS)],
      ["direct delay", time(bounds.directDelayS)],
      ["reflected delay", time(bounds.reflectedDelayS)],
      ["azimuth", angle(bounds.azimuthRad)],
      ["elevation", angle(bounds.elevationRad)],
      ["SNR over the burst", `direct ${level(bounds.directSnrDb)}, reflected ${level(bounds.reflectedSnrDb)}`],
    ]),
  ];
}

/** Profiles from a file are sent as they are, one symbol each. The testbed's own are sent as its bench sends them. */
function signalOf(declared: Testbed, path?: string) {
  if (path !== undefined) {
    const profiles = readProfiles(path, declared.ris.elements);
    return {
      testbed: declared,
      profiles,
      basis: `${profiles.count} profiles from ${path}, with one pilot symbol under each.`,
    };
  }
  const panel = scenarioOf(declared);
  return { testbed: averagedTestbed(panel), profiles: profilesForBounds(panel), basis: describeScenario(panel) };
}

function run(options: BoundFlags): void {
  const declared = readTestbed(options.testbed);
  const positions = options.at ?? [requiredPosition(declared, options.testbed)];
  const { testbed, profiles, basis } = signalOf(declared, options.profiles);
  if (!options.json) print(basis);
  for (const position of positions) {
    const bounds = boundsAt(testbed, profiles, position, { direct: options.direct });
    const { azimuthRad, elevationRad, ...rest } = bounds;
    if (options.json)
      printJson({ position, ...rest, azimuthDeg: degrees(azimuthRad), elevationDeg: degrees(elevationRad) });
    else print(describe(testbed, position, bounds).join("\n"));
  }
}

export function define(command: Command): void {
  command
    .description("give the Cramér-Rao bounds on position, clock bias, delays and angles")
    .addOption(flags.testbed().makeOptionMandatory())
    .addOption(flags.profiles())
    .option(
      "--at <x,y,z>",
      "the receiver's position; may be repeated (default: sim.position, else the middle of ue.region)",
      (text, earlier: Vec3[] = []) => [...earlier, point(text)],
    )
    .option("--no-direct", "take the direct path as blocked")
    .addOption(flags.json())
    .addHelpText("after", "\nWithout --profiles, the bounds are those of the testbed's own codebook and board.")
    .addHelpText("after", example("rislab bound --testbed lab --at=-2.5,3.5,-0.8"))
    .action(run);
}
