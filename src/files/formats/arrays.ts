/** How an array lies in its file. */
export interface ArrayLayout {
  readonly shape: readonly number[];
  /** Whether the first axis runs fastest, as in Fortran and MATLAB. */
  readonly columnMajor: boolean;
}

/** Fills `target`, complex as (re, im) pairs, with an array's consecutive items from item `first` on. */
export type ReadItems = (first: number, target: Float32Array | Float64Array) => void;

/** An array of numbers in a file. */
export interface StoredArray extends ArrayLayout {
  /** As MATLAB would write it, such as "results(2).S21". The one array of a .npy file has none. */
  readonly name: string;
  readonly complex: boolean;
  /** Whether its numbers are the codes of characters. */
  readonly isText?: boolean;
  /** Makes its items readable, in the file's order. A packed one is unpacked to a temporary file. */
  open(): Promise<ReadItems>;
}

export interface ArrayFile {
  readonly path: string;
  readonly variables: readonly StoredArray[];
  close(): void;
}

/** How deep structs and cells are searched. */
export const DEEPEST_FIELD = 8;
