import type { Profiles } from "../../model/profiles.js";
import { type BinaryFile, openFor } from "../binary.js";
import { withDraft } from "../draft.js";
import { InterleavedBursts } from "../interleaved.js";
import { LIMITS, refuseOver } from "../limits.js";
import { formatShape, product, readNumbers, toRowMajor } from "../numbers.js";
import { burstShape, checkProfiles, profilesShape } from "../shapes.js";
import { encodeNpyHeader, type NpyHeader, readNpyHeader } from "./npy-header.js";

/** Fills `target`, complex as (re, im) pairs, with consecutive items from item `first` on. */
function readItems(file: BinaryFile, header: NpyHeader, first: number, target: Float32Array): void {
  const position = header.dataStart + first * header.itemBytes;
  if (header.complex) readNumbers(file, position, header.type, target);
  else readNumbers(file, position, header.type, target, 2);
}

/** A .npy file of bursts, shape (K, N, T) or (N, T). Memory does not depend on K. */
export class NpyBursts {
  /** As the file states it. */
  readonly shape: readonly number[];
  /** K */
  readonly count: number;
  /** N */
  readonly subcarriers: number;
  /** T */
  readonly symbols: number;
  private readonly header: NpyHeader;
  private readonly interleaved?: InterleavedBursts;

  static open(path: string): NpyBursts {
    return openFor(path, (file) => new NpyBursts(file));
  }

  private constructor(private readonly file: BinaryFile) {
    this.header = readNpyHeader(file);
    this.shape = this.header.shape;
    [this.count, this.subcarriers, this.symbols] = burstShape(this.shape, this.header.complex, file.path);
    if (this.header.fortranOrder) {
      const read = (first: number, target: Float32Array): void => readItems(file, this.header, first, target);
      this.interleaved = new InterleavedBursts(read, this.count, this.subcarriers * this.symbols);
    }
  }

  /**
   * Little-endian complex64 in C order takes one system call and no copy.
   *
   * @param target its first 2·N·T entries get Y, row-major [N, T], complex as (re, im) pairs
   */
  readInto(index: number, target: Float32Array): void {
    const items = this.subcarriers * this.symbols;
    if (!Number.isInteger(index) || index < 0 || index >= this.count || target.length < 2 * items) {
      throw new RangeError(`Cannot read burst ${index} of ${formatShape(this.shape)} into ${target.length} numbers.`);
    }
    if (this.interleaved) toRowMajor(this.interleaved.burst(index), [this.subcarriers, this.symbols], target);
    else readItems(this.file, this.header, index * items, target.subarray(0, 2 * items));
  }

  close(): void {
    this.file.close();
  }
}

/**
 * Reads profiles of shape (T, nx, nz). Real numbers, such as ±1, are taken as reflections too.
 *
 * @param elements the testbed's [nx, nz], which the file must match
 */
export function readProfiles(path: string, elements?: readonly [number, number]): Profiles {
  return openFor(path, (file) => {
    const header = readNpyHeader(file);
    const [count, nx, nz] = profilesShape(header.shape, elements, path);
    refuseOver(LIMITS.profileValues, product(header.shape), "profile values", path);
    const stored = new Float32Array(2 * count * nx * nz);
    readItems(file, header, 0, stored);
    file.close();
    const values = header.fortranOrder ? toRowMajor(stored, header.shape) : stored;
    return checkProfiles({ count, elements: [nx, nz], values }, path);
  });
}

/**
 * Writes a complex64 array of any size, whole or not at all.
 *
 * @param pieces its values in row-major order, complex as (re, im) pairs; a generator may reuse one buffer
 */
export function writeNpy(
  path: string,
  shape: readonly number[],
  pieces: Iterable<Float32Array>,
  options: { replace?: boolean } = {},
): void {
  withDraft(path, options, (draft) => {
    draft.write(encodeNpyHeader(shape));
    let written = 0;
    for (const piece of pieces) {
      draft.write(piece);
      written += piece.length / 2;
    }
    if (written !== product(shape)) throw new RangeError(`${written} values do not fill ${formatShape(shape)}.`);
  });
}

export function writeProfiles(path: string, profiles: Profiles, options: { replace?: boolean } = {}): void {
  writeNpy(path, [profiles.count, ...profiles.elements], [profiles.values], options);
}
