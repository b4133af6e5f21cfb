import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseJson } from "../../src/files/formats/json.js";
import { checkSurveyCount, parseSurvey, readSurvey } from "../../src/files/formats/survey.js";
import { decodeText } from "../../src/files/text.js";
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
  ["a code fence, and dashes for units", "```csv\nx,y,z\n-,-,-\n1.5,-2.25,0\n1.125,4,.5\n```\n"],
  ["a scale, and another length", "1 unit = 1 cm (accuracy 2 mm)\nx,y,z\n150,-225,0\n112.5,400,50"],
  ["units run together with the axes", "Xmm,Ymm,Zmm\n1500,-2250,0\n1125,4000,500"],
  ["NumPy's header", "# x,y,z\n1.5e+00,-2.25e+00,0\n1.125,4,0.5\n"],
  ["a unit in the title", "Hall B, all values in millimetres\nx,y,z\n1500,-2250,0\n1125,4000,500"],
  ["a unit in brackets", "Walk 2 [cm]\nx y z\n150 -225 0\n112.5 400 50"],
  [
    "a unit as a key",
    "Take Name,test_cm,Angle Units,Degrees,Length Units,Millimeters\nx,y,z\n1500,-2250,0\n1125,4000,500",
  ],
  ["a unit in a remark", "x;y;z\n# Einheit: cm\n150;-225;0\n112,5;400;50"],
  ["a unit in a footer", "x,y,z\n1500,-2250,0\n1125,4000,500\n\nUnits: MM"],
  ["a unit beside the header", "x,y,z,(mm)\n1500,-2250,0\n1125,4000,500"],
  ["a column of units", "x,y,z,Units\n1500,-2250,0,mm\n112.5,400,50,Centimeters"],
  ["a nameless column of units", "x y z\n1500 -2250 0 mm\n1125 4000 500 mm"],
  [
    "lengths that are no unit",
    "mmWave lab, dd/mm/yyyy, (pole at 150 cm), accuracy in mm, by M. Yard\nx,y,z,note\n1.5,-2.25,0,moved 5 cm\n1.125,4,.5,in the yard",
  ],
  ["a total station", "Point,Northing,Easting,Elevation,Code\n1,-2.25,1.5,0,A\n2,4,1.125,0.5,B"],
  ["its short names", "Pt;E [m];N [m];H [m];Target height\n1;1,5;-2,25;0;1,3\n2;1,125;4;0,5;1,3"],
  ["its x, which is north", "X (Northing),Y (Easting),Z\n-2.25,1.5,0\n4,1.125,0.5"],
  [
    "lined-up names",
    "Point ID   Grid Easting   Grid Northing   Ortho Height\n--------\nby door 1    1.5   -2.25   0\nB 1.125 4 0.5",
  ],
  ["z beside an angle", "x,y,z,elevation\n1.5,-2.25,0,90\n1.125,4,0.5,80"],
  ["the receiver beside the transmitter", "tx_x,tx_y,tx_z,rx_x,rx_y,rx_z\n9,9,9,1.5,-2.25,0\n9,9,9,1.125,4,0.5"],
])("%s", (_, text) => {
  expect(parseSurvey(decodeText(Buffer.from(text)), "S.csv").map(({ position }) => position)).toEqual(POSITIONS);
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
  ["x (au),y,z\n1,2,3\n", 'the unit of "x (au)" is unknown'],
  ["Units: cubits\nx,y,z\n1,2,3\n", 'row 1: the unit "cubits" is unknown'],
  ["x,y,z,unit\n1,2,3,px\n", 'row 2: the unit "px" is unknown'],
  ["x,y,z,unit\n1,2,3,mm\n1,2,3,\n", "row 3 has no unit"],
  ["Units: mm\nx (m),y (m),z (m)\n1,2,3\n", "row 1 says mm, and the header says m"],
  ["# in cm\n# in mm\nx,y,z\n1,2,3\n", "row 1 says cm and row 2 says mm"],
  ["x,y,z\n1,2,3\n# now in mm\n1000,2000,3000\n", "only for the later ones"],
  ["x,y,z,note\n100,200,300,all in cm\n", "the note in row 2 says cm"],
  ["Surveyed by MM\nx,y,z\n1,2,3\n", "within 20 cm of the origin"],
  ["name x y z note\ndesk 2 1 2 3 by the door\n", "unclear which is which"],
  ["name x y z note\ndesk 2 1 2 3\n", '"desk 2" may be one name'],
  ["1,100.2,200.4,10.1,PEG\n", "point,northing,easting,elevation"],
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

test.each([
  "name x y z note\nA 1 2 3 by the door, 5 cm (left)\n",
  "name,x,y,z,note\nA,1,2,3,by the door, 5 cm (left)\n",
  'name x y z note\n"A" 1 2 3 "by the door, 5 cm (left)"\n',
  "name  x  y  z  note\nA     1  2  3  by the door, 5 cm (left)\n",
])("a note is kept whole in %j", (text) => {
  expect(parseSurvey(text, "S.csv")).toEqual([
    { position: [1, 2, 3], row: 2, name: "A", note: "by the door, 5 cm (left)" },
  ]);
});

test("a stray byte spoils no other letter", () => {
  const path = join(scratch(), "S.csv");
  const stray = Buffer.from("20\xb0 \x96 \x84Fu\xdf\x93", "latin1");
  writeFileSync(path, Buffer.concat([Buffer.from("name,x,y,z,note\nTür 门 🚪,1,2,3,"), stray]));
  expect(readSurvey(path)).toMatchObject([{ name: "Tür 门 🚪", note: "20° – „Fuß“" }]);
});

const motive = (rows: string[], bodies = ["Cart", "Panel"]) => {
  const over = (cell: (body: string) => string) => bodies.flatMap((body) => Array(7).fill(cell(body))).join();
  return `Format Version,1.23,Take Name,walk,Rotation Type,Quaternion,Length Units,Millimeters,Coordinate Space,Global

,Type,${over(() => "Rigid Body")},Marker,Marker,Marker
,Name,${over((body) => body)},Cart:Marker1,Cart:Marker1,Cart:Marker1
,ID,${over(() => "1")},2,2,2
,,${bodies.map(() => "Rotation,Rotation,Rotation,Rotation,Position,Position,Position")},Position,Position,Position
Frame,Time (Seconds),${bodies.map(() => "X,Y,Z,W,X,Y,Z")},X,Y,Z
${rows.map((row, frame) => `${frame},${frame / 100},0,0,0,1,${row}`).join("\n")}`;
};
const positionsIn = (text: string, options = {}) => parseSurvey(text, "S.csv", options).map(({ position }) => position);

test("an OptiTrack export needs its up axis, and its body where it has several", () => {
  const rows = ["1500,0,2250", "1125,500,-4000"];
  expect(positionsIn(motive(rows), { body: "cart", up: "y" })).toEqual(POSITIONS);
  expect(positionsIn(motive(rows, ["Cart"]), { up: "y" })).toEqual(POSITIONS);
  expect(() => positionsIn(motive(rows), { body: "Cart" })).toThrow("--up y");
  expect(() => positionsIn(motive(rows), { up: "y" })).toThrow(/"Cart", "Panel"\. .*--body/);
  expect(() => positionsIn(motive(rows), { body: "Wand" })).toThrow('"Cart:Marker1", but not of "Wand"');
});

test("a take gives its stops, or its frames where there is a burst for each", () => {
  const stand = (x: number, rest: string) =>
    Array.from({ length: 151 }, (_, k) => (k === 9 ? ",," : `${x + (k % 3) - 1},${rest}`));
  const walk = Array.from({ length: 50 }, (_, k) => `0,${30 * k},0`);
  const text = motive([...walk, ...stand(1500, "-2250,0"), ...walk, ...stand(1125, "4000,500")], ["Cart"]);
  expect(positionsIn(text, { up: "z" })).toEqual(POSITIONS);
  expect(positionsIn(motive(Array(200).fill("1,2,3"), ["Cart"]), { up: "z", bursts: 200 })).toHaveLength(200);
});

test.each([
  [
    "Objects\n100\n,,Global Angle Panel:Panel,,,,,,Global Angle Cart:Cart,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm,rad,rad,rad,mm,mm,mm\n1,0,0,0,0,9,9,9,0,0,0,1500,-2250,0\n2,0,0,0,0,9,9,9,0,0,0,1125,4000,500\n",
  ],
  [
    "Devices\n1000\n,,Plate\nFrame,Sub Frame,Fx,Fy,Fz\n,,N,N,N\n1,0,9,9,9\n\nTrajectories\n100\n,,Lab:Cart,,,Lab:Panel,,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z\n,,mm,mm,mm,mm,mm,mm\n1,0,1500,-2250,0,9,9,9\n2,0,1125,4000,500,,,\n\nJoints\n100\n",
  ],
  ["panel_x,panel_y,panel_z,cart_rot_x,cart_x,cart_y,cart_z\n9,9,9,9,1.5,-2.25,0\n9,9,9,9,1.125,4,0.5"],
])("a body is picked from %j", (text) => {
  expect(positionsIn(text, { body: "Cart" })).toEqual(POSITIONS);
  expect(() => positionsIn(text)).toThrow("--body");
});

test("what is past a limit is refused", () => {
  const path = join(scratch(), "S.csv");
  writeFileSync(path, `x,y,z\n${"1,2,3\n".repeat(1.5e6)}`);
  expect(() => readSurvey(path)).toThrow("limit for this kind of file is 8 MB");
  expect(() => positionsIn(`x,y,z\n${"1,2,3\n".repeat(250_001)}`)).toThrow("250001 rows, and the limit is 250000");
  expect(() => positionsIn(`x,y,z\n1,2,3${",".repeat(1e6)}`)).toThrow("characters in one line");
  for (const text of [
    "[".repeat(1e4) + "]".repeat(1e4),
    '{"a":'.repeat(1e5),
    `${"[".repeat(101)}${"]".repeat(101)}//`,
  ]) {
    expect(() => parseJson(text, "T.json")).toThrow("T.json is nested too deeply: the limit is 100 levels");
  }
});
