import { copyFileSync, existsSync } from "node:fs";
import { z } from "zod";
import { fileFailure } from "../src/files/failure.js";
import { parseJson } from "../src/files/formats/json.js";
import { readText } from "../src/files/text.js";
import { writeWhole } from "../src/files/write.js";
import { InputError } from "../src/model/errors.js";
import { point, rotation } from "../src/model/testbed/values.js";
import { validate } from "../src/model/validate.js";

export const FORMAT = "rislab-calibration";
export const FORMAT_VERSION = 2;

const sigma = z.number().min(0);
const count = z.int().min(0);
const complex = z.tuple([z.number(), z.number()]).readonly();

/**
 * - "solved": the points determine it.
 * - "joint": it was adjusted to fit, but the points determine it only together with a value kept as declared.
 * - "declared": it is kept as the testbed file has it.
 */
const status = z.enum(["solved", "joint", "declared"]);
const quantity = z.object({ value: z.number(), sigma, status });

const declaredPanel = z.object({
  /** Among several panels. */
  name: z.string().optional(),
  position: point,
  rotation,
  elements: z.tuple([count, count]).readonly(),
  pitchM: z.tuple([z.number(), z.number()]).readonly(),
  board: z.string(),
});

/** The bench as it was declared when the calibration was made. `ris` is its first panel. */
const bench = z.object({
  name: z.string().optional(),
  ofdm: z.object({
    carrierHz: z.number(),
    subcarriers: count,
    spacingHz: z.number(),
    hopsHz: z.array(z.number()).readonly().optional(),
  }),
  bs: z.object({ position: point }),
  ris: declaredPanel,
  others: z.array(declaredPanel).optional(),
});

const panelGeometry = z.object({
  rotation,
  /** The turn from the declared rotation, about the panel's x, y and z axes. */
  turnDeg: z.tuple([quantity, quantity, quantity]),
  /** Where the position was an unknown: that, and the shift from the declared one along the room's axes. */
  position: point.optional(),
  shiftM: z.tuple([quantity, quantity, quantity]).optional(),
  /** All of the panel's delay at the carrier, that of its description included. */
  panelDelayS: quantity,
  /** The description's part in it, where the bursts had states. */
  stateDelayS: z.number().optional(),
});

const geometry = panelGeometry.extend({
  transmitter: z.object({ position: point, sigmaM: point, rangeM: quantity }),
  /** The cable delay, where both ends share a clock. */
  clockBiasS: quantity.optional(),
  /** The panels after the first. */
  others: z.array(panelGeometry).optional(),
  /** As `Corrections.geometryCovariance`. */
  covariance: z.array(z.array(z.number())),
});

/** Each item is present only if the data supported it. */
const hardware = z.object({
  /** The radio chain's response on each subcarrier, and the root mean square of its relative error. */
  band: z.object({ gainDb: z.array(z.number().min(-60).max(60)), phaseDeg: z.array(z.number()), sigma }).optional(),
  /** What each state was said to reflect and what it does reflect, as (re, im), up to one common factor. */
  states: z
    .array(z.object({ declared: complex, measured: complex, sigma }))
    .min(2)
    .max(256)
    .optional(),
  elements: z
    .object({
      /** How far each element switches, row-major [nx, nz]: 1 is healthy, 0 not at all, −1 the wrong way. */
      response: z.array(z.number()),
      sigma,
      /** The middle of the states' reflections, about which a reversed element is mirrored. */
      centre: complex,
      /** "silent" is dead or stuck, where the data cannot tell which. `reflection` is what a stuck one shows. */
      faults: z.array(
        z.object({
          element: z.tuple([count, count]).readonly(),
          kind: z.enum(["dead", "stuck", "silent", "reversed"]),
          reflection: complex.optional(),
        }),
      ),
    })
    .optional(),
});

/** One surveyed point: measured minus fitted, and the position errors when it was left out of the fit. */
const residual = z.object({
  position: point,
  /** Its rows in the survey file. */
  rows: z.array(count),
  bursts: count,
  /** Why it took no part in the fit. */
  leftOut: z.string().optional(),
  pathM: z.number().optional(),
  cosineX: z.number().optional(),
  cosineZ: z.number().optional(),
  /** Absent where there was no fix. */
  errorBeforeM: sigma.optional(),
  errorAfterM: sigma.optional(),
});

