import { z } from "zod";
import { NO_FIX_CODES } from "../model/fix.js";

/** Rises only when a field is removed or changes its meaning. New fields and new types keep it. */
export const FEED_VERSION = 1;

const number = (meaning: string) => z.number().describe(meaning);
const count = (meaning: string) => z.int().min(0).describe(meaning);
const text = (meaning: string) => z.string().describe(meaning);
const triple = z.tuple([z.number(), z.number(), z.number()]).readonly();
const pair = z.tuple([z.number(), z.number()]).readonly();
const matrix = z.tuple([triple, triple, triple]).readonly();
const numbers = z.array(z.number()).readonly();
const list = <Item extends z.ZodType>(item: Item, meaning: string) =>
  z.array(item).readonly().describe(meaning).optional();
const place = (meaning: string) => triple.describe(`${meaning} [x, y, z] in metres, room frame.`);
const covariance = matrix.describe("Of the position: three rows, square metres, room frame.");

function message<Type extends string, Shape extends z.ZodRawShape>(type: Type, meaning: string, shape: Shape) {
  const envelope = {
    type: z.literal(type),
    version: z.literal(FEED_VERSION),
    seq: count("Rises by one with each message of the stream. hello, heartbeat and diagnostics repeat a number."),
    timeS: number("Seconds since 1970: the middle of the burst, or the time of sending if no burst is concerned."),
  };
  return z.object({ ...envelope, ...shape }).describe(meaning);
}

const burst = count("The burst's number in this run, or its place in the capture that is replayed.");

const receiver = text("The receiver's name, where the testbed has receivers.").optional();
const box = { min: triple, max: triple };
const panel = {
  position: place("The panel's centre."),
  rotation: matrix.describe("R, three rows: a point p is at s = R (p − position) in the panel's frame."),
  elements: pair.describe("Along the panel's x and z."),
  pitchM: pair,
};
const azimuthDeg = number("From panel to receiver, atan2(y, x) in the panel's frame: 90 is straight ahead.");
const elevationDeg = number("From the panel's +z axis: 0 is up and 90 is level with the panel.");
const directionSigma = number("The root mean square angle between this direction and the true one.");

const hello = message("hello", "The first message on each connection. Its seq is the newest in the stream.", {
  session: text("Changes when the daemon restarts, and seq then starts again."),
  software: text("The version of rislab."),
  source: z.enum(["hardware", "sim", "replay"]),
  name: text("The testbed's name.").optional(),
  resumed: z.boolean().describe("Whether what follows continues from the since that the client gave."),
  missed: count("How many messages after since the history no longer holds."),
  timed: z
    .boolean()
    .describe("Whether the radio sends at stated times. If not, a live burst's delays count from its own arrival."),
  geometry: z.object({
    bs: z.object({ position: place("The transmitting antenna.") }),
    ris: z.object(panel).describe("The first panel. A fix's own angles are from it."),
    panels: list(z.object({ name: z.string(), ...panel }), "Every panel, where the testbed has panels."),
    region: z.object(box).describe("The box that holds the receiver.").optional(),
    room: z
      .object({
        ...box,
        obstacles: z.array(z.object(box)).readonly(),
        scatterers: z
          .array(z.object({ position: triple }))
          .readonly()
          .describe("Furniture."),
      })
      .describe("The room of a simulated bench.")
      .optional(),
  }),
  receivers: list(z.string(), "Their names, where the testbed has receivers."),
  ofdm: z.object({
    carrierHz: z.number(),
    subcarriers: z.int(),
    spacingHz: z.number(),
    hopsHz: list(z.number(), "The carrier of each hop, where the bench hops. carrierHz is their middle."),
  }),
  units: z.record(z.string(), z.string()).describe("The unit of each ending of a field's name."),
  frames: z.record(z.string(), z.string()).describe("The frames and angle conventions, in words."),
});

