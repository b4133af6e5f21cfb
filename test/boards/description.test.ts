import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readBoard } from "../../drivers/ris/index.js";
import { Layout } from "../../drivers/ris/layout.js";
import { encodePattern } from "../../drivers/ris/opensourceris/codec.js";
import { boardNames } from "../../src/files/boards.js";
import { packagePath } from "../../src/files/package.js";
import { reflectionsAt } from "../../src/model/reflections.js";
import { scratch } from "../support/cli.js";
import { ownBoard, randomPatterns, testbedFor } from "./support.js";

const polar = (values, state) => [
  Number(Math.hypot(values[2 * state], values[2 * state + 1]).toFixed(3)),
  Math.round((Math.atan2(values[2 * state + 1], values[2 * state]) * 180) / Math.PI),
];
const bitsOf = (frame) => Array.from(frame, (byte) => byte.toString(2).padStart(8, "0")).join("");

/** A pattern from rows of states, drawn as seen from the front. */
function drawn(...rows: number[][]) {
  const [nx, nz] = [rows[0].length, rows.length];
  return Uint8Array.from({ length: nx * nz }, (_, m) => rows[nz - 1 - (m % nz)][nx - 1 - Math.floor(m / nz)]);
}

test.each(boardNames())("the shipped %s is valid", (name) => {
  const elements = name.startsWith("paper") ? [64, 64] : [16, 16];
  expect(readBoard(testbedFor(name, { elements })).elements).toEqual(elements);
});

test("a description of version 1 still opens", () => {
  const board = readBoard(testbedFor(packagePath("test/samples/board-v1.json"), { elements: [8, 4] }));
  expect(new Layout(board).shape).toEqual({ lanes: 2, clocks: 32, bytes: 8 });
  expect(polar(reflectionsAt(board.reflection, 5.5e9), 1)).toEqual([0.8, 90]);
});

test("reflections are interpolated in magnitude and phase, the short way round", () => {
  const board = readBoard(testbedFor("opensourceris"));
  expect([0, 1].map((state) => polar(reflectionsAt(board.reflection, 5.5e9), state))).toEqual([
    [0.57, -155],
    [0.81, 12],
  ]);
  expect(polar(reflectionsAt(board.reflection, 5.525e9), 0)).toEqual([0.56, -168]);
  expect(polar(reflectionsAt(board.reflection, 7e9), 0)).toEqual([0.8, 75]);
});

test("with no board named, the Open Source RIS is taken only where it fits", () => {
  expect(readBoard(testbedFor("auto")).name).toBe("Open Source RIS");
  expect(readBoard(testbedFor("auto", { carrierHz: 28e9 })).simulatedOnly).toBe(true);
  expect(readBoard(testbedFor("auto", { elements: [5, 7] })).elements).toEqual([5, 7]);
});

test("the Open Source RIS gets FF00 × 16 for the half at +x, which is the left from the front", () => {
  const layout = new Layout(readBoard(testbedFor("opensourceris")));
  const line = (pattern) => Buffer.from(encodePattern(layout.pack(pattern))).toString();
  expect(line(Uint8Array.from({ length: 256 }, (_, m) => Number(m >= 128)))).toBe(`!0x${"FF00".repeat(16)}\n`);
  expect(line(Uint8Array.from({ length: 256 }, (_, m) => Number(m === 255)))).toBe(`!0x8${"0".repeat(63)}\n`);
});

test("an OpenRIS tile gets its left column first, from the bottom up, as seen from the front", () => {
  const layout = new Layout(readBoard(testbedFor("openris")));
  const placeOf = (i, k) =>
    bitsOf(layout.pack(Uint8Array.from({ length: 256 }, (_, m) => Number(m === 16 * i + k)))).indexOf("11");
  expect([placeOf(15, 0), placeOf(15, 1), placeOf(14, 0), placeOf(0, 15)]).toEqual([0, 2, 32, 510]);
});

test.each([
  [{}, "11010001"],
  [{ order: { first: "top-right" } }, "10111000"],
  [{ order: { first: "bottom-left" } }, "00011101"],
  [{ order: { along: "columns" } }, "10100011"],
  [{ order: { serpentine: true } }, "11011000"],
  [{ order: { inverted: true } }, "00101110"],
  [{ order: { copies: 2 } }, "1111001100000011"],
  [{ order: { permutation: [1, 2, 3, 0] } }, "10110010"],
  [{ tiles: [2, 1] }, "11000101"],
  [{ tiles: [2, 1], tileOrder: { first: "top-right" } }, "01011100"],
  [{ transport: { kind: "sequencer", lanes: 2 } }, "10100011"],
])("the order %j", (keys, bits) => {
  const layout = new Layout(readBoard(ownBoard({ elements: [4, 2], ...keys })));
  expect(bitsOf(layout.pack(drawn([1, 1, 0, 1], [0, 0, 0, 1])))).toBe(bits);
});

