import { z } from "zod";
import { readBoard } from "../../drivers/ris/description.js";
import { planFor } from "../bench/open.js";
import { type ProfileStream, seededProfiles } from "../bounds/stream.js";
import { idealProfiles, makeCodebook } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import { add, scale, type Vec3 } from "../model/geometry.js";
import { withPilots } from "../model/link.js";
import type { Profiles } from "../model/profiles.js";
import { flatReflections, reflectionsAt } from "../model/reflections.js";
import { type Testbed, testbedSchema } from "../model/testbed/index.js";

/** A testbed and what its elements can reflect. It is plain data, and fixes the profiles. */
export const scenarioSchema = z.strictObject({
  testbed: testbedSchema,
  /** Each state's reflection, complex as (re, im) pairs. Any phase of modulus 1 if absent. */
  states: z.array(z.number()).min(4).max(512).optional(),
  /** Pilot symbols averaged under each profile. */
  symbols: z.int().min(1).default(1),
});
export type Scenario = z.output<typeof scenarioSchema>;

/** 128 MB of profiles, 16 times the paper's. Each thread holds its own. */
const MOST_HELD = 2 ** 24;

export const fitsInMemory = ({ profiles, ris }: Testbed): boolean =>
  profiles.count * ris.elements[0] * ris.elements[1] <= MOST_HELD;

/** Averaging symbols lowers the noise as sending more power would. */
export const averagedTestbed = ({ testbed, symbols }: Scenario): Testbed => withPilots(testbed, symbols);

/** What a bound rests on, as a sentence. */
export function describeScenario({ testbed: { profiles }, states, symbols }: Scenario): string {
  const phases = states ? `${states.length / 2} states` : "continuous phases";
  const held = symbols === 1 ? "one pilot symbol" : `${symbols} pilot symbols`;
  return `Codebook "${profiles.codebook}": ${profiles.count} profiles on ${phases}, with ${held} under each.`;
}

/** The testbed's own codebook. */
export function profilesOf({ testbed, states }: Scenario): Profiles {
  return states ? makeCodebook(testbed, flatReflections(states)).profiles : idealProfiles(testbed);
}

/** Random profiles of the same kind as the testbed's, made one at a time. */
export function streamedProfilesOf({ testbed: { profiles, ris }, states }: Scenario): ProfileStream {
  return seededProfiles(profiles.seed, profiles.count, ris.elements, states);
}

/** The testbed's own codebook, or a stream in place of a random one that is too large to hold. */
export function profilesForBounds(panel: Scenario): Profiles | ProfileStream {
  const { testbed } = panel;
  return testbed.profiles.codebook === "random" && !fitsInMemory(testbed)
    ? streamedProfilesOf(panel)
    : profilesOf(panel);
}

/** Only the keys that a study's numbers depend on, so that shards agree whatever ports and paths their machines have. */
export function numericPart({ ofdm, bs, ris, profiles, wavefront, speedOfLight, link, clock, ue }: Testbed): Testbed {
  const { position, rotation, elements, pitchM } = ris;
  const rest = { ofdm, bs, profiles, wavefront, speedOfLight, link, clock, ue };
  return testbedSchema.parse({ ...rest, ris: { position, rotation, elements, pitchM } });
}

/** What each state of the testbed's board reflects at the carrier, or undefined if the testbed names no board. */
export function statesOf(testbed: Testbed): number[] | undefined {
  if (testbed.ris.board === "auto") return undefined;
  return [...reflectionsAt(readBoard(testbed).reflection, testbed.ofdm.carrierHz)];
}

/** The pilot symbols that this bench averages under each profile. One where it names no board, or cannot run as it is. */
export function symbolsOf(testbed: Testbed): number {
  const { ris, radio } = testbed;
  if (radio.symbolsPerProfile !== undefined || ris.board === "auto") return radio.symbolsPerProfile ?? 1;
  try {
    return planFor(testbed).symbols;
  } catch (error) {
    if (error instanceof InputError) return 1;
    throw error;
  }
}

export function scenarioOf(testbed: Testbed): Scenario {
  return { testbed: numericPart(testbed), states: statesOf(testbed), symbols: symbolsOf(testbed) };
}

/** The place that the testbed itself gives the receiver, if any. */
export function usualPosition({ sim, ue: { region } }: Testbed): Vec3 | undefined {
  return sim.position ?? (region && scale(add(region.min, region.max), 0.5));
}

/** @param source the testbed's file */
export function requiredPosition(testbed: Testbed, source: string): Vec3 {
  const position = usualPosition(testbed);
  if (position) return position;
  throw new InputError("NO_POSITION", `${source} does not say where the receiver is.`, "Add --at=x,y,z.");
}
