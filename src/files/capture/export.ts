import { offsetHz } from "../../model/band.js";
import { codeOf, InputError, messageOf } from "../../model/errors.js";
import { type MatArray, matText, writeMat } from "../formats/mat-writer.js";
import { writeNpy } from "../formats/npy.js";
import { toRowMajor } from "../numbers.js";
import { writeWhole } from "../write.js";
import type { BurstRecord } from "./journal.js";
import type { CaptureReader } from "./reader.js";

/** Which bursts to take. */
export interface Selection {
  readonly from?: number;
  readonly most?: number;
  /** Labels that a burst must have, each as its name and its value in text. */
  readonly labels?: readonly (readonly [string, string])[];
}

const asText = (value: unknown): string | undefined => (typeof value === "string" ? value : JSON.stringify(value));

/** @param warn told of bursts that are left out because their line of the journal is damaged */
export function* select(
  capture: CaptureReader,
  { from = 0, most = Infinity, labels = [] }: Selection,
  warn?: (sentence: string) => void,
): Generator<BurstRecord> {
  let [taken, expected] = [0, from];
  for (const record of capture.records(from)) {
    if (record.index > expected) {
      warn?.(`Left out ${record.index - expected} from burst ${expected} on: bursts.jsonl is damaged there.`);
    }
    expected = record.index + 1;
    if (!labels.every(([name, value]) => asText(record.labels?.[name]) === value)) continue;
    yield record;
    if (++taken === most) return;
  }
}

/** The files that go with a .npy file of bursts, as `estimate` takes them. */
export function companionsOf(npyPath: string): { profiles: string; testbed: string } {
  const stem = npyPath.replace(/\.npy$/i, "");
  return { profiles: `${stem}.profiles.npy`, testbed: `${stem}.testbed.json` };
}

/** Writes the chosen bursts as arrays, one burst in memory at a time. A damaged burst keeps its place, as NaN. */
export class ArrayExport {
  /** K */
  private readonly count: number = 0;
  /** T */
  private readonly symbols: number = 0;
  private readonly sameProfiles: boolean = true;
  private readonly timedColumns: boolean = false;
  private warnedUpTo = -1;

  constructor(
    private readonly capture: CaptureReader,
    private readonly selection: Selection,
    private readonly warn: (sentence: string) => void,
  ) {
    let first: BurstRecord | undefined;
    for (const record of select(capture, selection)) {
      first ??= record;
      const symbols = record.matrices.count / capture.meta.testbed.ofdm.subcarriers;
      if (record.matrices.count !== first.matrices.count) {
        throw new InputError(
          "SHAPES_DISAGREE",
          `In ${capture.folder}, burst ${first.index} has ${this.symbols} profiles and burst ${record.index} has ${symbols}, so they do not form one array.`,
          "Export one setting at a time, with --label NAME=VALUE or with --from and --bursts.",
        );
      }
      this.symbols = symbols;
      this.sameProfiles &&= record.profiles.crc32 === first.profiles.crc32;
      this.timedColumns ||= record.columnTimesS !== undefined;
      this.count++;
    }
  }

  /** Y as (K, N, T), and beside it the testbed and the profiles: (T, nx, nz), or (K, T, nx, nz) if they change. */
  toNpy(path: string, options: { replace?: boolean }): void {
    const { testbed } = this.capture.meta;
    const companions = companionsOf(path);
    const profilesShape = [...(this.sameProfiles ? [] : [this.count]), this.symbols, ...testbed.ris.elements];
    writeNpy(path, [this.count, testbed.ofdm.subcarriers, this.symbols], this.arrays("matrices"), options);
    writeNpy(companions.profiles, profilesShape, this.arrays("profiles"), options);
    writeWhole(companions.testbed, `${JSON.stringify(testbed, undefined, 2)}\n`, options);
  }

  /** The burst is the last axis of each variable, so that Y(:, :, k) is one matrix. */
  toMat(path: string, options: { replace?: boolean }): void {
    const { capture, selection, count, symbols } = this;
    const { testbed, calibration } = capture.meta;
    const { subcarriers, carrierHz } = testbed.ofdm;
    const complex = (
      name: string,
      stream: "matrices" | "profiles",
      shape: readonly number[],
      many: boolean,
    ): MatArray => {
      const arrays = (): Iterable<Float32Array> => this.arrays(stream);
      return {
        name,
        kind: "complex64",
        shape: many ? [...shape, count] : shape,
        *pieces() {
          for (const values of arrays()) yield toRowMajor(values, shape.toReversed());
        },
      };
    };
    const columns = (
      name: string,
      rows: number,
      of: (record: BurstRecord) => readonly number[] | undefined,
    ): MatArray => ({
      name,
      kind: "float64",
      shape: [rows, count],
      *pieces() {
        for (const record of select(capture, selection))
          yield Float64Array.from(of(record) ?? Array(rows).fill(Number.NaN));
      },
    });
    const frequenciesHz = Float64Array.from({ length: subcarriers }, (_, n) => carrierHz + offsetHz(testbed, n));
    const arrays: MatArray[] = [
      complex("Y", "matrices", [subcarriers, symbols], true),
      complex("profiles", "profiles", [symbols, ...testbed.ris.elements], !this.sameProfiles),
      { name: "frequenciesHz", kind: "float64", shape: [subcarriers, 1], pieces: () => [frequenciesHz] },
      columns("burst", 1, ({ index }) => [index]),
      columns("timeS", 1, ({ timeS }) => [timeS]),
      columns("truth", 3, ({ truth }) => truth?.position),
      matText("testbed", JSON.stringify(testbed)),
    ];
    if (this.timedColumns) arrays.push(columns("columnTimesS", symbols, ({ columnTimesS }) => columnTimesS));
    if (calibration !== undefined) arrays.push(matText("calibration", JSON.stringify(calibration)));
    writeMat(path, arrays, options);
  }

  private *arrays(stream: "matrices" | "profiles"): Generator<Float32Array> {
    const { capture } = this;
    let values: Float32Array | undefined;
    for (const record of select(capture, this.selection)) {
      try {
        values =
          stream === "matrices"
            ? capture.read(record.index, values).segments[0].y
            : capture.profiles(record.index).values;
      } catch (error) {
        if (codeOf(error) !== "CAPTURE_DAMAGED") throw error;
        if (record.index > this.warnedUpTo) this.warn(`${messageOf(error)} It is exported as NaN.`);
        this.warnedUpTo = Math.max(this.warnedUpTo, record.index);
        values = new Float32Array(2 * record[stream].count).fill(Number.NaN);
      }
      yield values;
      if (stream === "profiles" && this.sameProfiles) return;
    }
  }
}
