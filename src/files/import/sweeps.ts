import { basename, resolve } from "node:path";
import { offsetHz } from "../../model/band.js";
import { InputError } from "../../model/errors.js";
import { formatHz } from "../../model/hertz.js";
import { type Testbed, testbedSchema } from "../../model/testbed/index.js";
import { validate } from "../../model/validate.js";
import { parseKeysightCsv } from "../formats/keysight.js";
import type { ChooseParameter, Sweep } from "../formats/sweep.js";
import { readTableText } from "../formats/table.js";
import { parseTouchstone } from "../formats/touchstone.js";
import { LIMITS, refuseOver } from "../limits.js";
import { findSweepSets, listSome } from "./folders.js";
import type { Import, ImportedBurst, ImportRequest } from "./importer.js";

/** A point counts as a subcarrier within this share of the spacing, since files round their frequencies. */
const GRID_TOLERANCE = 0.01;
const FEWEST_SUBCARRIERS = 4;

interface SweepChoices {
  readonly parameter?: string;
  /** Lowest and highest frequency. Without it, the testbed's subcarriers are taken. */
  readonly bandHz?: readonly [number, number];
  readonly asGiven?: boolean;
}

/** Without a choice: the file's only parameter, its only transmission, or the S21 of two ports. */
function chooser(wanted: string | undefined): ChooseParameter {
  return (names, source) => {
    const links = names.length === 1 ? names : names.filter((name) => !/^S(\d+)_?\1$/.test(name));
    const usual = links.length === 1 ? links[0] : links.toSorted().join() === "S12,S21" ? "S21" : undefined;
    const name = wanted?.trim().toUpperCase() ?? usual;
    if (name !== undefined && names.includes(name)) return name;
    const held = `${source} holds ${names.slice(0, 20).join(", ")}`;
    throw new InputError(
      "BAD_PARAMETER",
      wanted ? `${held}, but not ${wanted}.` : `${held}.`,
      "Name the link with --parameter.",
    );
  };
}

export function readSweep(path: string, parameter?: string): Sweep {
  const parse = /\.(s\d+p|ts)$/i.test(path) ? parseTouchstone : parseKeysightCsv;
  const sweep = parse(readTableText(path, LIMITS.sweepBytes), path, chooser(parameter));
  const { frequenciesHz } = sweep;
  const falls = frequenciesHz.findIndex((hz, point) => point > 0 && hz <= frequenciesHz[point - 1]);
  if (falls < 0) return sweep;
  throw new InputError(
    "BAD_SWEEP",
    `The frequencies of ${path} do not rise: ${formatHz(frequenciesHz[falls])} follows ${formatHz(frequenciesHz[falls - 1])}.`,
    "Save one linear sweep to a file, with its frequencies in full.",
  );
}

const describe = ({ source, frequenciesHz: hz }: Sweep): string =>
  `${source} has ${hz.length} points from ${formatHz(hz[0])} to ${formatHz(hz[hz.length - 1])}`;

/** The testbed with the sweep's own points inside the band as its subcarriers. */
function withBand(testbed: Testbed, sweep: Sweep, [lowHz, highHz]: readonly [number, number]): Testbed {
  const inside = sweep.frequenciesHz.filter((hz) => hz >= lowHz * (1 - 1e-9) && hz <= highHz * (1 + 1e-9));
  if (inside.length < FEWEST_SUBCARRIERS) {
    throw new InputError(
      "BAD_BAND",
      `${describe(sweep)}, and ${inside.length} of them lie between ${formatHz(lowHz)} and ${formatHz(highHz)}.`,
      `Choose a --band with at least ${FEWEST_SUBCARRIERS}.`,
    );
  }
  const [first, last] = [inside[0], inside[inside.length - 1]];
  const tidy = (hz: number): number => Number(hz.toPrecision(12));
  const ofdm = {
    carrierHz: tidy((first + last) / 2),
    subcarriers: inside.length,
    spacingHz: tidy((last - first) / (inside.length - 1)),
  };
  return validate(testbedSchema, { ...testbed, ofdm }, `The band of ${sweep.source}`);
}

/** The point on each subcarrier. Nothing is interpolated: between points the phase can turn by any amount. */
function pointsFor(testbed: Testbed, sweep: Sweep, remedy: string): number[] {
  const { carrierHz, subcarriers, spacingHz } = testbed.ofdm;
  const toleranceHz = GRID_TOLERANCE * spacingHz;
  let point = 0;
  return Array.from({ length: subcarriers }, (_, n) => {
    const hz = carrierHz + offsetHz(testbed, n);
    while (sweep.frequenciesHz[point] < hz - toleranceHz) point++;
    if (sweep.frequenciesHz[point] <= hz + toleranceHz) return point;
    throw new InputError(
      "BAD_BAND",
      `${describe(sweep)}, but none at ${formatHz(hz)}, one of ${subcarriers} subcarriers ${formatHz(spacingHz)} apart around ${formatHz(carrierHz)}.`,
      remedy,
    );
  });
}

/** Network-analyser sweeps: one file for each profile, and one folder for each burst. */
export function importSweeps({ paths, profiles, note, ...request }: ImportRequest, choices: SweepChoices): Import {
  const sets = findSweepSets(paths, profiles.count, choices.asGiven ?? false, note);
  const first = readSweep(sets[0].files[0], choices.parameter);
  const testbed = choices.bandHz ? withBand(request.testbed, first, choices.bandHz) : request.testbed;
  const { subcarriers } = testbed.ofdm;
  refuseOver(LIMITS.burstValues, subcarriers * profiles.count, "values in one burst", sets[0].folder);
  const remedy = choices.bandHz
    ? "All sweeps must have the same, evenly spaced points."
    : "Set the testbed's ofdm to points of the sweep, or take the band from the sweep with --band.";
  const points = pointsFor(testbed, first, remedy);
  const [lowHz, highHz] = [points[0], points[subcarriers - 1]].map((point) => first.frequenciesHz[point]);
  const order = listSome(
    sets[0].files.map((file) => basename(file)),
    5,
  );
  function* bursts(): Generator<ImportedBurst> {
    for (const { folder, files } of sets) {
      const y = new Float32Array(2 * subcarriers * files.length);
      for (const [t, file] of files.entries()) {
        const sweep = readSweep(file, first.parameter);
        for (const [n, point] of pointsFor(testbed, sweep, remedy).entries()) {
          y.set(sweep.valueAt(point), 2 * (n * files.length + t));
        }
      }
      yield { y, source: folder };
    }
  }
  return {
    testbed,
    description: `${first.parameter} from ${formatHz(lowHz)} to ${formatHz(highHz)} of network-analyser sweeps, in the order ${order}`,
    names: sets.map(({ folder }) => basename(resolve(folder))),
    bursts: bursts(),
  };
}
