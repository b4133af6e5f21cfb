import { z } from "zod";
import { programKeys } from "./program.js";

const endpoint = z
  .string()
  .max(200)
  .regex(/^(tcp:\/\/\S+:(\d{1,5}|\*)|ipc:\/\/\S+)$/, 'a ZeroMQ address such as "tcp://127.0.0.1:5555"');
const gainDb = z.number().min(-100).max(150);
const label = z.string().max(200);

const host = z
  .string()
  .max(200)
  .regex(/^[\w.*-]+$/, 'a host alone, such as "192.168.1.20"');
const device = z.enum(["uhd", "soapy", "loopback"]);
const rxSocket = z.enum(["sub", "pull"]);
const outside = ["external", "gpsdo"] as const;

const MOST_RECEIVERS = 8;
/** What `rislab flowgraph --end` calls the transmitter. */
export const TRANSMITTER = "tx";

/** Keys that each radio has for itself. */
const ownKeys = {
  /** The device string of UHD or SoapySDR. */
  args: label.optional(),
  /** rislab connects here to retune the flowgraph. */
  control: endpoint.optional(),
  /** The interface on which the flowgraph listens for `rx` and `control`, where that is not their host. */
  bind: host.optional(),
  /** Where the oscillators get their 10 MHz, and the clock its pulse per second. */
  reference: z.enum(["internal", ...outside]).optional(),
  pps: z.enum(outside).optional(),
  /** How long the flowgraph waits after tuning before it confirms. */
  settleS: z.number().min(0).max(1).optional(),
  /** Stream only what surrounds the frames. */
  gated: z.boolean().optional(),
  rxGainDb: gainDb.optional(),
  rxAntenna: label.optional(),
};

const radioKeys = z.strictObject({
  driver: z.enum(["gnuradio", "command"]).default("gnuradio"),
  run: programKeys.run.optional(),
  timeoutS: programKeys.timeoutS.unwrap().optional(),
  /** rislab binds a PUSH socket here; the flowgraph's PULL source connects. */
  tx: endpoint.default("tcp://127.0.0.1:5555"),
  /** rislab connects here, to the flowgraph's sink. */
  rx: endpoint.default("tcp://127.0.0.1:5556"),
  /** "sub" for a PUB sink, "pull" for a PUSH sink. */
  rxSocket: rxSocket.default("sub"),
  /** The "Pass Tags" setting of both blocks. */
  tags: z.boolean().default(true),
  /** A whole multiple of ofdm.spacingHz. By default a power of two times it, at least a fifth wider than the band. */
  sampleRateHz: z.number().positive().max(1e12).optional(),
  /** How the panel keeps step with the pilots. "auto" is "triggered" on a board with a sequencer, else "stepped". */
  switching: z.enum(["auto", "stepped", "triggered", "free"]).default("auto"),
  /** Pilot symbols averaged under each profile: by default as many as cost no time, up to 8. */
  symbolsPerProfile: z.int().min(1).max(256).optional(),
  /** How long after a burst's first sample leaves the antenna the trigger line latches the panel; negative if before. */
  triggerDelayS: z.number().min(-1e-3).max(1e-3).default(0),
  /** Send each burst at a stated time of the receiver's clock, so that delays are absolute. Implied by clock.biasS. */
  timed: z.boolean().default(false),
  /** How long to wait at start-up for the flowgraph, and then for the first burst. */
  waitS: z.number().min(0.1).max(86_400).default(8),
  /** Which flowgraph fits this radio. */
  device: device.default("uhd"),
  ...ownKeys,
  /** The host at which the flowgraph finds rislab, where that is not the one in `tx`. */
  connect: host.optional(),
  txGainDb: gainDb.optional(),
  txAntenna: label.optional(),
  /** The USRP's pin that is high while it transmits, wired to the board's trigger input. */
  gpioBank: label.default("FP0"),
  gpioPin: z.int().min(0).max(31).default(0),
});

