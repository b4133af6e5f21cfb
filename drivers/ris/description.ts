import { readdirSync } from "node:fs";
import { isAbsolute } from "node:path";
import { readJson } from "../../src/files/formats/json.js";
import { packagePath } from "../../src/files/package.js";
import { InputError } from "../../src/model/errors.js";
import { formatHz } from "../../src/model/hertz.js";
import { reflectionsAt } from "../../src/model/reflections.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { nearestName } from "../../src/model/validate.js";
import { type BoardDescription, descriptionSchema } from "./schema.js";

const LIMIT_BYTES = 2 ** 20;
const FOLDER = packagePath("firmware-configs");
/** Two states closer than this reflect alike. */
const LEAST_CONTRAST = 1e-3;

export const boardNames = (): string[] =>
  readdirSync(FOLDER)
    .filter((file) => file.endsWith(".json"))
    .map((file) => file.slice(0, -".json".length));

const sizeOf = (elements: readonly number[]): string => elements.join(" × ");

function pathOf(board: string): string {
  if (isAbsolute(board)) return board;
  const names = boardNames();
  const name = names.find((known) => known === board.trim().toLowerCase());
  if (name) return packagePath("firmware-configs", `${name}.json`);
  const near = nearestName(board, names);
  throw new InputError(
    "BOARD_UNKNOWN",
    `ris.board is ${JSON.stringify(board)}, and rislab has no such board${near ? ` (did you mean "${near}"?)` : ""}.`,
    `Name one of ${names.join(", ")}, or give the path of your own .json description.`,
  );
}

/** What a description's keys contradict among themselves. */
function contradiction(board: BoardDescription): string | undefined {
  const { elements, tiles, bitsPerElement, order, transport } = board;
  if (elements.some((count, axis) => count % tiles[axis] !== 0)) {
    return `${sizeOf(elements)} elements do not divide into ${sizeOf(tiles)} tiles`;
  }
  const tileCount = tiles[0] * tiles[1];
  const bits = elements[0] * elements[1] * bitsPerElement * order.copies;
  if (order.permutation && (bits / tileCount) % order.permutation.length !== 0) {
    return `the ${bits / tileCount} bits of a tile do not divide into blocks of ${order.permutation.length}, the length of order.permutation`;
  }
  if (transport.kind === "opensourceris") {
    return bits === 256 ? undefined : `the opensourceris transport carries 256 bits, and this panel has ${bits}`;
  }
  if (transport.kind === "openris") {
    if (bits !== 512 * tileCount) return `an openris tile takes 512 bits, and these have ${bits / tileCount}`;
    return transport.firstTile + tileCount > 4 ? "the openris transport has only tiles 1 to 3" : undefined;
  }
  if (bits % transport.lanes !== 0) return `${bits} bits do not divide among ${transport.lanes} transport.lanes`;
  if (transport.kind === "sequencer" && transport.lanes > transport.controller.maxLanes) {
    return `transport.lanes is ${transport.lanes}, and the controller has ${transport.controller.maxLanes}`;
  }
  return undefined;
}

/** The stated band or, failing that, the span of the measurements. */
function bandOf({ bandHz, reflection }: BoardDescription): readonly [number, number] | undefined {
  const measured = reflection.flatMap(({ frequencyHz }) => frequencyHz ?? []);
  return bandHz ?? (measured.length > 1 ? [Math.min(...measured), Math.max(...measured)] : undefined);
}

function disagreement(board: BoardDescription, { ris, ofdm }: Testbed): string | undefined {
  if (sizeOf(board.elements) !== sizeOf(ris.elements)) {
    return `has ${sizeOf(board.elements)} elements, and the testbed's ris.elements is ${sizeOf(ris.elements)}`;
  }
  const band = bandOf(board);
  if (band && (ofdm.carrierHz < band[0] || ofdm.carrierHz > band[1])) {
    return `works from ${formatHz(band[0])} to ${formatHz(band[1])}, and the testbed's ofdm.carrierHz is ${formatHz(ofdm.carrierHz)}`;
  }
  const values = reflectionsAt(board.reflection, ofdm.carrierHz);
  const differs = values.some((value, i) => Math.abs(value - values[i % 2]) > LEAST_CONTRAST);
  return differs ? undefined : `reflects the same in every state at ${formatHz(ofdm.carrierHz)}`;
}

function readDescription(name: string, testbed: Testbed): BoardDescription {
  const path = pathOf(name);
  const file = readJson(path, descriptionSchema, LIMIT_BYTES);
  const board = { ...file, elements: file.elements ?? testbed.ris.elements };
  const fault = contradiction(board);
  if (fault) throw new InputError("BAD_VALUE", `${path}: ${fault}.`, "Correct it; docs/boards.md explains each key.");
  return board;
}

/** The description that `ris.board` names, checked against the testbed's size and carrier. */
export function readBoard(testbed: Testbed): BoardDescription {
  const name = testbed.ris.board;
  const board = readDescription(name === "auto" ? "opensourceris" : name, testbed);
  const fault = disagreement(board, testbed);
  if (!fault) return board;
  if (name === "auto") return readDescription("ideal", testbed);
  throw new InputError(
    "BOARD_MISMATCH",
    `The board "${name}" ${fault}.`,
    'Correct the testbed, or point ris.board at a description of your panel (docs/boards.md). The simulator also takes "ideal", which fits any testbed.',
  );
}
