import { benchOf } from "../model/bench.js";
import type { Observation, Segment, Truth } from "../model/burst.js";
import { codeOf, InputError, messageOf } from "../model/errors.js";
import type { Profiles } from "../model/profiles.js";
import type { Reflections } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import { counted } from "../model/words.js";
import type { CaptureReader } from "./capture/reader.js";
import { NpyBursts, readProfiles } from "./formats/npy.js";
import { checkBurstsFit, checkHopsFit } from "./shapes.js";

/** The file of what one panel showed. */
export interface CodebookFile {
  readonly path: string;
  /** Those of the panel's board, if the file holds state numbers and not reflection coefficients. */
  readonly reflections?: Reflections;
}

/** Plain data from which a worker thread opens the same bursts. */
export type SourceDescription =
  | {
      readonly kind: "matrices";
      readonly path: string;
      readonly testbed: Testbed;
      readonly codebooks: readonly CodebookFile[];
    }
  | { readonly kind: "capture"; readonly path: string };

export interface StoredBurst extends Observation {
  /** These come only from a capture. */
  readonly receiver?: string;
  readonly timeS?: number;
  readonly truth?: Truth;
  readonly labels?: Readonly<Record<string, unknown>>;
}

/** A burst that failed its checksum. The others can still be read. */
export interface DamagedBurst {
  /** Cause and remedy, fit to be a no-fix's reason. */
  readonly damage: string;
}

/** Stored bursts, read in any order. */
export interface BurstSource {
  readonly description: SourceDescription;
  readonly count: number;
  /**
   * @param targetFor asked where to put Y, 2·N·T numbers, once the profiles of a burst with one segment are known
   */
  read(
    index: number,
    targetFor?: (profiles: readonly Profiles[]) => Float32Array | undefined,
  ): StoredBurst | DamagedBurst;
  close(): void;
}

export function checkCodebookCount(testbed: Testbed, files: number): void {
  const { length } = benchOf(testbed).panels;
  if (files === length) return;
  throw new InputError(
    "BAD_USAGE",
    `The testbed has ${counted(length, "panel")}, but there ${files === 1 ? "is" : "are"} ${counted(files, "file")} of profiles or states.`,
    "Give --profiles or --states once for each panel, in the testbed's order.",
  );
}

/** What each panel showed, from one .npy file for each. They switch at once, so all have the same T. */
export function readCodebooks(testbed: Testbed, files: readonly CodebookFile[]): Profiles[] {
  checkCodebookCount(testbed, files.length);
  const { carrierHz } = testbed.ofdm;
  const codebooks = benchOf(testbed).panels.map(({ elements }, panel) => {
    const { path, reflections } = files[panel];
    return readProfiles(path, elements, reflections && { reflections, carrierHz });
  });
  const other = codebooks.findIndex(({ count }) => count !== codebooks[0].count);
  if (other < 0) return codebooks;
  throw new InputError(
    "SHAPES_DISAGREE",
    `${files[0].path} has ${codebooks[0].count} profiles and ${files[other].path} has ${codebooks[other].count}.`,
    "The panels switch at once, so give each the same number.",
  );
}

/** A hop that is NaN throughout was not measured, and is left out unless all are. */
export function measuredHops<Hop extends Pick<Segment, "y">>(hops: readonly Hop[]): readonly Hop[] {
  const measured = hops.filter(({ y }) => y.some((value, at) => at % 2 === 0 && !Number.isNaN(value)));
  return measured.length > 0 ? measured : hops;
}

/** Opens a .npy file of bursts, and checks it against the testbed and the codebook of each panel. */
export function openNpySource(path: string, testbed: Testbed, codebooks: readonly CodebookFile[]): BurstSource {
  const { carriersHz } = benchOf(testbed);
  const bursts = NpyBursts.open(path, carriersHz.length);
  try {
    const profiles = readCodebooks(testbed, codebooks);
    const [{ count, elements }] = profiles;
    const stored = { source: path, shape: bursts.shape };
    checkBurstsFit(stored, testbed.ofdm.subcarriers, { source: codebooks[0].path, shape: [count, ...elements] });
    checkHopsFit(stored, bursts.sides.H, carriersHz.length);
    return {
      description: { kind: "matrices", path, testbed, codebooks },
      count: bursts.sides.K,
      read(index, targetFor) {
        const target = carriersHz.length === 1 ? targetFor?.(profiles) : undefined;
        const y = target?.subarray(0, 2 * bursts.items) ?? new Float32Array(2 * bursts.items);
        bursts.readInto(index, y);
        const length = y.length / carriersHz.length;
        const hops = carriersHz.map((carrierHz, hop) => ({
          carrierHz,
          profiles,
          y: y.subarray(hop * length, (hop + 1) * length),
        }));
        return { segments: measuredHops(hops) };
      },
      close: () => bursts.close(),
    };
  } catch (error) {
    bursts.close();
    throw error;
  }
}

export function captureSource(capture: CaptureReader): BurstSource {
  return {
    description: { kind: "capture", path: capture.folder },
    count: capture.count,
    read(index, targetFor) {
      try {
        return capture.read(index, targetFor);
      } catch (error) {
        if (codeOf(error) !== "CAPTURE_DAMAGED") throw error;
        return { damage: messageOf(error) };
      }
    },
    close: () => capture.close(),
  };
}

/** Opens again a source whose shapes have been checked. The capture code is loaded only for a capture. */
export async function reopenSource(description: SourceDescription): Promise<BurstSource> {
  if (description.kind === "matrices")
    return openNpySource(description.path, description.testbed, description.codebooks);
  const { CaptureReader } = await import("./capture/reader.js");
  return captureSource(new CaptureReader(description.path));
}
