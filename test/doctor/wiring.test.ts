import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readBoard } from "../../drivers/ris/index.js";
import { checkWiring } from "../../src/doctor/wiring.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { packagePath } from "../../src/files/package.js";
import { simulateBurst } from "../../src/index.js";
import { observationOf } from "../../src/model/burst.js";
import { codebookOf, makeCodebook } from "../../src/model/codebook.js";
import { scratch } from "../support/cli.js";
import { testbedOf } from "../support/testbeds.js";

const BENCH = { bs: { position: [1.5, 2, 0.3] }, link: { txPowerDbm: 50 } };
const RECEIVER = [-0.3, 2.4, 0.4];
/** A third of a metre off. */
const GUESS = [-0.1, 2.2, 0.55];

/** @param source for the element in a column and row, from the top left of the front, whose place in the list it takes */
function check({ truth, typed = truth, source = (column, row) => [column, row], near }) {
  const [nx, nz] = truth.ris.elements;
  const { reflection } = readBoard(truth);
  const codebook = makeCodebook(typed, reflection);
  const shown = codebook.table.map((_, at) => {
    const m = at % (nx * nz);
    const [column, row] = source(nx - 1 - Math.floor(m / nz), nz - 1 - (m % nz));
    return codebook.table[at - m + (nx - 1 - column) * nz + (nz - 1 - row)];
  });
  const y = simulateBurst(truth, codebookOf(truth, shown, reflection).profiles, RECEIVER);
  const burst = observationOf(typed, codebook.profiles, y);
  const fix = createEstimator({ testbed: typed }).estimate(burst);
  return checkWiring({ testbed: typed, panel: 0, codebook, burst, fix, near });
}

const small = testbedOf("small", BENCH);

test("sound wiring passes from a guessed position, and asks for one when there is none", () => {
  expect(check({ truth: small, near: GUESS })).toMatchObject({ status: "ok" });
  expect(check({ truth: small })).toMatchObject({ status: "skipped", detail: expect.stringContaining("--at") });
});

test.each([
  [{ "order.first": "top-right" }, (column, row) => [15 - column, row]],
  [{ "order.first": "bottom-left" }, (column, row) => [column, 15 - row]],
  [{ "order.along": "columns" }, (column, row) => [row, column]],
  [{ "order.first": "bottom-left", "order.along": "columns" }, (column, row) => [15 - row, column]],
])("wiring that needs %j is found", (change, source) => {
  expect(check({ truth: small, source, near: GUESS })).toMatchObject({ status: "failed", values: { change } });
});

test("an oblong panel that is wired by columns is found, though its pattern is scrambled", () => {
  const truth = testbedOf("small", { ...BENCH, ris: { elements: [16, 12] } });
  const source = (column, row) => [(12 * column + row) % 16, Math.floor((12 * column + row) / 16)];
  expect(check({ truth, source, near: GUESS }).values).toEqual({ change: { "order.along": "columns" } });
});

test("a mirrored panel of tiles needs both orders changed", () => {
  const board = join(scratch(), "tiled.json");
  const ideal = JSON.parse(readFileSync(packagePath("firmware-configs/ideal.json"), "utf8"));
  writeFileSync(board, JSON.stringify({ ...ideal, tiles: [2, 2] }));
  const truth = testbedOf("small", { ...BENCH, ris: { board } });
  const { values } = check({ truth, source: (column, row) => [15 - column, row], near: GUESS });
  expect(values.change).toEqual({ "order.first": "top-right", "tileOrder.first": "top-right" });
});

test("a flipped x is named, with a position or without, and power is not blamed", () => {
  const typed = testbedOf("small", { ...BENCH, bs: { position: [-1.5, 2, 0.3] } });
  const found = check({ truth: small, typed, near: GUESS });
  expect(found).toMatchObject({ status: "failed", remedy: expect.stringContaining("bs.position to [1.5, 2, 0.3]") });

  const wide = { ...BENCH, ris: { pitchM: [0.003, 0.003] } };
  const truth = testbedOf("small", wide);
  const blind = check({ truth, typed: { ...truth, bs: typed.bs } });
  expect(blind).toMatchObject({ status: "failed", detail: expect.stringContaining("a sign in bs.position") });
  expect(JSON.stringify([found, blind])).not.toContain("power");
});

test("a position that nothing explains is a warning", () => {
  expect(check({ truth: small, near: [2, 0.5, -2] })).toMatchObject({
    status: "warning",
    remedy: expect.stringContaining("--at"),
  });
});
