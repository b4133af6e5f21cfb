import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { endsNamed, flowgraphFor } from "../../drivers/radio/flowgraphs/index.js";
import { checkHopRange } from "../../drivers/radio/models.js";
import { PROGRAM, rislab, scratch } from "../support/cli.js";
import { testbedWith } from "./support.js";

const variable = (grc, name) => new RegExp(`name: ${name}\\n.*\\n.*\\n +value: '(.*)'`).exec(grc)?.[1];

test("the flowgraph of a preset is printed or written, and an existing file is kept", async () => {
  const folder = scratch();
  const { stdout } = await rislab(["flowgraph", "--testbed", "lab"]);
  expect(["samp_rate", "carrier_hz", "gpio_pin"].map((name) => variable(stdout, name))).toEqual([
    "100000000",
    "5500000000",
    "-1",
  ]);
  const words = ["flowgraph", "--testbed", "lab", "--out", "bench.grc"];
  expect((await rislab(words, folder)).code).toBe(0);
  expect((await rislab([...words, "--device", "loopback"], folder)).code).toBe(2);
  expect(readFileSync(join(folder, "bench.grc"), "utf8")).toBe(stdout);
});

test("starting without GNU Radio says how to get it", () => {
  const words = [PROGRAM, "flowgraph", "--testbed", "lab", "--device", "loopback", "--start"];
  const { status, stderr } = spawnSync(process.execPath, words, { env: { PATH: scratch() }, encoding: "utf8" });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/grcc, is not on the path.*apt install gnuradio/)]);
});

function flowgraphOf(keys, end?: string) {
  const testbed = testbedWith(keys);
  const { grc, warnings } = flowgraphFor(testbed, endsNamed(testbed, end)[0]);
  return { grc, warnings, values: (...names) => names.map((name) => variable(grc, name)?.replaceAll('"', "")) };
}
const CART = [{ name: "cart" }];
const HOPPING = { hopsHz: [5.4e9, 5.6e9] };
const WIDE = { subcarriers: 200, spacingHz: 390625 };

test("the flowgraph takes the other end of each socket, on loopback and with no control socket unless asked", () => {
  const { values, warnings } = flowgraphOf({ radio: { tx: "tcp://*:7001", rx: "tcp://localhost:7002" } });
  expect(values("tx_address", "rx_address", "control_address")).toEqual([
    "tcp://127.0.0.1:7001",
    "tcp://127.0.0.1:7002",
    "",
  ]);
  expect(warnings).toEqual([]);
  expect(flowgraphOf({ ofdm: HOPPING }).values("control_address", "carrier_hz")).toEqual([
    "tcp://127.0.0.1:5557",
    "5400000000",
  ]);
});

test("on other computers, what is bound and what is connected to differ", () => {
  const radio = { tx: "tcp://*:7001", connect: "desk.invalid" };
  const receivers = [
    { name: "cart", rx: "tcp://cart.invalid:7002", control: "tcp://cart.invalid:7003", bind: "*" },
    { name: "shelf", rx: "tcp://192.0.2.7:7002" },
  ];
  const [tx, cart, shelf] = ["tx", "Cart", "shelf"].map((end) => flowgraphOf({ radio, receivers }, end));
  expect(tx.values("tx_address", "rx_address")).toEqual(["tcp://desk.invalid:7001", undefined]);
  expect(cart.values("tx_address", "rx_address", "control_address")).toEqual([
    undefined,
    "tcp://*:7002",
    "tcp://*:7003",
  ]);
  const hopping = flowgraphOf({ radio, receivers, ofdm: HOPPING }, "shelf");
  expect(hopping.values("control_address")).toEqual(["tcp://192.0.2.7:5563"]);
  expect(shelf.warnings).toEqual([expect.stringContaining("Anyone who reaches tcp://192.0.2.7:7002")]);
  expect(() => endsNamed(testbedWith({ radio, receivers }), undefined, true)).toThrow(
    /--end and one of: tx, cart, shelf/,
  );
});

test("eight receivers get ports of their own, none of the transmitter's device keys, and no sink", () => {
  const receivers = Array.from({ length: 8 }, (_, i) => ({ name: `r${i}` }));
  const keys = { ofdm: HOPPING, radio: { args: "serial=1", rxGainDb: 31, pps: "external" }, receivers };
  const all = receivers.map(({ name }) => flowgraphOf(keys, name));
  expect(new Set(all.flatMap(({ values }) => values("rx_address", "control_address"))).size).toBe(16);
  expect(all[7].values("device_args", "rx_gain_db", "pps")).toEqual(["", "31", "None"]);
  expect([all[7].grc, flowgraphOf(keys, "tx").grc].map((grc) => grc.match(/id: uhd_\w+/g))).toEqual([
    ["id: uhd_usrp_source"],
    ["id: uhd_usrp_sink"],
  ]);
});

