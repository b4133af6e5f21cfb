import { resolve } from "node:path";
import { evenPhases } from "../bounds/stream.js";
import { checkTestbed } from "../files/testbed.js";
import { bandwidthHz } from "../model/band.js";
import { benchOf, mapPanels } from "../model/bench.js";
import { InputError } from "../model/errors.js";
import { add, distance, scale, sub, unit, type Vec3 } from "../model/geometry.js";
import { flatReflections } from "../model/reflections.js";
import { refuseOutside as refuseOutsideRoom, roomOf } from "../model/room/layout.js";
import { checkDistance, checkPlace, warn } from "../model/sense.js";
import type { Testbed } from "../model/testbed/index.js";
import { nearestName } from "../model/validate.js";
import { formatPoint } from "../model/words.js";
import { boardsOf, numericPart, pilotsOf, type Scenario, scenarioOf } from "./scenario.js";
import type { SweepCase } from "./sweep.js";

interface Setting {
  /** Not yet checked. */
  readonly testbed: unknown;
  readonly position: Vec3;
  /** In place of the board's. */
  readonly board?: Scenario["boards"][number];
}

interface Variable {
  readonly label: string;
  readonly unit?: string;
  /** Other names for it. */
  readonly also?: readonly string[];
  set(testbed: Testbed, position: Vec3, text: string): Setting;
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
    const value = path.at(-1) === "board" && /[\\/]|\.jsonc?$/i.test(text) ? resolve(text) : valueIn(text);
    if (!testbed.panels) return { testbed: withValue(testbed, path, value), position };
    // Among several panels, a key of `ris` stands for that key of each.
    const paths = path[0] === "ris" ? testbed.panels.map((_, i) => ["panels", `${i}`, ...path.slice(1)]) : [path];
    return {
      testbed: paths.reduce<unknown>((tree, each) => withValue(tree, each, value), { ...testbed, ris: undefined }),
      position,
    };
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
      if (/^(continuous|inf)$/i.test(text)) return { testbed, position, board: null };
      const bits = Number(text);
      if (!(Number.isInteger(bits) && bits >= 1 && bits <= MOST_BITS)) {
        const remedy = `Use whole numbers from 1 to ${MOST_BITS}, or "continuous".`;
        throw new InputError("BAD_VALUE", `"${text}" in --values is not a number of bits.`, remedy);
      }
      return { testbed, position, board: flatReflections(evenPhases(2 ** bits)) };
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
  span: {
    label: "Span of the hops",
    unit: "Hz",
    also: ["ofdm.spanhz"],
    set(testbed, position, text) {
      const { carrierHz, subcarriers, spacingHz } = testbed.ofdm;
      const spanHz = positiveIn(text, "a span in hertz, such as 400e6");
      if (spanHz < bandwidthHz(testbed) / 2) {
        const problem = `"${text}" in --values is less than the band of one hop.`;
        throw new InputError("BAD_VALUE", problem, "Give the span in hertz, such as 400e6.");
      }
      const hops = spanHz >= 2 * bandwidthHz(testbed) ? { spanHz } : {};
      return { testbed: { ...testbed, ofdm: { carrierHz, subcarriers, spacingHz, ...hops } }, position };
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
      const rangeM = positiveIn(text, "a distance in metres");
      checkDistance(testbed, rangeM, "A distance in --values", warn);
      return { testbed, position: add(centre, scale(unit(sub(position, centre)), rangeM)) };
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

function refuseOutside(testbed: Testbed, position: Vec3, source: string): void {
  const { region } = testbed.ue;
  const receiver = `${source}: the receiver at ${formatPoint(position)}`;
  checkPlace(testbed, position, `${source}: the receiver`, warn);
  refuseOutsideRoom(roomOf(testbed), position, `${source}: the receiver`);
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
 * @param usual the bench before anything is varied
 */
export function vary(base: Testbed, position: Vec3, name: string, texts: readonly string[], usual = scenarioOf(base)) {
  const { label, unit, set } = variableNamed(name, base);
  const { files } = usual;
  if (files && /^(profiles|codebook)\b/i.test(name)) {
    const problem = `A sweep cannot vary ${name} while ${files[0].path} is the codebook.`;
    throw new InputError("BAD_USAGE", problem, "Leave out --states and --profiles, or vary something else.");
  }
  // The radio's limits belong to the bench as it is built, not to a plan.
  const { panels } = benchOf(base);
  const free = mapPanels({ ...usual.testbed, reachM: base.reachM }, (ris, i) => ({ ...ris, board: panels[i].board }));
  const changesBoard = /board$/i.test(name);
  const cases = texts.map((text): SweepCase => {
    const source = `--vary ${name} with the value ${text}`;
    const setting = set(free, position, text);
    const testbed = checkTestbed(setting.testbed, source);
    refuseOutside(testbed, setting.position, source);
    const { symbols, sync } = changesBoard || /switching$/i.test(name) ? pilotsOf(testbed) : usual;
    const boards = changesBoard ? boardsOf(testbed, base) : usual.boards;
    const value = valueIn(text);
    return {
      value: typeof value === "number" ? value : text,
      scenario: {
        testbed: aimed(numericPart(testbed), setting.position),
        boards: boards.map((board) => (setting.board === undefined ? board : setting.board)),
        symbols: testbed.radio.symbolsPerProfile ?? symbols,
        ...(sync && { sync }),
        ...(files && { files }),
      },
      position: setting.position,
    };
  });
  if (
    cases.length > 1 &&
    new Set(cases.map(({ scenario, position }) => JSON.stringify([scenario, position]))).size === 1
  ) {
    throw new InputError(
      "BAD_VALUE",
      `These values of ${name} all give the same study.`,
      "Vary something that the bound depends on. To move the receiver, vary distance or draw a map.",
    );
  }
  if (cases.every(({ value }) => typeof value === "number")) cases.sort((a, b) => Number(a.value) - Number(b.value));
  return { label, unit, cases };
}
