import { offsetHz } from "../../model/band.js";
import { type Bench, benchOf } from "../../model/bench.js";
import { InputError } from "../../model/errors.js";
import { formatHz } from "../../model/hertz.js";
import type { Profiles } from "../../model/profiles.js";
import { NO_STATE } from "../codebooks.js";
import { type MatArray, matJson, writeMat } from "../formats/mat-writer.js";
import { writeNpy } from "../formats/npy.js";
import { product, toRowMajor } from "../numbers.js";
import { writeWhole } from "../write.js";
import { readReflections } from "./codebooks.js";
import { type BurstRecord, contentKey, type SegmentRecord, segmentsIn } from "./journal.js";
import type { CaptureReader } from "./reader.js";
import { type Selection, select, unlessDamaged } from "./select.js";

/** A list of equal blocks, one for each burst and hop where they differ. */
interface Stack {
  /** Of a variable. A file's name has it too. */
  readonly name: string;
  readonly kind: "complex64" | "int16";
  /** [], [K] or [K, H] */
  readonly outer: readonly number[];
  readonly block: readonly number[];
  /** Row-major, complex as (re, im) pairs, with NaN where nothing was measured. */
  blocks(): Iterable<Float32Array>;
}

/** What one panel showed throughout the export. */
interface Shown {
  first?: string;
  changesWithBursts?: boolean;
  changesWithHops?: boolean;
  /** The numbers of the boards' reflections, and undefined for profiles without states. */
  readonly boards: Set<number | undefined>;
}

const asStates = (pairs: Float32Array): Int16Array =>
  Int16Array.from({ length: pairs.length / 2 }, (_, at) => (Number.isNaN(pairs[2 * at]) ? NO_STATE : pairs[2 * at]));

const statePairs = ({ states }: Profiles): Float32Array | undefined =>
  states && Float32Array.from({ length: 2 * states.table.length }, (_, at) => (at % 2 ? 0 : states.table[at / 2]));

/** `values` as `rows` rows, each filled up with NaN to an equal share of `length` numbers. */
function padded(values: Float32Array | undefined, rows: number, length: number): Float32Array {
  if (values?.length === length) return values;
  const block = new Float32Array(length).fill(Number.NaN);
  for (let row = 0; values && row < rows; row++) {
    block.set(values.subarray((row * values.length) / rows, ((row + 1) * values.length) / rows), (row * length) / rows);
  }
  return block;
}

function* piecesOf({ kind, block, blocks }: Stack, columnMajor: boolean): Generator<Float32Array | Int16Array> {
  for (const values of blocks()) {
    const ordered = columnMajor ? toRowMajor(values, block.toReversed()) : values;
    yield kind === "int16" ? asStates(ordered) : ordered;
  }
}

/** Writes the chosen bursts as arrays, one burst in memory at a time. A damaged burst keeps its place, as NaN. */
export class ArrayExport {
  private readonly bench: Bench;
  /** K */
  private count = 0;
  /** T, of the longest segment. */
  private symbols = 0;
  private timedColumns = false;
  private readonly shown: readonly Shown[];
  private warnedUpTo = -1;

  constructor(
    private readonly capture: CaptureReader,
    private readonly selection: Selection,
    private readonly warn: (sentence: string) => void,
  ) {
    this.bench = benchOf(capture.meta.testbed);
    this.shown = this.bench.panels.map(() => ({ boards: new Set() }));
    for (const record of select(capture, selection)) this.take(record);
  }

  /** The files that go with a .npy file of bursts, as `estimate` and `import` take them. */
  companionsOf(npyPath: string): string[] {
    const names = [...this.codebooks().map(({ name }) => `${name}.npy`), "testbed.json"];
    return names.map((name) => `${npyPath.replace(/\.npy$/i, "")}.${name}`);
  }

  /** The burst is the first axis. */
  toNpy(path: string, options: { replace?: boolean }): void {
    const paths = [path, ...this.companionsOf(path)];
    for (const [at, stack] of [this.matrices(), ...this.codebooks()].entries()) {
      writeNpy(paths[at], [...stack.outer, ...stack.block], piecesOf(stack, false), { ...options, kind: stack.kind });
    }
    writeWhole(paths[paths.length - 1], `${JSON.stringify(this.capture.meta.testbed, undefined, 2)}\n`, options);
  }

  /** The burst is the last axis of each variable, so that Y(:, :, k) is one matrix. */
  toMat(path: string, options: { replace?: boolean }): void {
    const { capture, count, symbols } = this;
    const { testbed, calibration } = capture.meta;
    const { subcarriers } = testbed.ofdm;
    const { carriersHz } = this.bench;
    const records = (): Generator<BurstRecord> => select(capture, this.selection);
    const columns = (
      name: string,
      shape: readonly number[],
      of: (record: BurstRecord) => readonly number[],
    ): MatArray => ({
      name,
      kind: "float64",
      shape: [...shape, count],
      *pieces() {
        for (const record of records()) yield Float64Array.from(of(record));
      },
    });
    const frequenciesHz = Float64Array.from(
      carriersHz.flatMap((hz) => Array.from({ length: subcarriers }, (_, n) => hz + offsetHz(testbed, n))),
    );
    const arrays: MatArray[] = [
      ...[this.matrices(), ...this.codebooks()].map((stack) => ({
        ...stack,
        shape: [...stack.block, ...stack.outer.toReversed()],
        pieces: () => piecesOf(stack, true),
      })),
      {
        name: "frequenciesHz",
        kind: "float64",
        shape: [subcarriers, carriersHz.length],
        pieces: () => [frequenciesHz],
      },
      columns("burst", [1], ({ index }) => [index]),
      columns("timeS", [1], ({ timeS }) => [timeS]),
      columns("truth", [3], ({ truth }) => truth?.position ?? Array(3).fill(Number.NaN)),
      matJson("testbed", testbed),
    ];
    const timesOf = (segment?: SegmentRecord): number[] =>
      Array.from({ length: symbols }, (_, t) => segment?.columnTimesS?.[t] ?? Number.NaN);
    const times = columns("columnTimesS", [symbols, ...this.hopAxis()], (record) =>
      this.byHop(record).flatMap(timesOf),
    );
    if (this.timedColumns) arrays.push(times);
    if (calibration !== undefined) arrays.push(matJson("calibration", calibration));
    const boards = this.shown.map((shown) => this.boardOf(shown));
    if (boards.some((board) => board !== undefined)) {
      const known = readReflections(capture.folder);
      arrays.push(
        matJson(
          "reflections",
          boards.map((board) => known[board ?? -1] ?? null),
        ),
      );
    }
    for (const key of ["receiver", "sync"] as const) {
      const words = Array.from(records(), (record) => record[key] ?? null);
      if (words.some(Boolean)) arrays.push(matJson(key, words));
    }
    writeMat(path, arrays, options);
  }

