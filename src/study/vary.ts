import { resolve } from "node:path";
import { evenPhases } from "../bounds/stream.js";
import { InputError } from "../model/errors.js";
import { add, distance, scale, sub, toPanel, unit, type Vec3 } from "../model/geometry.js";
import { type Testbed, testbedSchema } from "../model/testbed/index.js";
import { nearestName, validate } from "../model/validate.js";
import { formatPoint } from "../model/words.js";
import { numericPart, statesOf } from "./scenario.js";
import type { SweepCase } from "./sweep.js";

interface Scene {
  /** Not yet checked. */
  readonly testbed: unknown;
  readonly position: Vec3;
  /** In place of the board's. */
  readonly states?: number[] | "continuous";
}

interface Variable {
  readonly label: string;
  readonly unit?: string;
  /** Other names for it. */
  readonly also?: readonly string[];
  set(testbed: Testbed, position: Vec3, text: string): Scene;
}

const MOST_BITS = 8;
/** Beams with no region to cover point at a box that reaches this far from the receiver. */
const BEAM_REACH_M = 0.5;

/** A number, true or false, a list written as 16x8, or else the text itself. */
function valueIn(text: string): unknown {
  const numbers = text.split(/[x×]/i).map((part) => (part.trim() === "" ? Number.NaN : Number(part)));
  if (numbers.every(Number.isFinite)) return numbers.length > 1 ? numbers : numbers[0];
  return text === "true" || text === "false" ? text === "true" : text;
}

/** A copy with the value at `path` replaced. One number in place of a pair, such as ris.elements, sets both. */
function withValue(tree: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) {
    return Array.isArray(tree) && tree.length === 2 && typeof value === "number" ? [value, value] : value;
  }
  if (Array.isArray(tree) && Object.hasOwn(tree, key) && key !== "length") {
    return tree.with(Number(key), withValue(tree[Number(key)], rest, value));
  }
  const entries: Record<string, unknown> = typeof tree === "object" ? { ...tree } : {};
  return { ...entries, [key]: withValue(entries[key], rest, value) };
}

function keyed(key: string, label = key, more: Partial<Variable> = {}): Variable {
  const path = key.replace(/\[(\d+)\]/g, ".$1").split(".");
  const set: Variable["set"] = (testbed, position, text) => {
    const value = key === "ris.board" && /[\\/]|\.jsonc?$/i.test(text) ? resolve(text) : valueIn(text);
    return { testbed: withValue(testbed, path, value), position };
  };
  return { label, set, ...more };
}

function positiveIn(text: string, what: string): number {
  const value = valueIn(text);
  if (typeof value === "number" && value > 0) return value;
  throw new InputError("BAD_VALUE", `"${text}" in --values is not ${what}.`, "Correct it and try again.");
}

const VARIABLES: Readonly<Record<string, Variable>> = {
  elements: keyed("ris.elements", "Elements a side", { also: ["size"] }),
  bits: {
    label: "Bits an element",
    set(testbed, position, text) {
      if (/^(continuous|inf)$/i.test(text)) return { testbed, position, states: "continuous" };
      const bits = Number(text);
      if (!(Number.isInteger(bits) && bits >= 1 && bits <= MOST_BITS)) {
        const remedy = `Use whole numbers from 1 to ${MOST_BITS}, or "continuous".`;
        throw new InputError("BAD_VALUE", `"${text}" in --values is not a number of bits.`, remedy);
      }
      return { testbed, position, states: [...evenPhases(2 ** bits)] };
    },
  },
  // The spacing stays, so the burst keeps its length and its energy.
  bandwidth: {
    label: "Bandwidth",
    unit: "Hz",
    set(testbed, position, text) {
      const subcarriers = Math.round(positiveIn(text, "a bandwidth in hertz, such as 80e6") / testbed.ofdm.spacingHz);
      return { testbed: withValue(testbed, ["ofdm", "subcarriers"], subcarriers), position };
    },
  },
  profiles: keyed("profiles.count", "Profiles"),
  codebook: keyed("profiles.codebook", "Codebook"),
  power: keyed("link.txPowerDbm", "Transmit power", { unit: "dBm" }),
  distance: {
    label: "Distance from the panel",
    unit: "m",
    also: ["range"],
    set(testbed, position, text) {
      const centre = testbed.ris.position;
      if (distance(position, centre) === 0) {
        throw new InputError("BAD_VALUE", "--at is the panel's centre.", "Give a point in the direction to follow.");
      }
      return {
        testbed,
        position: add(centre, scale(unit(sub(position, centre)), positiveIn(text, "a distance in metres"))),
      };
    },
  },
};