const aboutBurst = {
  burst,
  receiver,
  crosstalkDb: number("The radio's own leak, against the direct path. Present when there is one.").optional(),
  hops: z
    .object({ used: z.int().min(0), leftOut: z.int().min(0) })
    .describe("Where the bench hops.")
    .optional(),
  bearings: list(
    z.object({ panel: z.string(), azimuthDeg, elevationDeg, sigmaDeg: directionSigma }),
    "With several panels: from each one whose direction is known, in its own frame.",
  ),
  paths: list(
    z.object({ path: text('"direct", or a panel\'s name.'), used: z.boolean(), reason: text("Why not.").optional() }),
    "With several panels: what became of each path.",
  ),
  people: list(triple, "Where the people of a simulated room stood."),
  truth: place("Where the receiver really was, when that is known.").optional(),
  errorM: number("From the position to the truth.").optional(),
  pebM: number("The position error bound: the least RMS error of an unbiased estimator.").optional(),
};

const positionFix = message(
  "fix",
  "The raw position from one burst alone. Only a user's own estimator leaves out the clock, the reflection or the misfit.",
  {
    ...aboutBurst,
    status: z.literal("ok"),
    position: place("The receiver."),
    covariance,
    sharedCovariance: matrix
      .describe("The part of the covariance that further fixes would not average away.")
      .optional(),
    sigmaM: number("The root of the covariance's trace."),
    clockBiasS: number("Added to the delay of both paths. It wraps at 1/spacingHz.").optional(),
    clockBiasSigmaS: z.number().optional(),
    directDelayS: number("Includes the clock bias. Absent when no direct path was found.").optional(),
    reflectedDelayS: number("Includes the clock bias.").optional(),
    azimuthDeg,
    elevationDeg,
    directSnrDb: number("The direct path's energy over the burst, against the noise in one sample.").optional(),
    reflectedSnrDb: number("The reflected path's energy over the burst, against the noise in one sample.").optional(),
    fit: z.object({
      misfit: number("Near 1 when the model explains all but noise.").optional(),
      widenedBy: number("The factor by which the covariance was widened for the misfit."),
    }),
    dopplerTurns: number("Doppler of the reflected path against the direct one, in turns over the burst.").optional(),
    profileShift: number("By how many profiles the panel ran out of step.").optional(),
    warnings: z.array(z.string()).readonly(),
  },
);

const noFix = message("fix", "A burst that gave no position. It has the direction whenever that is known.", {
  ...aboutBurst,
  status: z.literal("no-fix"),
  code: z.enum(NO_FIX_CODES),
  reason: text("In plain words, with what to do about it."),
  candidates: z.array(triple).readonly().describe("Places that fit about equally well.").optional(),
  azimuthDeg: azimuthDeg.optional(),
  elevationDeg: elevationDeg.optional(),
  directionSigmaDeg: directionSigma.optional(),
});

const track = message("track", "The filtered state after a burst. It follows that burst's fix.", {
  burst,
  receiver,
  state: z.enum(["tracking", "coasting", "lost"]).describe("coasting: predicted without this burst's fix."),
  position: place("The receiver. Absent when the track is lost.").optional(),
  velocity: triple.describe("Metres a second, room frame.").optional(),
  covariance: covariance.optional(),
  sigmaM: number("The root of the covariance's trace.").optional(),
  clockBiasS: z.number().optional(),
  clockBiasSigmaS: z.number().optional(),
  clockDrift: number("Seconds a second.").optional(),
  fixes: count("How many fixes the track is made of.").optional(),
  outlier: z.boolean().describe("Whether this burst's fix was rejected.").optional(),
  errorM: number("From the position to the truth, when that is known.").optional(),
});

const part = z.object({
  state: z.enum(["ok", "waiting", "fault", "off"]),
  detail: text("What it is or, for a fault, the cause and the remedy."),
});

const health = message("health", "The state of the bench, sent when it changes.", {
  running: z.boolean().describe("Whether bursts are being taken."),
  board: part,
  radio: part,
  sync: part.describe("Whether the panel is in step with the pilots."),
  receivers: z.record(z.string(), part).describe("Each receiver by name, where the testbed has receivers.").optional(),
  faults: z.record(z.string(), z.int().min(0)).describe("How often each fault has happened in this run."),
  dropped: count("Bursts dropped because the estimator was too slow."),
  recording: z.object({ name: z.string(), bursts: count("Saved so far.") }).optional(),
});

