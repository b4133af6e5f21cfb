import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { benchOf } from "../../model/bench.js";
import type { Burst, Truth } from "../../model/burst.js";
import { InputError } from "../../model/errors.js";
import type { Reflections } from "../../model/reflections.js";
import { ESTIMATOR_NAMES, type EstimatorName } from "../../model/setup.js";
import { type Testbed, testbedSchema } from "../../model/testbed/index.js";
import { validate } from "../../model/validate.js";
import { readJson } from "../formats/json.js";
import { LIMITS } from "../limits.js";
import { VERSION } from "../package.js";

/** The versions of the `rislab` extension, which docs/rislab.sigmf-ext.md defines. The first is written where it will do. */
const [ONE_SEGMENT_VERSION, FORMAT_VERSION] = ["1.1.0", "2.0.0"];
const SIGMF_VERSION = "1.2.5";

/** The SigMF recordings of a capture. */
export const STREAMS = ["matrices", "profiles", "states", "samples"] as const;
export type StreamName = (typeof STREAMS)[number];
export const SAMPLE_BYTES = 8;
/** States are ru8, and the others cf32_le. */
export const itemBytes = (stream: StreamName): number => (stream === "states" ? 1 : SAMPLE_BYTES);

/** With hops or several panels, the journal lists each burst's segments. */
export function listsSegments(testbed: Testbed): boolean {
  const { panels, carriersHz } = benchOf(testbed);
  return panels.length > 1 || carriersHz.length > 1;
}

export const dataPath = (folder: string, stream: StreamName): string => join(folder, `${stream}.sigmf-data`);
export const metaPath = (folder: string, stream: StreamName): string => join(folder, `${stream}.sigmf-meta`);
export const journalPath = (folder: string): string => join(folder, "bursts.jsonl");
export const isCapture = (folder: string): boolean => existsSync(metaPath(folder, "matrices"));

/** Any JSON. */
export type Labels = Readonly<Record<string, unknown>>;

/** What holds for all the bursts of a capture. */
export interface CaptureHeader {
  /** As declared, before any calibration. */
  readonly testbed: Testbed;
  /** The JSON of the calibration file that was in use. */
  readonly calibration?: unknown;
  readonly estimator?: EstimatorName;
  /** Of the raw samples. */
  readonly sampleRateHz?: number;
  /** In words: where the bursts came from. */
  readonly description?: string;
  readonly labels?: Labels;
}

export interface CaptureMeta extends CaptureHeader {
  /** The program and version that wrote it. */
  readonly recorder: string;
  /** ISO 8601, UTC. */
  readonly created: string;
  /** Both are present once the writer has closed the capture. */
  readonly bursts?: number;
  readonly sha512?: string;
}

/** What a capture keeps beside a burst. */
export interface BurstNotes {
  readonly truth?: Truth;
  /** The position error bound at the truth. */
  readonly pebM?: number;
  readonly labels?: Labels;
}

export interface SavedBurst extends Burst, BurstNotes {
  readonly index: number;
}

const metaSchema = z.object({
  global: z.object({
    "core:datatype": z.literal("cf32_le"),
    "core:description": z.string().optional(),
    "core:recorder": z.string().default("unknown"),
    "core:sha512": z.string().optional(),
    "rislab:created": z.iso.datetime({ offset: true }),
    "rislab:testbed": testbedSchema,
    "rislab:calibration": z.unknown().optional(),
    "rislab:estimator": z.enum(ESTIMATOR_NAMES).optional(),
    "rislab:raw_sample_rate": z.number().positive().optional(),
    "rislab:labels": z.record(z.string(), z.unknown()).optional(),
    "rislab:bursts": z.int().min(0).optional(),
  }),
});

const versionSchema = z.looseObject({
  global: z.looseObject({
    "core:extensions": z.array(z.object({ name: z.string(), version: z.string() })).default([]),
  }),
});

export function readMeta(folder: string): CaptureMeta {
  const path = metaPath(folder, "matrices");
  const json = readJson(path, versionSchema, LIMITS.metaBytes);
  const version = json.global["core:extensions"].find(({ name }) => name === "rislab")?.version;
  if (version === undefined) {
    throw new InputError("NOT_A_CAPTURE", `${path} lacks the rislab extension.`, 'Convert it with "rislab import".');
  }
  if (![ONE_SEGMENT_VERSION, FORMAT_VERSION].some((known) => known.split(".")[0] === version.split(".")[0])) {
    throw new InputError(
      "CAPTURE_VERSION",
      `${path} has capture format ${version}, and rislab ${VERSION} reads formats up to ${FORMAT_VERSION}.`,
      "Update rislab.",
    );
  }
  const { global } = validate(metaSchema, json, path);
  return {
    testbed: global["rislab:testbed"],
    calibration: global["rislab:calibration"],
    estimator: global["rislab:estimator"],
    sampleRateHz: global["rislab:raw_sample_rate"],
    description: global["core:description"],
    labels: global["rislab:labels"],
    recorder: global["core:recorder"],
    created: global["rislab:created"],
    bursts: global["rislab:bursts"],
    sha512: global["core:sha512"],
  };
}

/** The `global` object of one of the recordings. */
export function globalFor(stream: StreamName, meta: CaptureMeta, reflections: readonly Reflections[] = []): object {
  const version = listsSegments(meta.testbed) ? FORMAT_VERSION : ONE_SEGMENT_VERSION;
  const common = {
    "core:datatype": "cf32_le",
    "core:version": SIGMF_VERSION,
    "core:recorder": meta.recorder,
    "core:extensions": [{ name: "rislab", version, optional: true }],
    "rislab:content": stream,
  };
  if (stream === "profiles") return { ...common, "rislab:elements": meta.testbed.ris.elements };
  if (stream === "states") return { ...common, "core:datatype": "ru8", "rislab:reflections": reflections };
  if (stream === "samples") return { ...common, "core:sample_rate": meta.sampleRateHz };
  return {
    ...common,
    "core:description": meta.description,
    "core:sha512": meta.sha512,
    "rislab:created": meta.created,
    "rislab:bursts": meta.bursts,
    "rislab:estimator": meta.estimator,
    "rislab:raw_sample_rate": meta.sampleRateHz,
    "rislab:labels": meta.labels,
    "rislab:testbed": meta.testbed,
    "rislab:calibration": meta.calibration,
  };
}

/** SigMF's schema allows no higher `core:frequency`. */
const HIGHEST_FREQUENCY_HZ = 1e12;

/** A SigMF capture segment. A bench that hops has no one frequency. */
export function segmentAt(sampleStart: number, datetime: string, testbed: Testbed): object {
  const [carrierHz, ...others] = benchOf(testbed).carriersHz;
  return {
    "core:sample_start": sampleStart,
    "core:frequency": others.length === 0 && carrierHz <= HIGHEST_FREQUENCY_HZ ? carrierHz : undefined,
    "core:datetime": datetime,
  };
}

export function encodeMeta(stream: StreamName, meta: CaptureMeta, reflections: readonly Reflections[]): string {
  const captures = [segmentAt(0, meta.created, meta.testbed)];
  return `${JSON.stringify({ global: globalFor(stream, meta, reflections), captures, annotations: [] }, undefined, 2)}\n`;
}
