import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { openBench } from "../../src/bench/open.js";
import { checkPorts, checkUsb } from "../../src/doctor/devices.js";
import { checkFaults, checkLevels, checkRate } from "../../src/doctor/signal.js";
import { readTestbed } from "../../src/files/testbed.js";
import { distance } from "../../src/model/geometry.js";
import { socketsIn } from "../boards/support.js";
import { rislab, scratch } from "../support/cli.js";
import { testbedOf, writeTestbed } from "../support/testbeds.js";
import { byCheck, troubles, UNHOPPED, walk } from "./support.js";

vi.mock("../../src/bench/open.js", { spy: true });

test("a sound bench passes every check, with the simulator's true figures", async () => {
  const testbed = writeTestbed("small", { sim: { carrierOffsetHz: -20_000, latencyS: 0.01 } });
  const { code, lines } = await rislab(["doctor", "--sim", testbed, "--json"]);
  const found = byCheck(lines());
  expect(code).toBe(0);
  expect(lines().map(({ check }) => check)).toEqual(UNHOPPED);
  expect(lines().filter(({ check, status }) => check !== "usb" && status !== "ok")).toEqual([]);
  expect(found.carrier.values.carrierOffsetHz).toBeCloseTo(-20_000, -3);
  expect(found.latency.values.latencyS).toBeCloseTo(0.01, 2);
  const { expectedM, pebM, farM } = found.accuracy.values;
  expect(distance(found.position.values.position, [-1.5, 2, -0.6])).toBeLessThan(4 * expectedM);
  expect(Math.abs(expectedM / pebM - 1)).toBeLessThan(0.3);
  expect(farM).toBeGreaterThan(2 * expectedM);
});

test("the bound is that of the pilots as they were sent", async () => {
  const testbed = testbedOf("small", { radio: { waitS: 30 } });
  const full = byCheck(await walk(testbed)).accuracy.values;
  vi.mocked(openBench).mockImplementationOnce(async (options) => {
    const bench = await openBench(options);
    bench.setTxGainDb(-6);
    return bench;
  });
  const turnedDown = byCheck(await walk(testbed)).accuracy.values;
  expect(turnedDown.pebM / full.pebM).toBeCloseTo(2, 0);
});

test("with nothing plugged in, the board and the radio each get their own remedy", async () => {
  const folder = scratch();
  const testbed = writeTestbed("lab", {
    ris: { port: join(folder, "tty") },
    radio: { ...socketsIn(folder), waitS: 0.2 },
  });
  const { code, stdout, stderr } = await rislab(["doctor", "--testbed", testbed]);
  expect([code, stderr]).toEqual([1, ""]);
  expect(stdout).toMatch(/FAILED +board +Cannot open .*\n +→ .*ris\.port/);
  expect(stdout).toMatch(/FAILED +radio +No samples .*\n +→ Start the flowgraph/);
  expect(stdout).toMatch(/skipped +levels/);
  expect(stdout).toMatch(/accuracy +The link budget's bound is \d/);
});

test("a board that does not fit the testbed is bad input", async () => {
  const { code, stderr } = await rislab(["doctor", "--sim", writeTestbed("lab", { ris: { elements: [8, 8] } })]);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/16 × 16 .* 8 × 8/)]);
});

test.each([
  [{ sim: { reflections: Array(4).fill([0.5, 0]) } }, ["failed switching"], /does not change the signal/],
  [{ sim: { directPath: false } }, ["failed position"], /line of sight/],
  [{ sim: { mirrored: "both" } }, ["failed wiring"], /order\.first to \\"bottom-right/],
  [{ sim: { position: [1, -2, 0] } }, ["failed wiring"], /behind the panel/],
  [{ bs: { position: [300, 300, 40] } }, ["failed lengths"], /bs\.position.*centimetres/],
  [{ sim: { triggerWire: false } }, ["warning pilots"], /saw no trigger.*GPIO pin/],
  [{ sim: { latencyS: 0.3 } }, ["warning latency"], /after 30\d ms/],
  [{ sim: { carrierOffsetHz: 800e3 } }, ["warning carrier"], /32\.0 % of a subcarrier/],
  [{ ue: { region: { min: [2, 4, 0], max: [3, 5, 1] } } }, ["failed position"], /ue\.region/],
])("%j is named", async (changes, expected, words) => {
  const findings = await walk(testbedOf("small", { ...changes, radio: { waitS: 30, ...changes.radio } }));
  expect(findings.map(({ check }) => check)).toEqual(UNHOPPED.slice(2));
  expect(troubles(findings)).toEqual(expected);
  expect(JSON.stringify(findings)).toMatch(words);
});

test("clipping, a faint signal, a wrong rate and mended faults are warned of", () => {
  expect(checkLevels({ peakDbfs: -8 }, { clipping: 3 }).remedy).toMatch(/Lower radio\.rxGainDb/);
  expect(checkLevels({ peakDbfs: -1 }, {}).detail).toMatch(/close to clipping/);
  expect(checkLevels({ peakDbfs: -70 }, {}).remedy).toMatch(/Raise radio\.rxGainDb/);
  expect(checkRate(readTestbed("lab"), { measuredRateHz: 50e6 }).detail).toMatch(/arrive at 50 MHz.*says 100 MHz/);
  expect(checkFaults({ overflow: 2, clipping: 1 }).detail).toBe("rislab recovered from overflow × 2.");
});

test("ports and USB devices are named, also with no udevadm and no USB bus", async () => {
  const ports = [{ path: "/dev/ttyUSB1", model: "0403:6015" }];
  expect((await checkPorts(async () => ports)).detail).toBe("/dev/ttyUSB1 (FT231X, as on the Open Source RIS).");
  const unlisted = () => Promise.reject(new Error("spawn udevadm ENOENT"));
  expect((await checkPorts(unlisted, () => ["/dev/ttyACM0"])).detail).toBe("/dev/ttyACM0.");

  const devices = [0x6014, 0x1234].map((idProduct) => ({
    deviceDescriptor: { idVendor: 0x0403, idProduct },
    busNumber: 1,
    portNumbers: [2, 3],
  }));
  expect((await checkUsb(async () => devices)).detail).toBe(
    '2 devices, among them 0403:6014 (FT232H). For ris.usbSerial, a chip is "1-2.3".',
  );
  expect((await checkUsb(async () => [])).detail).toMatch(/No USB bus/);
  expect((await checkUsb(() => Promise.reject(new Error("no libusb")))).remedy).toMatch(/Only an FT232H/);
});
