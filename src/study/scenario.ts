import { z } from "zod";
import { readBoard } from "../../drivers/ris/description.js";
import { planFor } from "../bench/open.js";
import { benchOf, mapPanels, narrowedTo } from "../model/bench.js";
import { InputError } from "../model/errors.js";
import { add, scale, type Vec3 } from "../model/geometry.js";
import { formatHz } from "../model/hertz.js";
import { withPilots } from "../model/link.js";
import { roomOf } from "../model/room/layout.js";
import { type Testbed, testbedSchema } from "../model/testbed/index.js";
import { occupiedBand } from "../model/testbed/ofdm.js";
import { counted } from "../model/words.js";

const state = z.strictObject({ magnitude: z.number(), phaseDeg: z.number() });
const reflections = z
  .array(z.strictObject({ frequencyHz: z.number().optional(), states: z.array(state).min(2).max(256).readonly() }))
  .min(1)
  .readonly();

/** A bench as a study sees it. It is plain data, and fixes the profiles. */
export const scenarioSchema = z.strictObject({
  testbed: testbedSchema,
  /** What the states of each panel's board reflect; null for any phase of modulus 1. */
  boards: z.array(reflections.nullable()).min(1).readonly(),
  /** Pilot symbols averaged under each profile. */
  symbols: z.int().min(1).default(1),
  /** How the panels switch. Absent for the paper's bench, whose oscillators are steady. */
  sync: z.enum(["confirmed", "triggered", "free"]).optional(),
  /** The user's own codebook for each panel. */
  files: z
    .array(z.strictObject({ kind: z.enum(["states", "profiles"]), path: z.string(), sha256: z.string() }))
    .readonly()
    .optional(),
});
export type Scenario = z.output<typeof scenarioSchema>;

/** Averaging symbols lowers the noise as sending more power would. */
export const averagedTestbed = ({ testbed, symbols }: Scenario): Testbed => withPilots(testbed, symbols);

/** What a bound rests on, as sentences. */
export function describeScenario({ testbed, boards, symbols, files }: Scenario): string {
  const { profiles, ofdm, sim } = testbed;
  const codebook = files ? files.map(({ path }) => path).join(" and ") : `"${profiles.codebook}"`;
  const phases = new Set(boards.map((board) => (board ? `${board[0].states.length} states` : "continuous phases")));
  const held = symbols === 1 ? "one pilot symbol" : `${symbols} pilot symbols`;
  const [lowHz, highHz] = occupiedBand(ofdm);
  return [
    `Codebook ${codebook}: ${profiles.count} profiles on ${[...phases].join(" and ")}, with ${held} under each.`,
    ...(boards.length > 1 ? [`${boards.length} panels switch at once.`] : []),
    ...(ofdm.hopsHz ? [`${counted(ofdm.hopsHz.length, "hop")} span ${formatHz(Math.round(highHz - lowHz))}.`] : []),
    ...(sim.room ? ["A bound counts the obstacles of sim.room, but not its echoes."] : []),
  ].join(" ");
}

/** Only the keys that a study's numbers depend on, so that shards agree whatever ports and paths their machines have. */
export function numericPart(testbed: Testbed): Testbed {
  const { ofdm, bs, profiles, wavefront, speedOfLight, link, clock, ue, sim } = testbed;
  const panels = benchOf(testbed).panels.map(({ name, position, rotation, elements, pitchM }) => ({
    ...(testbed.panels && { name }),
    ...{ position, rotation, elements, pitchM },
  }));
  const box = roomOf(testbed);
  const room = box && { room: { ...sim.room, min: box.min, max: box.max } };
  return testbedSchema.parse({
    ...{ ofdm, bs, profiles, wavefront, speedOfLight, link, clock, ue },
    ...(testbed.panels ? { panels } : { ris: panels[0] }),
    sim: { ...room, ...(sim.people && { people: sim.people }), directPath: sim.directPath },
  });
}

/** @param sizedAs a panel of another size than this testbed's is taken to be made of the same elements */
export function boardsOf(testbed: Testbed, sizedAs = testbed): Scenario["boards"] {
  const sizes = benchOf(sizedAs).panels;
  const sized = mapPanels(testbed, (ris, panel) => ({ ...ris, elements: sizes[panel].elements }));
  return sizes.map((_, panel) => {
    const alone = narrowedTo(sized, panel);
    return alone.ris.board === "auto" ? null : readBoard(alone).reflection;
  });
}

/** How this bench would send its pilots. Only what it states itself counts where it names no board, or cannot run. */
export function pilotsOf(testbed: Testbed): Pick<Scenario, "symbols" | "sync"> {
  const { symbolsPerProfile: symbols = 1, switching } = testbed.radio;
  const stated = {
    symbols,
    ...(switching !== "auto" && { sync: switching === "stepped" ? ("confirmed" as const) : switching }),
  };
  if (testbed.ris.board === "auto") return stated;
  try {
    const { symbols, sync } = planFor(testbed);
    return { symbols, sync };
  } catch (error) {
    if (error instanceof InputError) return stated;
    throw error;
  }
}

export const scenarioOf = (testbed: Testbed): Scenario => ({
  testbed: numericPart(testbed),
  boards: boardsOf(testbed),
  ...pilotsOf(testbed),
});

/** The place that the testbed itself gives the receiver, if any. */
export function usualPosition({ sim, ue: { region } }: Testbed): Vec3 | undefined {
  return (
    sim.position ??
    Object.values(sim.receivers ?? {})[0]?.position ??
    (region && scale(add(region.min, region.max), 0.5))
  );
}

/** @param source the testbed's file */
export function requiredPosition(testbed: Testbed, source: string): Vec3 {
  const position = usualPosition(testbed);
  if (position) return position;
  throw new InputError("NO_POSITION", `${source} does not say where the receiver is.`, "Add --at=x,y,z.");
}
