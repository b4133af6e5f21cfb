import { dirname } from "node:path";
import { bandOf, boardPath } from "../../src/files/boards.js";
import { readJson } from "../../src/files/formats/json.js";
import { InputError } from "../../src/model/errors.js";
import { formatHz } from "../../src/model/hertz.js";
import { reflectionsAt } from "../../src/model/reflections.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { type BoardDescription, descriptionSchema } from "./schema.js";

const LIMIT_BYTES = 2 ** 20;
/** Two states closer than this reflect alike. */
const LEAST_CONTRAST = 1e-3;

const sizeOf = (elements: readonly number[]): string => elements.join(" × ");

/** What a description's keys contradict among themselves. */
function contradiction(board: BoardDescription): string | undefined {
  const { elements, tiles, bitsPerElement, order, transport } = board;
  if (elements.some((count, axis) => count % tiles[axis] !== 0)) {
    return `${sizeOf(elements)} elements do not divide into ${sizeOf(tiles)} tiles`;
  }
  if (transport.kind === "command") return undefined;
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
  const path = boardPath(name);
  const file = readJson(path, descriptionSchema, LIMIT_BYTES);
  const board = { ...file, elements: file.elements ?? testbed.ris.elements, folder: dirname(path) };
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
