import { z } from "zod";
import type { Profiles } from "../../model/profiles.js";
import type { Reflections } from "../../model/reflections.js";
import type { Testbed } from "../../model/testbed/index.js";
import { bytesOf } from "../binary.js";
import { profilesOfStates } from "../codebooks.js";
import { readJson } from "../formats/json.js";
import { LIMITS } from "../limits.js";
import { metaPath } from "./format.js";

const stateSchema = z.object({ magnitude: z.number(), phaseDeg: z.number() });

/** What the states of each board reflect. */
export const reflectionsSchema = z
  .array(z.object({ frequencyHz: z.number().optional(), states: z.array(stateSchema).min(1) }))
  .min(1);

const statesMetaSchema = z.object({ global: z.object({ "rislab:reflections": z.array(reflectionsSchema) }) });

/** The boards' reflections, by the numbers that the journal gives them. */
export const readReflections = (folder: string): Reflections[] =>
  readJson(metaPath(folder, "states"), statesMetaSchema, LIMITS.metaBytes).global["rislab:reflections"];

/** Whether a reader gets the same values, to the last bit, from the states alone. */
export function followsFromStates({ values, states, elements }: Profiles, { ofdm }: Testbed): boolean {
  const board = states && { reflections: states.reflections, carrierHz: ofdm.carrierHz };
  return (
    !!board && Buffer.compare(bytesOf(profilesOfStates(states.table, elements, board).values), bytesOf(values)) === 0
  );
}
