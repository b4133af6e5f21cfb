import { z } from "zod";
import { programKeys } from "../../src/model/testbed/program.js";

const side = z.int().min(1).max(1024);
const frequency = z.number().min(1e6).max(1e13);
const seconds = (most: number) => z.number().min(0).max(most);

/** A walk over a grid, as seen from the front of the panel. The default is reading order. */
const scan = {
  first: z.enum(["top-left", "top-right", "bottom-left", "bottom-right"]).default("top-left"),
  along: z.enum(["rows", "columns"]).default("rows"),
  /** Every second row or column runs backwards. */
  serpentine: z.boolean().default(false),
};

const isPermutation = (values: readonly number[]): boolean =>
  new Set(values).size === values.length && values.every((value) => value < values.length);

const order = z.strictObject({
  ...scan,
  bits: z.enum(["msb-first", "lsb-first"]).default("msb-first"),
  /** How many times in a row an element's bits are sent, such as once for each polarisation. */
  copies: z.int().min(1).max(4).default(1),
  inverted: z.boolean().default(false),
  /** Applied to each block of its own length: place i of the block is sent bit permutation[i]. */
  permutation: z.array(z.int().min(0)).min(1).refine(isPermutation, "each of 0 … length − 1 once").optional(),
});

const state = z.strictObject({ magnitude: z.number().min(0).max(100), phaseDeg: z.number().min(-3600).max(3600) });

/** A controller's limits. The defaults are those of the reference firmware, which its test holds against the binary. */
const controller = z.strictObject({
  tableBytes: z
    .int()
    .min(1)
    .max(2 ** 28)
    .default(7680),
  maxLanes: z.int().min(1).max(128).default(8),
  tickHz: z.int().min(1e3).max(4e9).default(16e6),
  maxStepTicks: z.int().min(1).max(4e9).default(65_536),
  /** The shortest step is ticksPerStep + ticksPerByte × bytes + ticksPerClock × clocks. */
  ticksPerStep: z.int().min(1).max(1e9).default(80),
  ticksPerByte: z.int().min(0).max(1e6).default(6),
  ticksPerClock: z.int().min(0).max(1e6).default(5),
});

const transport = z.discriminatedUnion(
  "kind",
  [
    z.strictObject({ kind: z.literal("opensourceris") }),
    z.strictObject({ kind: z.literal("openris"), firstTile: z.int().min(1).max(3).default(1) }),
    z.strictObject({
      kind: z.literal("sequencer"),
      lanes: z.int().min(1).max(128).default(1),
      baud: z.int().min(9600).max(12e6).default(500_000),
      /** Opening the port resets an Arduino, and its boot loader must be left alone for this long. */
      bootS: seconds(10).default(2),
      controller: controller.prefault({}),
    }),
    z.strictObject({
      kind: z.literal("ft232h"),
      lanes: z.int().min(1).max(8).default(1),
      clockHz: z.number().min(1e3).max(30e6).default(6e6),
      /** What one MPSSE command takes besides its clock cycles. FTDI gives no figure: this is pyftdi's, from an FT2232H. */
      commandS: seconds(1e-5).default(0.5e-6),
    }),
    z.strictObject({ kind: z.literal("command"), ...programKeys }),
  ],
  '"opensourceris", "openris", "sequencer", "ft232h" or "command"',
);

/** A file in firmware-configs/. docs/boards.md explains each key. */
export const descriptionSchema = z
  .strictObject({
    version: z.literal(1).default(1),
    name: z.string().min(1).max(200),
    notes: z.union([z.string(), z.array(z.string())], "text, or a list of lines").optional(),
    /** No such hardware exists, so only the simulator may use this file. */
    simulatedOnly: z.boolean().default(false),
    /** [across, down] of the whole panel. Without it the file fits a testbed of any size. */
    elements: z.tuple([side, side]).readonly().optional(),
    tiles: z.tuple([side, side]).readonly().default([1, 1]),
    bitsPerElement: z.int().min(1).max(8).default(1),
    order: order.prefault({}),
    tileOrder: z.strictObject(scan).prefault({}),
    bandHz: z
      .tuple([frequency, frequency])
      .refine(([low, high]) => low <= high, "the lower edge first")
      .optional(),
    reflection: z
      .array(z.strictObject({ frequencyHz: frequency.optional(), states: z.array(state).min(2).max(256) }))
      .min(1),
    settleS: seconds(10),
    transport,
  })
  .superRefine(({ reflection, bitsPerElement }, context) => {
    const expect = (message: string, ...path: (string | number)[]) =>
      context.addIssue({ code: "custom", message, path: ["reflection", ...path] });
    const seen = new Set<number | undefined>();
    for (const [i, { frequencyHz, states }] of reflection.entries()) {
      if (states.length !== 2 ** bitsPerElement) {
        expect(`${2 ** bitsPerElement} states, as bitsPerElement is ${bitsPerElement}`, i, "states");
      }
      if (reflection.length > 1 && (frequencyHz === undefined || seen.has(frequencyHz))) {
        expect("a different frequency in each entry", i, "frequencyHz");
      }
      seen.add(frequencyHz);
    }
  });

type DescriptionFile = z.output<typeof descriptionSchema>;

/** A board's file with every default filled in, its size known, and the folder that it lies in. */
export type BoardDescription = DescriptionFile & {
  readonly elements: readonly [number, number];
  readonly folder: string;
};

export type TransportSettings<Kind> = Extract<DescriptionFile["transport"], { kind: Kind }>;