  private take(record: BurstRecord): void {
    const segments = this.byHop(record).filter((segment) => segment !== undefined);
    const symbols = Math.max(...segments.map(({ columns }) => columns));
    if (this.count > 0 && symbols !== this.symbols && this.bench.carriersHz.length === 1) {
      throw new InputError(
        "SHAPES_DISAGREE",
        `In ${this.capture.folder}, burst ${record.index} has ${symbols} profiles and those before it have ${this.symbols}, so they do not form one array.`,
        "Export one setting at a time, with --label NAME=VALUE or with --from and --bursts.",
      );
    }
    this.symbols = Math.max(this.symbols, symbols);
    this.timedColumns ||= segments.some(({ columnTimesS }) => columnTimesS);
    this.count++;
    for (const [panel, shown] of this.shown.entries()) {
      const codebooks = segments.map(({ panels }) => panels[panel] ?? {});
      const [key, ...others] = new Set(codebooks.map(contentKey));
      shown.first ??= key;
      shown.changesWithBursts ||= key !== shown.first;
      shown.changesWithHops ||= others.length > 0;
      for (const { states } of codebooks) shown.boards.add(states?.reflections);
    }
  }

  /** For each of the testbed's hops, the burst's segment if it has one. */
  private byHop(record: BurstRecord): (SegmentRecord | undefined)[] {
    const { carriersHz } = this.bench;
    const segments = segmentsIn(record, this.capture.meta.testbed);
    if (carriersHz.length === 1) return [segments[0]];
    const stray = segments.find(({ carrierHz }) => !carriersHz.includes(carrierHz));
    if (!stray) return carriersHz.map((hz) => segments.find(({ carrierHz }) => carrierHz === hz));
    throw new InputError(
      "SHAPES_DISAGREE",
      `Burst ${record.index} of ${this.capture.folder} has a hop at ${formatHz(stray.carrierHz)}, which its testbed lacks.`,
      "Export it as .sigmf.",
    );
  }

  private hopAxis(): number[] {
    const { length } = this.bench.carriersHz;
    return length > 1 ? [length] : [];
  }

  /** States are exported where they are all of one board. */
  private boardOf({ boards }: Shown): number | undefined {
    return boards.size === 1 ? [...boards][0] : undefined;
  }

  /** For each burst, what `read` finds in each of its segments, in the places of the testbed's hops. */
  private *hopsOf<Item>(read: (index: number) => readonly Item[]): Generator<(Item | undefined)[]> {
    for (const record of select(this.capture, this.selection)) {
      const items = unlessDamaged(
        () => read(record.index),
        (damage) => {
          if (record.index > this.warnedUpTo) this.warn(`${damage} It is exported as NaN.`);
          this.warnedUpTo = Math.max(this.warnedUpTo, record.index);
        },
      );
      yield this.byHop(record).map((segment) => segment && items?.[record.segments?.indexOf(segment) ?? 0]);
    }
  }

  private matrices(): Stack {
    const block = [this.capture.meta.testbed.ofdm.subcarriers, this.symbols];
    const bursts = () => this.hopsOf((index) => this.capture.read(index).segments);
    function* blocks(): Generator<Float32Array> {
      for (const hops of bursts()) for (const hop of hops) yield padded(hop?.y, block[0], 2 * product(block));
    }
    return { name: "Y", kind: "complex64", outer: [this.count, ...this.hopAxis()], block, blocks };
  }

  private codebooks(): Stack[] {
    return this.shown.flatMap((shown, panel) => {
      const { changesWithBursts, changesWithHops } = shown;
      const outer = changesWithHops ? [this.count, ...this.hopAxis()] : changesWithBursts ? [this.count] : [];
      const block = [this.symbols, ...this.bench.panels[panel].elements];
      const bursts = () => this.hopsOf((index) => this.capture.profiles(index).map((profiles) => profiles[panel]));
      const stack = (name: string, kind: Stack["kind"], of: (shown: Profiles) => Float32Array | undefined): Stack => ({
        name: `${name}${panel === 0 ? "" : panel + 1}`,
        kind,
        outer,
        block,
        *blocks() {
          for (const hops of bursts()) {
            for (const hop of changesWithHops ? hops : [hops.find(Boolean)]) {
              yield padded(hop && of(hop), 1, 2 * product(block));
            }
            if (outer.length === 0) return;
          }
        },
      });
      const profiles = stack("profiles", "complex64", ({ values }) => values);
      return this.boardOf(shown) === undefined ? [profiles] : [profiles, stack("states", "int16", statePairs)];
    });
  }
}