test("a stream is gated, unless it is told not to be or its frames may be too faint", () => {
  const isGated = (keys, end?: string) => flowgraphOf(keys, end).values("gate")[0] !== "None";
  const shared = { reference: "external", pps: "external" };
  expect([
    isGated({}),
    isGated({ clock: { biasS: 0 } }),
    isGated({ radio: { tags: false } }),
    isGated({ receivers: CART }, "cart"),
    isGated({ receivers: [{ name: "cart", gated: false }] }, "cart"),
    isGated({ receivers: [{ name: "cart", ...shared }], clock: { biasS: 0 } }, "cart"),
  ]).toEqual([true, true, false, true, false, false]);
});

test.each([
  ["type=x300", "type=x300,master_clock_rate=184320000"],
  ["addr=192.0.2.1, product=N310", "addr=192.0.2.1, product=N310,master_clock_rate=122880000"],
  ["type=x4xx", "type=x4xx"],
  ["type=b200", "type=b200"],
])("%s gets the master clock that 30.72 MS/s needs", (args, given) => {
  expect(flowgraphOf({ radio: { args } }).values("device_args")).toEqual([given]);
});

const soapy = (driver: string) => ({ device: "soapy", args: `driver=${driver}` });

test.each([
  [{ radio: { device: "soapy" } }, /radio\.args, such as "driver=lime"/],
  [{ radio: { ...soapy("lime"), timed: true } }, /radio\.timed needs timed bursts/],
  [{ radio: { device: "loopback", timed: true } }, /real time only up to 2 MHz/],
  [{ radio: { tx: "tcp://127.0.0.1:*" } }, /radio\.tx has no fixed port/],
  [{ radio: { rx: "tcp://cart.invalid:1" } }, /cannot listen at a name\. Set radio\.bind/],
  [{ radio: { gated: true, tags: false } }, /radio\.gated needs tags/],
  [{ radio: { driver: "command", run: ["vna"] } }, /there is no flowgraph/],
  [{ receivers: CART }, /Give --end and one of: tx, cart/],
  [{ radio: soapy("hackrf") }, /HackRF in radio\.args cannot receive while it transmits/],
  [{ radio: soapy("lime") }, /LimeSDR in radio\.args tunes from 100 kHz to 3.8 GHz, and ofdm\.carrierHz is at 5.5 GHz/],
  [
    { radio: { args: "type=b200" }, ofdm: WIDE },
    /B2xx.*100 MHz.*sampleRateHz to 61440000 and ofdm\.spacingHz to 240000/,
  ],
  [{ radio: { args: "type=n3xx,product=n310" }, ofdm: WIDE }, /N310 in radio\.args cannot sample at 100 MHz/],
  [{ radio: { args: "product=x410" }, ofdm: WIDE }, /X410 in radio\.args cannot sample at 100 MHz/],
  [{ radio: { args: "type=x300,master_clock_rate=200e6" } }, /X3x0 in radio\.args cannot sample at 30.72 MHz/],
])("%j has no flowgraph", (keys, message) => {
  expect(() => flowgraphOf(keys)).toThrow(message);
});

test("separate radios are refused timed bursts without one clock, and a hop that one of them does not reach", () => {
  expect(() => flowgraphOf({ radio: { timed: true }, receivers: CART }, "cart")).toThrow(
    /set receivers\[0\]\.reference and/,
  );
  const receivers = [{ name: "cart", ...soapy("lime") }];
  expect(() => checkHopRange(testbedWith({ receivers, ofdm: HOPPING }))).toThrow(
    /LimeSDR in receivers\[0\]\.args.*a hop is at 5.4 GHz/,
  );
});

test("a Pluto is warned of its cable above 5 MS/s", () => {
  const counts = [480e3, 62.5e3].map(
    (spacingHz) => flowgraphOf({ radio: soapy("plutosdr"), ofdm: { spacingHz } }).warnings.length,
  );
  expect(counts).toEqual([1, 0]);
});

test.each([
  [{ receivers: [{ name: "a" }, { name: "A" }] }, /a name that is not used twice/],
  [{ receivers: [{ name: "a" }, { name: "b", rx: "tcp://127.0.0.1:5560" }] }, /an address that is not used twice/],
  [{ receivers: [{ name: "TX" }] }, /the transmitter's/],
  [{ radio: { driver: "command" } }, /the program that measures the channel/],
  [{ radio: { run: ["vna"] } }, /since radio\.run names a program/],
])("%j is no testbed", (keys, message) => {
  expect(() => testbedWith(keys)).toThrow(message);
});
