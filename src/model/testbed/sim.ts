import { z } from "zod";
import { lossDb, person, roomSection } from "./sim-room.js";
import { point } from "./values.js";

const index = z.int().min(0).max(1023);
/** Elements as [i, k], counted from 0 along the panel's x and z. */
const elements = z.array(z.tuple([index, index]).readonly()).max(65_536);

const MOST_SPEED_M_PER_S = 1000;
const path = z.array(point).min(1).max(10_000);
const biasS = z.number().min(-1e-3).max(1e-3);
/** The share by which a board's own steps are too long. */
const stepError = z.number().min(-0.1).max(0.1);

const receiver = z.strictObject({
  position: point.optional(),
  velocity: point.optional(),
  path: path.optional(),
  speedMPerS: z.number().positive().max(MOST_SPEED_M_PER_S).optional(),
  clockBiasS: biasS.optional(),
  /** How fast its oscillator runs beside the transmitter's, which moves both its carrier and its clock. */
  oscillatorPpm: z.number().min(-100).max(100).optional(),
  /** Its samples take this much real time to reach rislab. */
  lagS: z.number().min(0).max(60).optional(),
});

const panel = z.strictObject({
  turnDeg: point.optional(),
  shiftM: point.optional(),
  /** Something stands before it. */
  lossDb: lossDb.optional(),
  stepError: stepError.optional(),
});

/** The truth of the simulated bench. No estimator reads it. */
export const simSection = z.strictObject({
  /** Where the receiver starts. By default the middle of ue.region, else a place in front of the panel. */
  position: point.optional(),
  /** The receiver's constant velocity, in metres a second. */
  velocity: point.optional(),
  /** The receiver walks from `position` through these points and back to it, over and over, at `speedMPerS`. */
  path: path.optional(),
  speedMPerS: z.number().positive().max(MOST_SPEED_M_PER_S).default(1),
  /** The least simulated time from one burst's start to the next. */
  burstPeriodS: z.number().min(0).max(3600).default(0.1),
  /** From handing pilots to the radio until they are on the air. */
  latencyS: z.number().min(0).max(1).default(0.001),
  /** The carrier offset that the receiver sees: by default 1500, or 0 with clock.biasS. */
  carrierOffsetHz: z.number().min(-1e9).max(1e9).optional(),
  /** The receiver's clock bias at the start: by default clock.biasS, else drawn from the seed. */
  clockBiasS: biasS.optional(),
  /** How fast that bias grows. With clock.biasS it stays. */
  clockDriftPpm: z.number().min(-100).max(100).default(0.01),
  /** False blocks the path from transmitter to receiver. */
  directPath: z.boolean().default(true),
  room: roomSection.optional(),
  people: z.array(person).max(16).optional(),
  /** By the names of the testbed's `receivers` and `panels`. */
  receivers: z.record(z.string().max(40), receiver).optional(),
  panels: z.record(z.string().max(40), panel).optional(),
  /** A radio that does both hears itself at this level beside the direct path at the start, sooner by its cables. */
  crosstalk: z
    .strictObject({
      levelDb: z.number().min(-100).max(40).default(-8),
      cableS: z.number().min(0).max(1e-6).default(30e-9),
    })
    .optional(),
  /** A Butterworth low-pass, 3 dB down at `cutoff` times the band's edge. */
  bandFilter: z
    .strictObject({ order: z.int().min(1).max(8).default(3), cutoff: z.number().min(0.5).max(10).default(1.2) })
    .optional(),
  /** The oscillators' phase wanders this far, with a spectrum that is flat up to `cornerHz`. */
  phaseNoise: z
    .strictObject({
      rmsDeg: z.number().min(0).max(30).default(1),
      cornerHz: z.number().min(1).max(1e7).default(1e5),
    })
    .optional(),
  /** The receiver's Q branch beside its I branch. */
  iqImbalance: z
    .strictObject({
      gainDb: z.number().min(-3).max(3).default(0.05),
      phaseDeg: z.number().min(-20).max(20).default(0.3),
    })
    .optional(),
  /** Channels of 20 MHz that are busy for this share of the time, at this level beside the pilots. */
  wifi: z
    .array(
      z.strictObject({
        carrierHz: z.number().min(1e6).max(1e13),
        levelDb: z.number().min(-100).max(40).default(10),
        duty: z.number().min(0).max(1).default(0.3),
      }),
    )
    .max(64)
    .optional(),
  /** False leaves the board's trigger input unconnected. */
  triggerWire: z.boolean().default(true),
  stepError: stepError.optional(),
  /** The chance that a random fault strikes a burst. */
  faultRate: z.number().min(0).max(1).default(0),
  /** Faults that are never drawn. */
  faultsLeftOut: z.array(z.string().max(40)).max(64).optional(),
  /** The panel's true rotation is exp([ω]×) times the declared one, for this ω in degrees. */
  panelTurnDeg: point.optional(),
  /** Where the transmitter really is. */
  bsPosition: point.optional(),
  /** Delay that the panel adds to the reflected path. */
  panelDelayS: z.number().min(0).max(1e-6).default(0),
  /** The radio chain's gain and phase swing this far each way, `cycles` times across the band. */
  ripple: z
    .strictObject({
      gainDb: z.number().min(0).max(10).default(0),
      phaseDeg: z.number().min(0).max(90).default(0),
      cycles: z.number().min(0).max(16).default(2),
    })
    .optional(),
  /** What each state really reflects, as [magnitude, degrees]. */
  reflections: z
    .array(z.tuple([z.number().min(0).max(100), z.number().min(-360).max(360)]).readonly())
    .max(256)
    .optional(),
  /** Elements that reflect nothing, that stay in state 0, and that count their states backwards. */
  dead: elements.default([]),
  stuck: elements.default([]),
  reversed: elements.default([]),
  /** Wiring that mirrors the pattern along the panel's x (columns), its z (rows), or both. */
  mirrored: z.enum(["columns", "rows", "both"]).optional(),
});