export const calibrationSchema = z
  .object({
    format: z.literal(FORMAT),
    version: z.literal([1, FORMAT_VERSION]),
    /** Its bursts came from the simulator, so it says nothing about hardware. */
    simulated: z.boolean().optional(),
    /** ISO 8601, UTC. Only people read it. */
    date: z.string(),
    testbed: bench,
    /** From the panel to the transmitter, in the panel's frame. */
    aoa: z.object({
      azDeg: z.number(),
      elDeg: z.number(),
      azSigmaDeg: sigma,
      elSigmaDeg: sigma,
      azStatus: status,
      elStatus: status,
    }),
    geometry,
    hardware,
    residuals: z.array(residual),
    /** Median position errors over the points, each left out of the fit in turn. Absent where most had no fix. */
    heldOut: z.object({ points: count, beforeM: sigma.optional(), afterM: sigma.optional() }).optional(),
    /** Where another point would help most, and by what factor it would shrink the calibration's share of the error. */
    nextPoint: z.object({ position: point, gain: z.number() }).optional(),
    /** From hopped bursts: how much longer a panel's delay is over the upper half of the span than over the lower. */
    acrossBand: z.array(z.object({ panel: count, upperLongerS: z.number(), sigmaS: sigma })).optional(),
    /** What the points scatter by, why, and how large an error of the survey that scatter leaves possible. */
    limit: z
      .object({
        cause: z.enum(["noise", "survey", "echoes"]),
        pathScatterM: sigma,
        directionScatterDeg: sigma,
        surveyAtMostM: sigma,
      })
      .optional(),
    notes: z.array(z.string()),
  })
  .refine(
    ({ hardware: { band }, testbed }) =>
      !band || [band.gainDb, band.phaseDeg].every((values) => values.length === testbed.ofdm.subcarriers),
    { path: ["hardware", "band"], error: "one gain and one phase for each subcarrier" },
  )
  .refine(
    ({ hardware: { elements }, testbed: { ris } }) =>
      !elements || elements.faults.every(({ element }) => element.every((at, axis) => at < ris.elements[axis])),
    { path: ["hardware", "elements", "faults"], error: "elements that the panel has" },
  )
  .refine(
    ({ hardware: { elements }, testbed: { ris } }) =>
      !elements || elements.response.length === ris.elements[0] * ris.elements[1],
    {
      path: ["hardware", "elements", "response"],
      error: "one value for each element",
    },
  )
  .refine(({ geometry: { covariance } }) => covariance.every((row, i) => !(row[i] < 0)), {
    path: ["geometry", "covariance"],
    error: "no negative variance",
  })
  .refine(({ geometry, testbed }) => geometry.others?.length === testbed.others?.length, {
    path: ["geometry", "others"],
    error: "one entry for each of testbed.others",
  })
  .refine(
    ({ geometry: { covariance, position, others = [] } }) =>
      [covariance, ...covariance].every(({ length }) => length === (position ? 11 + 7 * others.length : 8)),
    { path: ["geometry", "covariance"], error: "a row and a column for each unknown" },
  );

export type Calibration = z.output<typeof calibrationSchema>;
export type PanelGeometry = z.output<typeof panelGeometry>;
export type Hardware = Calibration["hardware"];
export type Quantity = z.output<typeof quantity>;
export type Status = z.output<typeof status>;

const header = z.object({ format: z.literal(FORMAT), version: z.number() });

/** @param source the file that the value came from, for messages */
export function parseCalibration(value: unknown, source: string): Calibration {
  const { data } = header.safeParse(value, { jitless: true });
  if (!data) {
    throw new InputError(
      "NOT_A_CALIBRATION",
      `${source} is not a calibration: it lacks "format": "${FORMAT}" and a version.`,
      'Name a file written by "rislab calibrate".',
    );
  }
  if (data.version > FORMAT_VERSION) {
    throw new InputError(
      "CALIBRATION_VERSION",
      `${source} has format version ${data.version}, and this rislab reads up to ${FORMAT_VERSION}.`,
      "Update rislab, or calibrate again.",
    );
  }
  return validate(calibrationSchema, value, source);
}

export const readCalibration = (path: string): Calibration => parseCalibration(parseJson(readText(path), path), path);

/** Version 1 says all that matters of one panel at its declared position, on one band of real hardware. */
export const versionFor = ({ simulated, geometry, testbed }: Calibration): Calibration["version"] =>
  simulated || geometry.position || geometry.stateDelayS || testbed.ofdm.hopsHz ? FORMAT_VERSION : 1;

/** Indented JSON with each list of numbers on one line. */
function layOut(calibration: Calibration): string {
  const text = JSON.stringify(calibration, undefined, 2);
  return `${text.replace(/\[\n[-+\d\se.,]+\]/g, (list) => list.replace(/\s+/g, "").replaceAll(",", ", "))}\n`;
}

/**
 * Writes the whole file or nothing. One that is already there is first copied to the next free PATH.N.bak.
 *
 * @returns the copy's path, if one was made
 */
export function writeCalibration(path: string, calibration: Calibration): string | undefined {
  const text = layOut(parseCalibration(calibration, "The new calibration"));
  let backup: string | undefined;
  if (existsSync(path)) {
    let number = 1;
    while (existsSync(`${path}.${number}.bak`)) number++;
    backup = `${path}.${number}.bak`;
    try {
      copyFileSync(path, backup);
    } catch (error) {
      throw fileFailure("write", backup, error);
    }
  }
  writeWhole(path, text, { replace: true });
  return backup;
}
