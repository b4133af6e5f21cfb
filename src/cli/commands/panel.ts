import { mkdirSync } from "node:fs";
import { dirname, extname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Command, InvalidArgumentError, Option } from "commander";
import { readTestbed } from "../../files/testbed.js";
import { refuseExisting, writeWhole } from "../../files/write.js";
import { InputError } from "../../model/errors.js";
import type { Testbed } from "../../model/testbed/index.js";
import { fixed } from "../../model/words.js";
import { type Choice, type PanelByHand, type Pattern, withPanel } from "../../panel/hand.js";
import { optimise, readingsPerPass } from "../../panel/optimise.js";
import { patternCsv, patternsFor, rowsOf, type Wish } from "../../panel/patterns.js";
import { peakOf, type SweepPoint, sweepBeam, sweepCsv, sweepSvg } from "../../panel/sweep.js";
import { example, flags, point, toNumber } from "../flags.js";
import { unlessInterrupted, untilInterrupted } from "../interrupt.js";
import { print, printJson, remark, shellWord } from "../output.js";
import { Progress } from "../progress.js";

interface Flags extends Choice {
  readonly testbed?: string;
  readonly sim?: string;
  readonly seed: number;
  readonly force?: boolean;
  readonly json?: boolean;
}

interface ShowFlags extends Flags, Wish {
  readonly optimise?: boolean;
  readonly radio: boolean;
  readonly seconds?: number;
  readonly out?: string;
}

interface SweepFlags extends Flags {
  readonly azimuth?: readonly number[];
  readonly elevation?: readonly number[];
  readonly out: string;
}

/** The longest that a timer waits: 24 days. */
const LONGEST_S = 2 ** 31 / 1000 - 1;
const MOST_ANGLES = 2000;
const STRAIGHT_AHEAD = [90];
/** A larger panel is not drawn in the terminal. */
const MOST_DRAWN = 64;

const isAngle = (degrees: number): boolean => degrees >= 0 && degrees <= 180;
const AHEAD = "Angles go from 0 to 180, and 90 is straight ahead.";

function numbers(text: string, counts: readonly number[], isValid: (value: number) => boolean, expected: string) {
  const values = text.split(/[,:]/).map(toNumber);
  if (counts.includes(values.length) && values.every(isValid)) return values;
  throw new InvalidArgumentError(`Expected ${expected}`);
}

const element = (text: string) =>
  numbers(text, [2, 3], (n) => Number.isInteger(n) && n >= 0, "i,k or i,k,state, counted from 0.");
const angle = (text: string) => numbers(text, [2], isAngle, `azimuth,elevation in degrees. ${AHEAD}`);
const seconds = (text: string) => numbers(text, [1], (s) => s >= 0 && s <= LONGEST_S, "a number of seconds.")[0];

function angles(text: string): number[] {
  const [from, to = from, step = 1] = numbers(text, [1, 2, 3], isAngle, `degrees, or from:to:step. ${AHEAD}`);
  const length = Math.floor((to - from) / step + 1e-9) + 1;
  if (!(length >= 1 && length <= MOST_ANGLES))
    throw new InvalidArgumentError(`Expected 1 to ${MOST_ANGLES} rising angles, as from:to:step.`);
  return Array.from({ length }, (_, i) => Number((from + i * step).toFixed(6)));
}

function testbedOf({ sim, testbed }: Flags): Testbed {
  const path = sim ?? testbed;
  if (path !== undefined) return readTestbed(path);
  throw new InputError("NO_TESTBED", "No bench is named.", "Add --testbed FILE, or --sim lab.");
}

const benchFlags = (options: Flags) => ({ ...options, sim: options.sim !== undefined });
const signed = (db: number): string => `${db >= 0.005 ? "+" : ""}${fixed(db, 2)} dB`;

function draw(rows: readonly (readonly number[])[]): void {
  if (rows.length > MOST_DRAWN || rows[0].length > MOST_DRAWN) return;
  const width = String(Math.max(...rows.flat())).length;
  print("Seen from the front:");
  for (const row of rows) print(`  ${row.map((state) => String(state || ".").padStart(width)).join(" ")}`);
}

async function optimised(hand: PanelByHand, starts: readonly Pattern[]): Promise<Pattern> {
  const bars: Progress[] = [];
  const onReading = (pass: number): void => {
    if (pass > bars.length) {
      bars.at(-1)?.close();
      remark(`Pass ${pass}: ${readingsPerPass(hand)} readings. Keep still.`);
      bars.push(new Progress(readingsPerPass(hand)));
    }
    bars[pass - 1].advance(1);
  };
  const { pattern } = await hand.best(starts);
  return (await optimise(hand, pattern, onReading).finally(() => bars.at(-1)?.close())).pattern;
}

