import { z } from "zod";
import { type ProfileStream, seededProfiles } from "../bounds/stream.js";
import { idealProfiles, makeCodebook } from "../model/codebook.js";
import { withPilots } from "../model/link.js";
import type { Profiles } from "../model/profiles.js";
import { flatReflections } from "../model/reflections.js";
import { type Testbed, testbedSchema } from "../model/testbed/index.js";

/** A testbed and what its elements can reflect. It is plain data, and fixes the profiles. */
export const panelSchema = z.strictObject({
  testbed: testbedSchema,
  /** Each state's reflection, complex as (re, im) pairs. Any phase of modulus 1 if absent. */
  states: z.array(z.number()).min(4).max(512).optional(),
  /** Pilot symbols averaged under each profile. */
  symbols: z.int().min(1).default(1),
});
export type Panel = z.output<typeof panelSchema>;

/** 128 MB of profiles, 16 times the paper's. Each thread holds its own. */
const MOST_HELD = 2 ** 24;

export const fitsInMemory = ({ profiles, ris }: Testbed): boolean =>
  profiles.count * ris.elements[0] * ris.elements[1] <= MOST_HELD;

/** Averaging symbols lowers the noise as sending more power would. */
export function averagedTestbed({ testbed, symbols }: Panel): Testbed {
  return withPilots(testbed, symbols);
}

/** What a bound rests on, as a sentence. */
export function describePanel({ testbed: { profiles }, states, symbols }: Panel): string {
  const phases = states ? `${states.length / 2} states` : "continuous phases";
  const held = symbols === 1 ? "one pilot symbol" : `${symbols} pilot symbols`;
  return `Codebook "${profiles.codebook}": ${profiles.count} profiles on ${phases}, with ${held} under each.`;
}

/** The testbed's own codebook. */
export function profilesOf({ testbed, states }: Panel): Profiles {
  return states ? makeCodebook(testbed, flatReflections(states)).profiles : idealProfiles(testbed);
}

/** Random profiles of the same kind as the testbed's, made one at a time. */
export function streamedProfilesOf({ testbed: { profiles, ris }, states }: Panel): ProfileStream {
  return seededProfiles(profiles.seed, profiles.count, ris.elements, states);
}

/** The testbed's own codebook, or a stream in place of a random one that is too large to hold. */
export function profilesForBounds(panel: Panel): Profiles | ProfileStream {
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
