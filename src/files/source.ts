import type { Observation, Truth } from "../model/burst.js";
import { codeOf, messageOf } from "../model/errors.js";
import type { Profiles } from "../model/profiles.js";
import type { CaptureReader } from "./capture/reader.js";
import { NpyBursts, readProfiles } from "./formats/npy.js";

/** Plain data from which a worker thread opens the same bursts. */
export type SourceDescription =
  | { readonly kind: "npy"; readonly path: string; readonly profilesPath: string; readonly carrierHz: number }
  | { readonly kind: "capture"; readonly path: string };

export interface StoredBurst extends Observation {
  /** These three come only from a capture. */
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
   * @param targetFor asked where to put Y, 2·N·T numbers, once the burst's profiles are known; new memory by default
   */
  read(
    index: number,
    targetFor?: (profiles: readonly Profiles[]) => Float32Array | undefined,
  ): StoredBurst | DamagedBurst;
  close(): void;
}

export function npySource(
  bursts: NpyBursts,
  profiles: Profiles,
  description: SourceDescription & { kind: "npy" },
): BurstSource {
  const { carrierHz } = description;
  const length = 2 * bursts.subcarriers * bursts.symbols;
  return {
    description,
    count: bursts.count,
    read(index, targetFor) {
      const y = targetFor?.([profiles])?.subarray(0, length) ?? new Float32Array(length);
      bursts.readInto(index, y);
      return { segments: [{ carrierHz, profiles: [profiles], y }] };
    },
    close: () => bursts.close(),
  };
}

export function captureSource(capture: CaptureReader): BurstSource {
  return {
    description: { kind: "capture", path: capture.folder },
    count: capture.count,
    read(index, targetFor) {
      try {
        return capture.read(index, targetFor?.([capture.profiles(index)]));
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
  if (description.kind === "npy") {
    const profiles = readProfiles(description.profilesPath);
    return npySource(NpyBursts.open(description.path), profiles, description);
  }
  const { CaptureReader } = await import("./capture/reader.js");
  return captureSource(new CaptureReader(description.path));
}