export const radioSection = radioKeys
  .refine(({ driver, run }) => driver !== "command" || run, {
    path: ["run"],
    error: 'the program that measures the channel, such as ["python3", "analyser.py"]',
  })
  .refine(({ driver, run }) => driver === "command" || !run, {
    path: ["driver"],
    error: '"command", since radio.run names a program',
  });

const receiver = z.strictObject({
  name: z
    .string()
    .regex(/^[\p{L}\p{N}][\p{L}\p{N}_. -]{0,39}$/u, 'up to 40 letters, digits, spaces, ".", "_" and "-"')
    .refine(
      (name) => name.toLowerCase() !== TRANSMITTER,
      `another name than "${TRANSMITTER}", which is the transmitter's`,
    ),
  rx: endpoint.optional(),
  rxSocket: rxSocket.optional(),
  device: device.optional(),
  ...ownKeys,
});

type RadioSection = z.output<typeof radioSection>;
type ReceiverSection = z.output<typeof receiver>;

const CONTROL_PORT = 5557;
/** Each receiver in turn has two ports from here on: for its samples, and for commands. */
const FIRST_RECEIVER_PORT = 5560;

/** A flowgraph takes commands on the computer that its samples come from. */
const beside = (rx: string | undefined, port: number): string =>
  `${/^tcp:\/\/[^*]+(?=:)/.exec(rx ?? "")?.[0] ?? "tcp://127.0.0.1"}:${port}`;

function addressesOf({ rx, control }: ReceiverSection, index: number) {
  const port = FIRST_RECEIVER_PORT + 2 * index;
  return { rx: rx ?? beside(undefined, port), control: control ?? beside(rx, port + 1) };
}

export const receiversSection = z
  .array(receiver)
  .min(1)
  .max(MOST_RECEIVERS)
  .superRefine((receivers, context) => {
    const seen = new Set<string>();
    for (const [index, each] of receivers.entries()) {
      for (const [key, value] of Object.entries({ name: each.name, ...addressesOf(each, index) })) {
        const message = `${key === "name" ? "a name" : "an address"} that is not used twice`;
        if (seen.has(value.toLowerCase())) context.addIssue({ code: "custom", path: [index, key], message });
        if (!value.endsWith(":*")) seen.add(value.toLowerCase());
      }
    }
  });

/** One radio with its flowgraph, with every address filled in. */
export interface RadioEnd extends Omit<RadioSection, "control"> {
  readonly control: string;
  /** For `--end`. Absent where one radio does both. */
  readonly name?: string;
  /** Where its keys stand in the testbed, for messages: "radio" or "receivers[1]". */
  readonly section: string;
  readonly transmits: boolean;
  readonly receives: boolean;
}

/**
 * The radios of a bench: the transmitter first, then each of `receivers`. Without those, the transmitter receives too.
 * A receiver takes `device`, `rxSocket`, `rxGainDb` and what describes the signal from `radio`, and nothing else.
 */
export function endsOf(testbed: { radio: RadioSection; receivers?: readonly ReceiverSection[] }): RadioEnd[] {
  const { radio, receivers } = testbed;
  const control = radio.control ?? beside(receivers ? undefined : radio.rx, CONTROL_PORT);
  const first = { ...radio, control, section: "radio", transmits: true };
  if (!receivers) return [{ ...first, receives: true }];
  const unshared = Object.fromEntries(Object.keys(ownKeys).map((key) => [key, undefined]));
  const others = receivers.map((each, index) => ({
    ...radio,
    ...unshared,
    ...each,
    ...addressesOf(each, index),
    device: each.device ?? radio.device,
    rxSocket: each.rxSocket ?? radio.rxSocket,
    rxGainDb: each.rxGainDb ?? radio.rxGainDb,
    section: `receivers[${index}]`,
    transmits: false,
    receives: true,
  }));
  return [{ ...first, name: TRANSMITTER, receives: false }, ...others];
}
