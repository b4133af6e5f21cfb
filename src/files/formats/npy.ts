import { InputError } from "../../model/errors.js";
import type { Profiles } from "../../model/profiles.js";
import { type BinaryFile, type Bytes, openFor } from "../binary.js";
import { BurstArray } from "../burst-array.js";
import { type Board, profilesFrom } from "../codebooks.js";
import { withDraft } from "../draft.js";
import { LIMITS, refuseOver } from "../limits.js";
import { formatShape, product, readItems, toRowMajor } from "../numbers.js";
import { burstAxes, profilesShape } from "../shapes.js";
import type { StoredArray } from "./arrays.js";
import { encodeNpyHeader, type NpyHeader, readNpyHeader } from "./npy-header.js";

export function npyArray(file: Bytes, name: string): StoredArray {
  const header = readNpyHeader(file);
  return {
    ...header,
    name,
    open: async () => (first, target) => readItems(file, header.dataStart, header, first, target),
  };
}

/** A .npy file of bursts, of shape (K, N, T) or with hops (K, H, N, T). One burst may lack K. */
export class NpyBursts extends BurstArray {
  /** As the file states it. */
  readonly shape: readonly number[];

  /** @param hops how many the testbed has */
  static open(path: string, hops = 1): NpyBursts {
    return openFor(path, (file) => new NpyBursts(file, readNpyHeader(file), hops));
  }

  private constructor(
    private readonly file: BinaryFile,
    header: NpyHeader,
    hops: number,
  ) {
    const axes = burstAxes(header.shape, header.complex, hops, file.path);
    super((first, target) => readItems(file, header.dataStart, header, first, target), header, axes);
    this.shape = header.shape;
  }

  close(): void {
    this.file.close();
  }
}

/**
 * Reads an array of shape (T, nx, nz): reflection coefficients or, with `board`, the numbers of its states.
 *
 * @param elements the testbed's [nx, nz], which the file must match
 */
export function readProfiles(path: string, elements?: readonly [number, number], board?: Board): Profiles {
  return openFor(path, (file) => {
    const header = readNpyHeader(file);
    const [count, nx, nz] = profilesShape(header.shape, elements, path);
    refuseOver(LIMITS.profileValues, product(header.shape), "profile values", path);
    const stored = new Float32Array(2 * count * nx * nz);
    readItems(file, header.dataStart, header, 0, stored);
    file.close();
    const values = header.columnMajor ? toRowMajor(stored, header.shape) : stored;
    return profilesFrom({ count, elements: [nx, nz], values, complex: header.complex, source: path }, board);
  });
}

/** Reads the `length` complex values of one sweep, as (re, im) pairs. */
export function readNpyVector(path: string, length: number): Float32Array {
  return openFor(path, (file) => {
    const header = readNpyHeader(file);
    if (!header.complex || product(header.shape) !== length || !header.shape.includes(length)) {
      throw new InputError(
        "SHAPES_DISAGREE",
        `${path} has ${header.complex ? "complex" : "real"} numbers of shape ${formatShape(header.shape)}.`,
        `The sweep of one profile is complex, with a value for each of the testbed's ${length} subcarriers.`,
      );
    }
    const values = new Float32Array(2 * length);
    readItems(file, header.dataStart, header, 0, values);
    file.close();
    return values;
  });
}

/**
 * Writes an array of any size, whole or not at all.
 *
 * @param pieces its values in row-major order, complex as (re, im) pairs; a generator may reuse one buffer
 */
export function writeNpy(
  path: string,
  shape: readonly number[],
  pieces: Iterable<Float32Array | Int16Array>,
  { kind = "complex64", ...options }: { replace?: boolean; kind?: "complex64" | "int16" } = {},
): void {
  withDraft(path, options, (draft) => {
    draft.write(encodeNpyHeader(shape, kind === "int16" ? "<i2" : "<c8"));
    let written = 0;
    for (const piece of pieces) {
      draft.write(piece);
      written += kind === "int16" ? piece.length : piece.length / 2;
    }
    if (written !== product(shape)) throw new RangeError(`${written} values do not fill ${formatShape(shape)}.`);
  });
}

export function writeProfiles(path: string, profiles: Profiles, options: { replace?: boolean } = {}): void {
  writeNpy(path, [profiles.count, ...profiles.elements], [profiles.values], options);
}
