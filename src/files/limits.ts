import { InputError } from "../model/errors.js";

/** Limits on what data files may hold, far above a real lab's. docs/captures.md lists them. */
export const LIMITS = {
  /** N × T: 512 MB, 87 times the paper's burst. */
  burstValues: 2 ** 26,
  /** T × nx × nz: 512 MB, 64 times the paper's codebook. */
  profileValues: 2 ** 26,
  /** Raw samples of one burst. */
  burstSamples: 2 ** 27,
  /** One line of a capture's journal, labels included. */
  recordBytes: 2 ** 22,
  metaBytes: 2 ** 28,
  sweepBytes: 2 ** 27,
  /** A survey: ten minutes of motion capture. */
  tableBytes: 2 ** 23,
  /** Of a survey or a sweep. Analysers stop at 200,001 points. */
  tableRows: 250_000,
  tableCells: 2 ** 23,
  /** Lists and objects within each other. A testbed has 5. */
  jsonDepth: 100,
  /** One variable of a MAT file, unpacked. MATLAB itself stops here in this format. */
  matBytes: 2 ** 31 - 1,
  /** One variable of a MAT file of version 7.3, unpacked. */
  hdf5Bytes: 2 ** 35,
  /** An archive unpacks to at most the first, or to the second times its size. Measured samples pack by under 10. */
  anyUnpackedBytes: 2 ** 28,
  packingRatio: 100,
  archiveEntries: 100_000,
} as const;

/** @param what such as "values in one burst" */
export function refuseOver(limit: number, found: number, what: string, source: string): void {
  if (found <= limit) return;
  throw new InputError(
    "OVER_LIMIT",
    `${source} has ${found} ${what}, and the limit is ${limit}.`,
    "Check that it is the file you meant, or split it.",
  );
}
