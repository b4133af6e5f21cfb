import { afterEach, expect, test, vi } from "vitest";
import { checkTestbed, presetNames, readTestbed } from "../../src/files/testbed.js";
import { checkDistance, checkPlace, doubtOf } from "../../src/model/sense.js";
import { testbedSchema } from "../../src/model/testbed/index.js";

const lab = readTestbed("lab");
const changed = (changes) => ({ ...lab, ...changes, ris: { ...lab.ris, ...changes.ris } });
const check = (changes) => checkTestbed(changed(changes), "b.json");

const warnings = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
afterEach(() => warnings.mockClear());

test.each([
  [{ ris: { pitchM: [2, 1.3] } }, /ris\.pitchM .* centimetres, write \[0\.02, 0\.013\]/],
  [{ ris: { pitchM: [20, 13] } }, /ris\.pitchM .* millimetres, write \[0\.02, 0\.013\]/],
  [{ ris: { pitchM: [0.02, 1.3e-5] } }, /ris\.pitchM .* 0\.000238 wavelengths/],
  [{ tolerance: { bsM: 2 } }, /tolerance\.bsM is 2, expected metres/],
])("%j is refused with its key and likely unit", (changes, message) => {
  expect(() => check(changes)).toThrow(message);
});

test.each([
  [{ bs: { position: [300, 300, 40] } }, /^b\.json: bs\.position .* 426 m .* centimetres, write \[3, 3, 0\.4\]/],
  [{ bs: { position: [3000, 3000, 400] } }, /bs\.position .* millimetres, write \[3, 3, 0\.4\]/],
  [{ ris: { position: [0, -20, 150] } }, /ris\.position .* from the transmitter.* write \[0, -0\.2, 1\.5\]/],
  [{ ue: { region: { min: [-3, 1, 120], max: [1, 5, 120] } } }, /ue\.region.* centimetres/],
  [{ ue: { region: { min: [-3, -5, 0], max: [1, -1, 1] } } }, /ue\.region is behind the panel/],
  [{ profiles: { region: { min: [-300, 150, 0], max: [100, 500, 0] } } }, /profiles\.region/],
  [{ sim: { position: [-250, 350, -80] } }, /sim\.position .* write \[-2\.5, 3\.5, -0\.8\]/],
  [{ sim: { path: [[-250, 350, -80]] } }, /sim\.path\[0\]/],
  [{ sim: { people: [{ path: [[100, 200, 0]] }] } }, /sim\.people\[0\]\.path\[0\]/],
  [{ sim: { room: { min: [-450, -30, -140], max: [450, 650, 150] } } }, /sim\.room\.min .* centimetres/],
])("%j opens, with a warning that names its key and likely unit", (changes, message) => {
  check(changes);
  expect(warnings.mock.calls.map(([text]) => text)).toEqual([expect.stringMatching(message)]);
});

test("a unit that puts the transmitter behind the panel is named beside the refusal", () => {
  expect(() => check({ ris: { position: [0, 20, 150] } })).toThrow(/in front of the panel/);
  expect(warnings.mock.calls[0][0]).toMatch(/write \[0, 0\.2, 1\.5\]/);
});

test("a large site says so, and a stored testbed is taken as it is", () => {
  const far = { bs: { position: [300, 300, 40] } };
  expect(doubtOf(check({ ...far, reachM: 500 }))).toBeUndefined();
  expect(testbedSchema.parse(changed(far)).bs).toEqual(far.bs);
  expect(warnings).not.toHaveBeenCalled();
});

test("a far origin and a loose region are no mistakes", () => {
  const ue = { region: { min: [-1e6, -1e6, -1e6], max: [1e6, 1e6, 1e6] } };
  const surveyed = check({ ris: { position: [5e5, 4e5, 80] }, bs: { position: [500_003, 400_003, 80] }, ue, sim: {} });
  expect(doubtOf(surveyed)).toBeUndefined();
  expect(warnings).not.toHaveBeenCalled();
});

test("a near transmitter in centimetres is doubted, and so is a pitch with a slipped point", () => {
  expect(doubtOf(check({ ris: { pitchM: [0.2, 0.13] } })).problem).toContain("3.67 wavelengths apart");
  expect(doubtOf(check({ bs: { position: [40, 40, 10] } })).remedy).toContain("centimetres, write [0.4, 0.4, 0.1]");
});

test("places and distances are held against the bench", () => {
  expect(() => checkPlace(lab, [-100, 200, 0], "--at")).toThrow("--at is [-100, 200, 0], which is 224 m");
  expect(() => checkPlace(lab, [1, -2, 0], "--at")).toThrow("--at, [1, -2, 0], is behind the panel");
  expect(() => checkDistance(lab, 300, "--values")).toThrow("centimetres, write 3.");
  expect(() => checkDistance(readTestbed("paper"), 300, "--values")).not.toThrow();
});

test.each(presetNames())("the preset %s raises no doubt", (name) => {
  expect(doubtOf(readTestbed(name))).toBeUndefined();
});
