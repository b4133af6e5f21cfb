// The requests with which a script drives the bench. They carry arrays.
import { z } from "zod";
import { wireArray } from "../workers/wire.js";

const MOST_PANELS = 8;

/** State numbers, or reflection coefficients. */
const shown = (axes: number) =>
  z
    .strictObject({ states: wireArray("uint8", axes).optional(), profiles: wireArray("complex64", axes).optional() })
    .refine(({ states, profiles }) => !states !== !profiles, "either states or profiles");

const segment = z.strictObject({
  carrierHz: z.number().positive(),
  y: wireArray("complex64", 2).describe("(N, T), with the pilots divided out."),
  codebooks: z.array(z.int().min(0)).min(1).max(MOST_PANELS).describe("Which of the burst's each panel showed."),
  columnTimesS: z.array(z.number()).optional(),
});

export const SCRIPT_REQUESTS = {
  show: z.strictObject({
    patterns: z
      .array(z.strictObject({ states: wireArray("uint8", 2) }))
      .max(MOST_PANELS)
      .describe("(nx, nz) for each panel."),
  }),
  measure: z.strictObject({
    codebooks: z.array(shown(3)).max(MOST_PANELS).describe("(T, nx, nz) for each panel; else the daemon's.").optional(),
  }),
  locate: z.strictObject({
    burst: z.strictObject({
      sync: z.enum(["confirmed", "triggered", "free"]).optional(),
      codebooks: z.array(shown(3)).min(1),
      segments: z.array(segment).min(1).describe("One for each hop, rising."),
    }),
    paths: z.boolean().describe("Whether to list the paths too.").default(false),
  }),
};

export type ScriptRequest<Name extends keyof typeof SCRIPT_REQUESTS> = z.output<(typeof SCRIPT_REQUESTS)[Name]>;
export type WireCodebook = z.output<ReturnType<typeof shown>>;