export const VARIABLE_NAMES = Object.keys(VARIABLES);

function variableNamed(name: string, testbed: Testbed): Variable {
  const wanted = name.toLowerCase();
  const known = Object.entries(VARIABLES).find(([key, { also }]) => key === wanted || also?.includes(wanted));
  if (known) return known[1];
  if (name.includes(".") || Object.hasOwn(testbed, name)) return keyed(name);
  const near = nearestName(name, VARIABLE_NAMES);
  throw new InputError(
    "BAD_VALUE",
    `A sweep cannot vary "${name}"${near ? ` (did you mean "${near}"?)` : ""}.`,
    `Name one of ${VARIABLE_NAMES.join(", ")}, or a key of the testbed with its section, such as ofdm.carrierHz.`,
  );
}

function aimed(testbed: Testbed, position: Vec3): Testbed {
  const { profiles, ue } = testbed;
  if (profiles.codebook !== "beams" || profiles.region || ue.region) return testbed;
  const reach: Vec3 = [BEAM_REACH_M, BEAM_REACH_M, BEAM_REACH_M];
  return { ...testbed, profiles: { ...profiles, region: { min: sub(position, reach), max: add(position, reach) } } };
}

function refuseOutside({ ris, ue: { region } }: Testbed, position: Vec3, source: string): void {
  const receiver = `${source}: the receiver at ${formatPoint(position)}`;
  if (toPanel(ris, position)[1] <= 0) {
    throw new InputError("BAD_VALUE", `${receiver} is not in front of the panel.`, "Move it with --at.");
  }
  if (!region || position.every((value, i) => value > region.min[i] - 1e-9 && value < region.max[i] + 1e-9)) return;
  throw new InputError(
    "OUTSIDE_REGION",
    `${receiver} is outside ue.region.`,
    "Widen the region, or move the receiver with --at.",
  );
}

/**
 * The testbed and the receiver's place for each value of a sweep.
 *
 * @param name one of VARIABLE_NAMES, or a testbed key with dots
 * @param texts the values, as typed
 * @param symbols what the bench averages under each profile
 */
export function vary(base: Testbed, position: Vec3, name: string, texts: readonly string[], symbols = 1) {
  const { label, unit, set } = variableNamed(name, base);
  // The radio's limits belong to the bench as it is built, not to a plan.
  const free = { ...numericPart(base), ris: base.ris };
  const cases = texts.map((text): SweepCase => {
    const source = `--vary ${name} with the value ${text}`;
    const scene = set(free, position, text);
    const testbed = validate(testbedSchema, scene.testbed, source);
    refuseOutside(testbed, scene.position, source);
    // A panel of another size is taken to be made of the same elements.
    const states = scene.states ?? statesOf({ ...testbed, ris: { ...testbed.ris, elements: base.ris.elements } });
    const value = valueIn(text);
    return {
      value: typeof value === "number" ? value : text,
      panel: {
        testbed: aimed(numericPart(testbed), scene.position),
        states: states === "continuous" ? undefined : states,
        symbols: testbed.radio.symbolsPerProfile ?? symbols,
      },
      position: scene.position,
    };
  });
  if (cases.length > 1 && new Set(cases.map(({ panel, position }) => JSON.stringify([panel, position]))).size === 1) {
    throw new InputError(
      "BAD_VALUE",
      `These values of ${name} all give the same study.`,
      "Vary something that the bound depends on. To move the receiver, vary distance or draw a map.",
    );
  }
  if (cases.every(({ value }) => typeof value === "number")) cases.sort((a, b) => Number(a.value) - Number(b.value));
  return { label, unit, cases };
}
