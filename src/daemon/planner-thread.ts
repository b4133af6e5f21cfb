import { move, transferableSymbol, valueSymbol, workerData } from "piscina";
import { boundsAt } from "../bounds/bounds.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import { codebookOf, makeCodebooks } from "../model/codebook.js";
import type { Vec3 } from "../model/geometry.js";
import type { Profiles } from "../model/profiles.js";
import type { Reflections } from "../model/reflections.js";
import { roomOf } from "../model/room/layout.js";
import { passage } from "../model/room/rays.js";
import type { Testbed } from "../model/testbed/index.js";
import { interleaved, type Share } from "./shares.js";

export interface PlannerData {
  readonly testbed: Testbed;
  /** Of each panel's states. */
  readonly reflections: readonly Reflections[];
}

const { testbed, reflections }: PlannerData = workerData;

/** Answers with a Codebook for each panel, whose arrays are moved and not copied. */
export function codebooks(shares: readonly Share[]): unknown {
  const parts = shares.map((share) => makeCodebooks(testbed, reflections, share));
  const joined = (panel: number) =>
    codebookOf(narrowedTo(testbed, panel), interleaved(parts.map((part) => part[panel])), reflections[panel]);
  const made = parts.length === 1 ? parts[0] : reflections.map((_, panel) => joined(panel));
  const buffers = made.flatMap(({ table, profiles }) => [table.buffer, profiles.values.buffer]);
  return move({ [transferableSymbol]: buffers, [valueSymbol]: made });
}

export interface BoundRequest {
  readonly actual: Testbed;
  readonly position: Vec3;
  /** A table of states stands for its profiles, which are eight times its size. */
  readonly segments: readonly { readonly carrierHz: number; readonly shown: readonly (Uint8Array | Profiles)[] }[];
}

export function bound({ actual, position, segments }: BoundRequest): number {
  const planned = segments.map(({ carrierHz, shown }) => ({
    carrierHz,
    profiles: shown.map((each, panel) =>
      each instanceof Uint8Array ? codebookOf(narrowedTo(actual, panel), each, reflections[panel]).profiles : each,
    ),
  }));
  const [room, transmitter] = [roomOf(testbed), actual.bs.position];
  const transmission = {
    direct: passage(room, transmitter, position),
    panels: benchOf(actual).panels.map((panel) => passage(room, transmitter, panel.position, position)),
  };
  return boundsAt(actual, planned, position, { direct: actual.sim.directPath, transmission }).pebM;
}
