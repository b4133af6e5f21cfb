import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkSurveyCount, parseSurvey, readSurvey } from "../../src/files/formats/survey.js";
import { scratch } from "../support/cli.js";

const POSITIONS = [
  [1.5, -2.25, 0],
  [1.125, 4, 0.5],
];

test.each([
  ["plain", "x,y,z\n1.5,-2.25,0\n1.125,4,.5"],
  ["semicolons and decimal commas", "X;Y;Z\n1,5;-2,25;0\n1,125;4;0,5\n"],
  ["tabs", "x\ty\tz\t\n1,5\t-2,25\t0\t\n1,125\t4\t5E-1\t\n"],
  ["aligned with spaces", "X (m)   Y (m)  Z (m)\n 1.5   -2.25  0\n 1.125  4   0.5\n"],
  ["quoted decimal commas", '"x", "y", "z"\n"1,5", "-2,25", "0"\n"1,125","4","0,5"\n'],
  ["another order, and extra columns", "z error,Z,who,pos_y,x\n9,0,me,-2.25,1.5\n9,0.5,,4,1.125\n"],
  ["units", "x_mm,Y [cm],z in m\n1500,-225,0\n1125,400,0.5\n"],
  ["units in a row of their own", "x,y,z\n(mm),(mm),(mm)\n1500,-2250,0\n1125,4000,500\n"],
  ["units in the cells", "x,y,z\n1.5 m,-225 cm,0\n1125mm,4,0.5\n"],
  ["thousands", "x_mm;y_mm;z_mm\n1.500,0;-2 250;0\n1.125,0;4000;500\n"],
  [
    "a title and empty rows",
    'sep=;\nThe 12" rail, x, y\n;;\nx;y;z\n\n1,5;\u22122,25;0\n;;\n# moved\nx;y;z\n1,125;4;0,5\n\n\x1a',
  ],
  ["NumPy's header", "# x,y,z\n1.5e+00,-2.25e+00,0\n1.125,4,0.5\n"],
])("%s", (_, text) => {
  expect(parseSurvey(text, "S.csv").map(({ position }) => position)).toEqual(POSITIONS);
});

test.each(["utf8", "utf16le"] as const)("names, notes and rows survive %s with a mark", (encoding) => {
  const path = join(scratch(), "S.csv");
  writeFileSync(path, '\uFEFFNote,Point,x,y,z\r\n\r\n"by the door, ""left""",Tür 007,1,2,3\r\n,#2,4,5,6\r\n', encoding);
  expect(readSurvey(path)).toEqual([
    { position: [1, 2, 3], row: 3, name: "Tür 007", note: 'by the door, "left"' },
    { position: [4, 5, 6], row: 4, name: "#2" },
  ]);
});

test.each([
  ["Title\nx,y,z\n1,2,3\n\n4,,6\n", "row 5: y is missing"],
  ["x,y,z\n1,2\n", "row 2: z is missing"],
  ["x,y,z\n1,2,#REF!\n", 'row 2: z is "#REF!"'],
  ["x,y,z\n1,2,0x10\n", "not a number"],
  ["x,y,z\n1,5,2,5,0\n", "decimal commas"],
  ["x_mm;y_mm;z_mm\n1.500;2;3\n", "can mean 1.500 or 1500"],
  ["x;y;z\n1,5;2.250;3\n", "can mean 2.250 or 2250"],
  ["x_mm,y,z\n1,2,3\n", '"x_mm" has a unit and "y" has none'],
  ["x,x (mm),y,z\n1,1,2,3\n", "could each be x"],
  ["x (yd),y,z\n1,2,3\n", 'the unit of "x (yd)" is unknown'],
  ["name,x,y,z\nA,1,2,3\nTotal,1,2,3\n", 'row 3: "Total" looks like a summary'],
  ["x,y\n1,2\n", "no column z"],
  ["1,2,3\n", "no header row"],
  ["x,y,z\n", "no points"],
  ['x,y,z\n"1,2,3\n', "quote not closed"],
  ["", "is empty"],
])("%j is refused: %s", (text, message) => {
  expect(() => parseSurvey(text, "S.csv")).toThrow(message);
});

test("counts that differ are both shown", () => {
  const points = parseSurvey("x,y,z\n1,2,3\n4,5,6", "S.csv");
  expect(() => checkSurveyCount(points, "S.csv", 7, "Y.npy")).toThrow(
    "S.csv has 2 rows of points, but Y.npy has 7 bursts",
  );
});