test.each([
  ["msb-first", "00011011"],
  ["lsb-first", "00100111"],
])("two bits an element, %s, behind the spare clocks", (bits, expected) => {
  const layout = new Layout(readBoard(ownBoard({ elements: [3, 1], bitsPerElement: 2, order: { bits } })));
  expect(bitsOf(layout.pack(drawn([1, 2, 3])))).toBe(expected);
});

test("every layout carries every state", () => {
  const upTo = (max) => fc.integer({ min: 1, max });
  const scan = {
    first: fc.constantFrom("top-left", "top-right", "bottom-left", "bottom-right"),
    along: fc.constantFrom("rows", "columns"),
    serpentine: fc.boolean(),
  };
  const order = fc.record({ ...scan, copies: upTo(3), inverted: fc.boolean() });
  const base = readBoard(testbedFor("sequencer-16x16"));
  const sizes = fc.tuple(upTo(5), upTo(5), upTo(3), upTo(3));
  fc.assert(
    fc.property(sizes, upTo(8), order, fc.record(scan), ([nx, nz, across, down], bitsPerElement, order, tileOrder) => {
      const board = {
        ...base,
        elements: [nx * across, nz * down],
        tiles: [across, down],
        bitsPerElement,
        order: { ...base.order, ...order },
        tileOrder,
        transport: { ...base.transport, lanes: across * down },
      };
      const layout = new Layout(board);
      const [pattern] = randomPatterns(board, 1);
      expect(layout.unpack(layout.pack(pattern))).toEqual(pattern);
    }),
    { seed: 1 },
  );
});

const state = { magnitude: 1, phaseDeg: 0 };

test.each([
  [{ bitsPerElement: 2, reflection: [{ states: [state, state] }] }, /reflection\[0\]\.states .* expected 4 states/],
  [{ reflection: [{ states: [state, state] }] }, /reflects the same in every state/],
  [{ reflection: [{ states: [state, state] }, { states: [state, state] }] }, /a different frequency in each/],
  [{ tiles: [3, 1] }, /16 × 16 elements do not divide into 3 × 1 tiles/],
  [{ order: { permutation: [0, 0] } }, /order\.permutation .* once/],
  [{ order: { permutation: [2, 0, 1] } }, /256 bits of a tile do not divide into blocks of 3/],
  [{ order: { serpentin: true } }, /did you mean "serpentine"/],
  [{ transport: { kind: "spi" } }, /transport\.kind is "spi", expected "opensourceris", .* or "command"/],
  [{ transport: { kind: "command", run: "python3 a.py" } }, /transport\.run .* in a list, such as/],
  [{ transport: { kind: "command", run: [] } }, /transport\.run .* the program and/],
  [{ transport: { kind: "ft232h", lanes: 3 } }, /256 bits do not divide among 3/],
  [{ transport: { kind: "sequencer", lanes: 16 } }, /lanes is 16, and the controller has 8/],
  [{ transport: { kind: "openris" } }, /takes 512 bits, and these have 256/],
  [{ version: 2 }, /version is 2, expected 1/],
  [{ bandHz: [26e9, 30e9] }, /from 26 GHz to 30 GHz, and the testbed's ofdm\.carrierHz is 5\.5 GHz/],
])("%j is refused", (keys, message) => {
  const read = () => readBoard(ownBoard({ elements: [16, 16], ...keys }));
  expect(read).toThrow(message);
  expect(read).toThrow(expect.objectContaining({ name: "InputError", message: expect.stringContaining("panel.json") }));
});

test("a wrong size, name or file is explained", () => {
  expect(() => readBoard(testbedFor("opensourceris", { elements: [8, 16] }))).toThrow(/16 × 16 .* is 8 × 16/);
  expect(() => readBoard(testbedFor("opensourcris"))).toThrow(/did you mean "opensourceris"/);
  const path = join(scratch(), "panel.json");
  expect(() => readBoard(testbedFor(path))).toThrow(/panel\.json: there is no such file/);
  writeFileSync(path, " ".repeat(2 ** 21));
  expect(() => readBoard(testbedFor(path))).toThrow(/limit/);
});