const campaign = message("campaign", "The progress of a campaign.", {
  name: z.string(),
  state: z.enum(["waiting", "moving", "measuring", "done", "stopped"]).describe("waiting: for the operator."),
  point: z.object({ name: z.string(), position: place("Where the receiver belongs.") }).optional(),
  setting: text("The swept settings in force, in words.").optional(),
  pointsDone: z.int().min(0),
  points: z.int().min(0),
  burstsDone: z.int().min(0),
  bursts: z.int().min(0),
  remainingS: z.number().optional(),
});

export const replaySpeed = z.union([z.number().positive(), z.literal("max")], 'a number above 0, or "max"');

const replay = message("replay", "The state of a replay.", {
  name: text("The capture's name."),
  burst: count("The burst last played, from 0."),
  bursts: z.int().min(0),
  paused: z.boolean(),
  speed: replaySpeed.describe("A multiple of the recorded pace."),
  loop: z.boolean(),
});

const notice = message("notice", "Something that the operator should read, such as a bumped panel.", {
  level: z.enum(["info", "warning"]),
  text: z.string(),
});

const controls = message("controls", "What this daemon can be told to do.", {
  controls: z.array(z.string()).readonly().describe("Each NAME stands for POST /api/NAME."),
  faults: z.array(z.string()).readonly().describe("The faults that the simulated bench can inject."),
});

const pattern = z.object({
  profile: count("Which profile of the burst this is, from 0: the last."),
  profiles: z.int(),
  elements: pair.describe("How many are listed along x and z."),
  stride: count("1, or n when only every nth element of a large panel is listed."),
  phaseDeg: numbers.describe("Each element's reflection phase, 0 to 359, x (outer) by z (inner)."),
});

const diagnostics = message("diagnostics", "What the estimator saw, on subscription. Its seq is its fix's.", {
  burst,
  receiver,
  hopsHz: list(z.number(), "The carriers that this burst was measured on, where the bench hops."),
  delay: z
    .object({
      startM: z.number(),
      stepM: z.number(),
      staticDb: numbers.describe("What the panel does not switch: the direct path and its echoes."),
      switchedDb: numbers.describe("What changes with the panel's profile."),
      directM: z.number().optional(),
      reflectedM: z.number().optional(),
    })
    .describe("Level over noise against path length, counted from the direct path if there is one.")
    .optional(),
  angle: z
    .object({ size: z.int(), levelDb: numbers, peak: pair.optional() })
    .describe("Level over noise on size × size cells of the direction cosines x (outer) and z (inner), −1 to 1.")
    .optional(),
  pattern: pattern.describe("The pattern on the first panel."),
  patterns: list(pattern, "With several panels: that on each."),
});

const beam = message("beam", "The beam that the panel holds in place of locating. With no position, it holds none.", {
  position: place("Where it is aimed.").optional(),
  gainDb: number("The received power, against that with every element off.").optional(),
  receiver,
});

const heartbeat = message("heartbeat", "Sent when the stream is idle, so that silence means a lost link.", {});

/** One schema for each `type`. */
export const MESSAGES = {
  hello,
  fix: z.discriminatedUnion("status", [positionFix, noFix]),
  track,
  health,
  campaign,
  replay,
  notice,
  beam,
  controls,
  diagnostics,
  heartbeat,
};

/** The one message that a client may send. What it leaves out stays as it was. */
export const subscription = z.strictObject({
  type: z.literal("subscribe"),
  diagnostics: z.boolean().optional(),
  receiver: z
    .string()
    .nullable()
    .describe("Only this receiver's fixes, tracks and diagnostics; null for all.")
    .optional(),
});

export type MessageType = keyof typeof MESSAGES;
export type Message<Type extends MessageType = MessageType> = z.output<(typeof MESSAGES)[Type]>;

type Unstamped<Sent> = Sent extends unknown ? Omit<Sent, "version" | "seq" | "timeS"> & { timeS?: number } : never;
type PublishedType = "fix" | "track" | "health" | "campaign" | "replay" | "notice" | "beam" | "controls";

/** A message before the feed numbers it. Give `timeS` whenever a burst is concerned. */
export type Publication<Type extends PublishedType = PublishedType> = Unstamped<Message<Type>>;