async function show(options: ShowFlags, signal: AbortSignal): Promise<void> {
  const { out, force, json, radio, seconds } = options;
  const testbed = testbedOf(options);
  const wished = patternsFor(testbed, options);
  if (out !== undefined && extname(out).toLowerCase() === ".npy") {
    throw new InputError("BAD_VALUE", `${out} would hold text.`, "End --out in .csv.");
  }
  if (out !== undefined && !force) refuseExisting(out);
  await withPanel(testbed, { ...benchFlags(options), signal }, async (hand) => {
    const patterns = options.optimise ? [await optimised(hand, wished)] : wished;
    const shown = radio ? await hand.show(patterns) : undefined;
    const pattern = shown?.pattern ?? patterns[0];
    if (!shown) await hand.hold(pattern);
    const { elements } = hand.testbed.ris;
    if (out !== undefined) writeWhole(out, patternCsv(pattern, elements), { replace: force });
    const rows = rowsOf(pattern, elements);
    if (json) printJson({ rows, powerDb: shown?.powerDb, gainDb: shown?.gainDb, file: out });
    else {
      draw(rows);
      if (shown) print(`Received power: ${signed(shown.gainDb)} against all off.`);
      if (out !== undefined) print(`Wrote ${out}. Show it again with --file ${shellWord(out)}`);
    }
    if (seconds === undefined) remark("Holding it, with nothing sent. Ctrl-C ends.");
    do await sleep(1000 * (seconds ?? LONGEST_S), undefined, { signal });
    while (seconds === undefined);
  });
}

async function sweep(options: SweepFlags, signal: AbortSignal): Promise<void> {
  const { elevation = STRAIGHT_AHEAD, force, json } = options;
  const { azimuth = elevation.length > 1 ? STRAIGHT_AHEAD : angles("10:170:2") } = options;
  if (azimuth.length > 1 === elevation.length > 1) {
    throw new InputError(
      "BAD_VALUE",
      "A sweep goes along one angle.",
      "Give from:to:step for --azimuth or for --elevation.",
    );
  }
  const testbed = testbedOf(options);
  const [csv, svg] = ["csv", "svg"].map((kind) => `${options.out.replace(/\.(csv|svg)$/i, "")}.${kind}`);
  if (!force) [csv, svg].forEach(refuseExisting);
  mkdirSync(dirname(csv), { recursive: true });
  const directions = azimuth.flatMap((azimuthDeg) => elevation.map((elevationDeg) => ({ azimuthDeg, elevationDeg })));
  await withPanel(testbed, { ...benchFlags(options), signal }, async (hand) => {
    const progress = json ? undefined : new Progress(directions.length);
    const points: SweepPoint[] = [];
    try {
      for await (const each of sweepBeam(hand, directions)) {
        points.push(each);
        if (progress) progress.advance(1);
        else printJson(each);
      }
    } finally {
      progress?.close();
    }
    const along = azimuth.length > 1 ? "azimuthDeg" : "elevationDeg";
    writeWhole(csv, sweepCsv(points), { replace: force });
    writeWhole(svg, sweepSvg(points, along, hand.testbed.ofdm.carrierHz, options.sim !== undefined), {
      replace: force,
    });
    const { azimuthDeg, elevationDeg, gainDb } = peakOf(points);
    const peak = `The beam is strongest at azimuth ${azimuthDeg}°, elevation ${elevationDeg}°: ${signed(gainDb)} against all off.`;
    (json ? remark : print)(`${peak}\nWrote ${svg} and ${csv}.`);
  });
}

const withBenchFlags = (command: Command): Command =>
  command
    .addOption(flags.testbed())
    .addOption(flags.sim())
    .option("--panel <name>", "which panel, where there are several; the others stay off")
    .option("--receiver <name>", "which receiver, where there are several")
    .addOption(flags.seed())
    .addOption(flags.force())
    .addOption(flags.json());

export function define(command: Command): void {
  const SHOW = "rislab panel show --sim lab --at=-2.5,3.5,-0.8";
  const SWEEP = "rislab panel sweep --sim lab --elevation 100";
  const only = (option: Option): Option =>
    option.conflicts(["file", "element", "at", "angle"].filter((name) => name !== option.name()));
  command
    .description("drive a panel by hand: hold a pattern, find the best one, or sweep a beam")
    .addHelpText("after", example(SHOW, SWEEP));
  withBenchFlags(command.command("show"))
    .description("hold a pattern, all off unless a flag gives one, and report the received power against all off")
    .addOption(only(new Option("--file <file>", "state numbers: a text grid as seen from the front, or .npy (nx, nz)")))
    .addOption(
      only(new Option("--element <i,k[,state]>", "one element on, counted from the bottom right").argParser(element)),
    )
    .addOption(only(new Option("--at <x,y,z>", "a beam toward this point").argParser(point)))
    .addOption(
      only(new Option("--angle <azimuth,elevation>", "a beam this way; 90,90 is straight ahead").argParser(angle)),
    )
    .option("--optimise", "from that pattern, find the one that gives the most power")
    .addOption(new Option("--no-radio", "open only the board, and send nothing").conflicts("optimise"))
    .option("--seconds <s>", "hold it this long (default: until Ctrl-C)", seconds)
    .option("--out <file>", "save the pattern as CSV")
    .addHelpText("after", example(SHOW, "rislab panel show --testbed testbed.json --optimise --out best.csv"))
    .action((options: ShowFlags) => untilInterrupted((signal) => show(options, signal)));
  withBenchFlags(command.command("sweep"))
    .description("sweep a beam past the receiver, into a radiation plot and its CSV")
    .option("--azimuth <degrees>", "one angle, or from:to:step (default: 10:170:2)", angles)
    .option("--elevation <degrees>", "one angle, or from:to:step (default: 90, which is level)", angles)
    .option("--out <name>", "writes NAME.svg and NAME.csv", "sweep")
    .addHelpText("after", example(SWEEP))
    .action((options: SweepFlags) => unlessInterrupted((signal) => sweep(options, signal)));
}
