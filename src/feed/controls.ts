import { lstatSync } from "node:fs";
import { resolve } from "node:path";
import { z } from "zod";
import type { Vec3 } from "../model/geometry.js";
import { point } from "../model/testbed/values.js";
import { validate } from "../model/validate.js";
import { Refusal } from "./access.js";
import type { Driver } from "./driver.js";
import type { Hub } from "./hub.js";
import { type Publication, replaySpeed } from "./messages.js";
import { SCRIPT_REQUESTS, type ScriptRequest } from "./scripting.js";

/** The request is answered when this settles. */
type Done = unknown;

/**
 * What a daemon can be told to do. Each member that is present becomes a route and appears in the console.
 * Throw an InputError for a wrong value (400), and any other RislabError when it cannot be done now (409).
 */
export interface Controls {
  /** Takes bursts again. */
  start?(): Done;
  /** Stops taking bursts and leaves the radio silent. The daemon stays up. */
  stop?(): Done;
  readonly record?: {
    /** Requests can name only a new entry directly inside this folder. */
    readonly folder: string;
    start(path: string): Done;
    stop(): Done;
  };
  /** The operator has put the receiver on the campaign's point. */
  next?(): Done;
  /** Plays this burst next, at once and even when paused. */
  seek?(burst: number): Done;
  pause?(paused: boolean): Done;
  speed?(speed: number | "max"): Done;
  /** Moves the simulated receiver. */
  move?(position: Vec3, receiver?: string): Done;
  readonly fault?: { readonly kinds: readonly string[]; inject(kind: string): Done };
  /** Holds a beam toward a point, or else the tracked receiver, until `start`. The feed publishes its gain. */
  aim?(position?: Vec3, receiver?: string): Promise<Omit<Publication<"beam">, "type">>;
  /** Measures a reference point again. The feed publishes the verdict as a notice: a warning unless "steady". */
  recheck?(position?: Vec3, receiver?: string): Promise<{ readonly status: string; readonly message: string }>;
  /** A script takes the bench from the daemon's own loop. Gives what it needs to know of the bench. */
  claim?(): object;
  release?(): Done;
  show?(request: ScriptRequest<"show">): Promise<object>;
  measure?(request: ScriptRequest<"measure">): Promise<object>;
  /** Touches no device, so anyone may ask. */
  locate?(request: ScriptRequest<"locate">): Promise<object>;
}

/** Refused on every system, since captures get copied to Windows. An ending does not help: "nul.1" is the device too. */
const WINDOWS_DEVICE = /^(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)/i;

const nothing = z.strictObject({});
const receiver = z
  .string()
  .describe("Which receiver, where the testbed has receivers. The first by default.")
  .optional();

/** The body of each POST /api/NAME. */
export const REQUESTS = {
  start: nothing,
  stop: nothing,
  record: z.strictObject({
    on: z.boolean().default(true),
    name: z
      .string()
      .regex(
        /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_. +-]{0,59}(?<![. ])$/u,
        "a name and not a path: up to 60 letters, digits, spaces and _ . + -, starting with a letter or digit",
      )
      .refine(
        (name) => !WINDOWS_DEVICE.test(name),
        "a name that Windows does not keep for a device, as it does CON or COM1",
      )
      .optional(),
  }),
  next: nothing,
  seek: z.strictObject({ burst: z.int().min(0) }),
  pause: z.strictObject({ paused: z.boolean().default(true) }),
  speed: z.strictObject({ speed: replaySpeed }),
  move: z.strictObject({ position: point, receiver }),
  fault: z.strictObject({ kind: z.string() }),
  recheck: z.strictObject({ position: point.optional(), receiver }),
  aim: z.strictObject({ position: point.optional(), receiver }),
  claim: nothing,
  release: nothing,
  ...SCRIPT_REQUESTS,
} satisfies Record<keyof Controls, z.ZodType>;

export type ControlName = keyof typeof REQUESTS;
export type ControlRequest<Name extends ControlName> = z.input<(typeof REQUESTS)[Name]>;

export const isControlName = (name: string): name is ControlName => Object.hasOwn(REQUESTS, name);

