import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeNpy } from "../../src/files/formats/npy.js";
import { patternCsv, patternsFor, rowsOf } from "../../src/panel/patterns.js";
import { scratch } from "../support/cli.js";
import { testbedOf } from "../support/testbeds.js";

const SIZE = [3, 2];
const testbed = testbedOf("small", { ris: { elements: SIZE } });
/** From the front: element (0, 0) is at the bottom right, and (0, 1) above it. */
const [GRID, PATTERN] = ["1,0,2\n0,0,3\n", Uint8Array.of(3, 2, 0, 0, 0, 1)];

function read(content) {
  const file = join(scratch(), "p.csv");
  writeFileSync(file, content);
  return patternsFor(testbed, { file })[0];
}

test.each([
  GRID,
  "\uFEFF1;0;2;\r\n;;;\r\n0;0;3;\r\n",
  "My pattern\na,b,c\n1.0, 0.0, 2.0\n0.0, 0.0, 3.0 # the last row",
  '"1"\t"0"\t"2"\n"0"\t"0"\t"3"\n\n',
  "102\n003",
  Buffer.from(`\uFEFF${GRID}`, "utf16le"),
])("a grid saved as %j is read as seen from the front", (content) => {
  expect(read(content)).toEqual(PATTERN);
});

test("a saved pattern is the same grid", () => {
  expect(patternCsv(PATTERN, SIZE)).toBe(GRID);
});

test.each([
  ["1,0\n0,0\n2,3", /p\.csv has 3 rows\. A pattern is 2 rows of 3/],
  ["1,0,2\n0,3", /line 2, has 2 cells/],
  ["1,0,2\n0,180,3", /line 2, has "180"/],
  ["1,0,2\n0,-1,x", /line 2, has "-1"/],
  ["1,n/a,2\n0,0,3", /line 1, has "n\/a"/],
  ["", /has 0 rows/],
])("%j is refused", (content, message) => {
  expect(() => read(content)).toThrow(message);
});

test("an array is indexed as the elements are, and must hold one pattern", () => {
  const [one, two] = ["one.npy", "two.npy"].map((name) => join(scratch(), name));
  const values = Float32Array.from([...PATTERN].flatMap((state) => [state, 0]));
  writeNpy(one, SIZE, [values]);
  writeNpy(two, [2, ...SIZE], [values, values]);
  expect(patternsFor(testbed, { file: one })).toEqual([PATTERN]);
  expect(() => patternsFor(testbed, { file: two })).toThrow("holds 2 patterns");
});

test("one element, or none, is on", () => {
  expect(patternsFor(testbed, {})).toEqual([new Uint8Array(6)]);
  expect(rowsOf(patternsFor(testbed, { element: [2, 1, 3] })[0], SIZE)[0]).toEqual([3, 0, 0]);
  expect(() => patternsFor(testbed, { element: [0, 2] })).toThrow("k from 0 to 1");
});

test("a wrong point or name is refused before anything is opened", () => {
  expect(() => patternsFor(testbed, { at: [-150, 200, 0] })).toThrow("centimetres");
  expect(() => patternsFor(testbed, { panel: "side" })).toThrow("Name one of ris");
});
