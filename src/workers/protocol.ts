import type { SourceDescription } from "../files/source.js";
import type { Observation, Segment } from "../model/burst.js";
import type { ErrorParts } from "../model/errors.js";
import type { Diagnostics, Fix } from "../model/fix.js";
import type { Profiles } from "../model/profiles.js";

/**
 * A thread keeps its last codebook, so `profiles` comes only with the first burst that uses it there. The arrays are
 * shared memory, lent until the reply.
 */
export interface BurstTask extends Omit<Segment, "profiles">, Pick<Observation, "sync"> {
  readonly kind: "burst";
  readonly profiles?: Profiles;
  readonly diagnostics?: boolean;
}

/** Stored bursts, which the thread reads by itself. */
export interface StoredTask {
  readonly kind: "stored";
  readonly source: SourceDescription;
  readonly from: number;
  readonly count: number;
}

export type Task = BurstTask | StoredTask;

export interface Estimate {
  readonly fix: Fix;
  readonly diagnostics?: Diagnostics;
}

export type Reply = { readonly estimates: readonly Estimate[] } | { readonly failure: ErrorParts };
