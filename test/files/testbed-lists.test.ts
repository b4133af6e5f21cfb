import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { packagePath } from "../../src/files/package.js";
import { checkTestbed, readTestbed } from "../../src/files/testbed.js";
import { benchOf, mapPanels, narrowedTo } from "../../src/model/bench.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { describeBand } from "../../src/model/testbed/ofdm.js";
import { scratch } from "../support/cli.js";

const RIS = { elements: [16, 16], pitchM: [0.02, 0.013], board: "opensourceris" };
const SIDE = { ...RIS, position: [-4, 0, 0] };
const NARROW = { subcarriers: 50, spacingHz: 480e3 };
const BENCH = { ofdm: { ...NARROW, carrierHz: 5.5e9 }, bs: { position: [3, 3, 0.4] } };
const HALF_HZ = 12e6;

const check = (changes) => checkTestbed({ ...BENCH, ris: RIS, ...changes }, "bench.json");
const hopping = (ofdm, changes = {}) => check({ ofdm: { ...NARROW, ...ofdm }, ...changes });
const stored = (testbed) => JSON.parse(JSON.stringify(testbed));

it("a testbed with no newer key is stored as the first release stored it", () => {
  const meta = JSON.parse(readFileSync(packagePath("test/samples/capture-1/matrices.sigmf-meta"), "utf8"));
  const then = meta.global["rislab:testbed"];
  expect(stored(testbedSchema.parse(then))).toEqual(then);
});