export function describeControls(controls: Controls): Publication<"controls"> {
  const names = Object.keys(REQUESTS).filter((name) => isControlName(name) && controls[name]);
  return { type: "controls", controls: names, faults: controls.fault?.kinds ?? [] };
}

async function record(recorder: NonNullable<Controls["record"]>, request: z.output<typeof REQUESTS.record>) {
  if (!request.on) {
    await recorder.stop();
    return {};
  }
  const name = request.name ?? new Date().toISOString().replaceAll(":", "-");
  const path = resolve(recorder.folder, name);
  // Refusing whatever is there also refuses a link that leads out of the folder.
  if (lstatSync(path, { throwIfNoEntry: false })) {
    throw new Refusal(409, "FILE_EEXIST", `The capture folder already has "${name}".`, "Choose another name.");
  }
  await recorder.start(path);
  return { name };
}

export interface Helm {
  readonly controls: Controls;
  readonly hub: Hub;
  readonly driver: Driver;
}

const NEED_A_CLAIM: readonly ControlName[] = ["show", "measure", "release"];
/** Anyone may silence the radio. A claim is refused by the one before it, whatever its header says. */
const OPEN_TO_ALL: readonly ControlName[] = ["stop", "locate", "claim"];
const END_A_CLAIM: readonly ControlName[] = ["stop", "start", "aim", "release"];

/**
 * Checks a request, carries it out, and resolves to the fields of the answer.
 *
 * @param claim the sender's, if it has one
 */
export async function obey(helm: Helm, name: ControlName, body: unknown, claim?: string): Promise<object> {
  const { controls, driver } = helm;
  if (!controls[name]) {
    const offered = describeControls(controls).controls.join(", ") || "none";
    throw new Refusal(409, "NOT_OFFERED", `This daemon has no "${name}" control.`, `It has: ${offered}.`);
  }
  if (claim === undefined && NEED_A_CLAIM.includes(name)) {
    const remedy = 'POST /api/claim first, and send the driver that it gives as the header "Rislab-Driver".';
    throw new Refusal(409, "NOT_DRIVER", `Only the script that drives the bench may ${name}.`, remedy);
  }
  const work = () => carryOut(helm, name, body);
  const answer = await (OPEN_TO_ALL.includes(name) ? work() : driver.allow(claim, work));
  if (END_A_CLAIM.includes(name)) driver.end();
  return answer;
}

async function carryOut({ controls, hub, driver }: Helm, name: ControlName, body: unknown): Promise<object> {
  const read = <Schema extends z.ZodType>(schema: Schema) => validate(schema, body, `POST /api/${name}`);
  const receiverOf = (request: { receiver?: string }) =>
    hub.receiverNamed(request.receiver ?? hub.greeting.receivers?.[0]);
  switch (name) {
    case "record":
      return controls.record ? record(controls.record, read(REQUESTS.record)) : {};
    case "aim":
    case "recheck": {
      const request = read(REQUESTS[name]);
      return (await controls[name]?.(request.position, receiverOf(request))) ?? {};
    }
    case "claim":
      read(nothing);
      return { driver: driver.take(), mostBytes: hub.limits.arrayBytes, ...controls.claim?.() };
    case "show":
      return (await controls.show?.(read(REQUESTS.show))) ?? {};
    case "measure":
      return (await controls.measure?.(read(REQUESTS.measure))) ?? {};
    case "locate":
      return (await controls.locate?.(read(REQUESTS.locate))) ?? {};
    case "seek":
      await controls.seek?.(read(REQUESTS.seek).burst);
      break;
    case "pause":
      await controls.pause?.(read(REQUESTS.pause).paused);
      break;
    case "speed":
      await controls.speed?.(read(REQUESTS.speed).speed);
      break;
    case "move": {
      const request = read(REQUESTS.move);
      await controls.move?.(request.position, receiverOf(request));
      break;
    }
    case "fault":
      await controls.fault?.inject(read(REQUESTS.fault.extend({ kind: z.enum(controls.fault.kinds) })).kind);
      break;
    default:
      read(nothing);
      await controls[name]?.();
  }
  return {};
}