describe("hops", () => {
  it("are off unless asked for", () => {
    expect(benchOf(check({})).carriersHz).toEqual([5.5e9]);
    expect(check({ ofdm: { ...BENCH.ofdm, avoidHz: [[5.6e9, 5.65e9]] } }).ofdm).toEqual(BENCH.ofdm);
  });

  it("fill the board's band, each overlapping the next by a fifth", () => {
    const hopsHz = Array.from({ length: 37 }, (_, hop) => 5.5125e9 + 19.2e6 * (hop - 18));
    expect(hopping({ spanHz: "board" }).ofdm).toEqual({ ...NARROW, carrierHz: 5.5125e9, hopsHz });
    expect(hopping({ hopsHz }).ofdm.carrierHz).toBe(5.5125e9);
    expect(hopping({ spanHz: 70e6, carrierHz: 5.5e9 }).ofdm.hopsHz).toEqual([5.4808e9, 5.5e9, 5.5192e9]);
  });

  it("take the band that all boards share, with a path counted from the file", () => {
    const folder = scratch();
    writeFileSync(join(folder, "own.json"), JSON.stringify({ bandHz: [5.7e9, 6.5e9], reflection: [] }));
    const panels = [RIS, { ...SIDE, board: "own.json" }];
    writeFileSync(join(folder, "b.json"), JSON.stringify({ ...BENCH, ofdm: { ...NARROW, spanHz: "board" }, panels }));
    const testbed = readTestbed(join(folder, "b.json"));
    expect(testbed.ofdm.hopsHz).toHaveLength(8);
    expect(testbed.ofdm.carrierHz).toBeCloseTo(5.7875e9, -6);
    expect(testbed.panels[1].board).toBe(join(folder, "own.json"));
  });

  it("stay in the span and out of what is avoided, leave out no room for another, and read back the same", () => {
    const range = fc.tuple(fc.integer({ min: 5100, max: 5900 }), fc.integer({ min: 1, max: 120 }));
    const property = fc.property(fc.array(range, { maxLength: 3 }), (ranges) => {
      const avoidHz = ranges.map(([from, width]) => [1e6 * from, 1e6 * (from + width)]);
      const testbed = hopping({ spanHz: [5.2e9, 5.8e9], avoidHz });
      const free = (hz, halfHz) =>
        hz - halfHz >= 5.2e9 && hz + halfHz <= 5.8e9 && avoidHz.every(([a, b]) => hz + halfHz <= a || hz - halfHz >= b);
      const { hopsHz } = testbed.ofdm;
      expect(hopsHz.filter((hz) => !free(hz, HALF_HZ))).toEqual([]);
      for (let hz = 5.2e9; hz < 5.8e9; hz += 5e6) {
        if (free(hz, HALF_HZ + 1e6)) expect(hopsHz.some((hop) => Math.abs(hop - hz) < HALF_HZ)).toBe(true);
      }
      expect(testbedSchema.parse(stored(testbed))).toEqual(testbed);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it.each([
    [
      { spanHz: [5e9, 5.5e9] },
      "ofdm.spanHz is [5000000000,5500000000], expected hops within the board's band, 5.15 GHz",
    ],
    [{ hopsHz: [5.85e9, 5.87e9] }, "but these take 5.838 GHz to 5.882 GHz"],
    [{ hopsHz: [5.5e9, 5.4e9] }, "carriers that rise"],
    [{ hopsHz: [5.4e9, 5.5e9], carrierHz: 5.5e9 }, "the middle of ofdm.hopsHz, 5.45 GHz"],
    [{ hopsHz: [5.4e9, 5.5e9], spanHz: "board" }, "either this or ofdm.hopsHz"],
    [{ hopsHz: [5.4e9, 5.5e9], avoidHz: [[5.51e9, 5.6e9]] }, "nothing from 5.51 GHz to 5.6 GHz"],
    [{ spanHz: 30e6, carrierHz: 5.5e9 }, "room for 2 to 1024 hops of 24 MHz"],
    [{ spanHz: [1e9, 1e13] }, "room for 2 to 1024 hops"],
    [{ spanHz: 400, carrierHz: 5.5e9 }, "ofdm.spanHz is 400, expected"],
    [{ spanHz: 400e6 }, "ofdm.carrierHz is missing"],
    [{}, "ofdm.carrierHz is missing, expected a number"],
  ])("%j is refused", (ofdm, message) => {
    expect(() => hopping(ofdm)).toThrow(message);
  });

  it("need edges on a board that states no band", () => {
    expect(() => hopping({ spanHz: "board" }, { ris: { ...RIS, board: "ideal" } })).toThrow("states its band");
  });
});

describe("panels and receivers", () => {
  const two = (changes = {}) => check({ ris: undefined, panels: [RIS, { ...SIDE, name: "side" }], ...changes });

  it("are lists of one in a plain testbed, whose ris can be changed by spreading", () => {
    const plain = check({});
    const moved = checkTestbed({ ...plain, ris: { ...plain.ris, position: [1, 0, 0] } }, "");
    expect(benchOf(moved)).toMatchObject({ panels: [{ position: [1, 0, 0] }], receivers: [{ name: "ue" }] });
  });

  it("have ris as the first panel, and read back the same", () => {
    const testbed = two({ receivers: [{ name: "cart", rx: "tcp://127.0.0.1:6000" }], tolerance: { bsM: 0.02 } });
    expect(testbed.ris).toEqual(check({}).ris);
    expect(benchOf(testbed)).toMatchObject({
      panels: [{ name: "panel1" }, { name: "side" }],
      receivers: [{ name: "cart" }],
    });
    expect(testbed.tolerance).toEqual({ panelDeg: 0, panelM: 0, bsM: 0.02, delayM: 0 });
    expect(testbedSchema.parse(stored(testbed))).toEqual(testbed);
    const raised = mapPanels(testbed, (ris) => ({ ...ris, position: [ris.position[0], 0, 1] }));
    expect(testbedSchema.parse(raised).panels).toMatchObject([{ position: [0, 0, 1] }, { name: "side" }]);
  });

  it("narrow to one panel on one carrier", () => {
    const narrowed = narrowedTo(two({ ofdm: { ...NARROW, spanHz: "board" } }), 1, 5.2e9);
    expect(narrowed).toEqual(check({ ris: SIDE, ofdm: { ...NARROW, carrierHz: 5.2e9 } }));
  });

  it.each([
    [{ panels: undefined }, "ris is missing"],
    [{ ris: SIDE }, "list every panel there"],
    [{ panels: [RIS, RIS] }, "panels[1].position is missing, expected another place than that of panels[0]"],
    [{ panels: [RIS, { ...SIDE, name: "Panel1" }] }, 'panels[1].name is "Panel1", expected a name of its own'],
    [{ panels: [RIS, { ...SIDE, position: [0, 5, 0] }] }, "second row of panels[1].rotation"],
    [{ panels: [RIS, { ...SIDE, pitch: 1 }] }, 'unknown key panels[1].pitch (did you mean "pitchM"?)'],
    [{ panels: Array(9).fill(RIS) }, "at most 8 entries"],
  ])("%j is refused", (changes, message) => {
    expect(() => two(changes)).toThrow(message);
  });
});

it("the band is told with its gaps", () => {
  const { ofdm } = hopping({ hopsHz: [5.2e9, 5.22e9, 5.5e9] });
  expect(describeBand(ofdm)).toBe("5.188 GHz to 5.232 GHz and 5.488 GHz to 5.512 GHz, in 3 hops of 24 MHz");
});
