import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { Push, Request } from "zeromq";
import { addSeconds, encodeMessage, secondsBetween } from "../../drivers/radio/gnuradio/codec.js";
import { bytesOf } from "../../src/files/binary.js";
import { rislab } from "../support/cli.js";
import { listen, never, RATE_HZ, standInBench } from "./stand-in.js";

const PLUTO = { device: "soapy", standIn: "kind=pluto" };
const USRP = { device: "uhd", standIn: "kind=usrp" };
const HOPS_HZ = [5.4e9, 5.5e9, 5.6e9];
const SEQUENCED = { elements: [16, 16], pitchM: [0.02, 0.013], board: "sequencer-16x16" };
const breaksOf = ({ blocks }) => blocks.map(({ after }) => after).filter((after) => after && after !== "pause");

describe.each([
  [PLUTO, "A", "A_BALANCED"],
  [USRP, "TX/RX", "RX2"],
])("the $device flowgraph", (radio, txAntenna, rxAntenna) => {
  test("carries the first frame with its defaults, hops, and marks an overflow but no retuning", async () => {
    const { testbed, start, calls, room } = standInBench({ radio, ofdm: { hopsHz: HOPS_HZ } });
    await start().running;
    const { sound, tune, streams } = await listen(testbed);
    expect((await sound())[0].intact).toBe(true);
    for (const hz of [5.6e9, 5.4e9, 5.5e9]) {
      await tune(hz);
      expect((await sound())[0]).toMatchObject({ intact: true, carrierHz: hz });
    }
    expect(calls()).toContain(`tx antenna ${txAntenna} gain 0 filter 2e+06`);
    expect(calls()).toContain(`rx antenna ${rxAntenna} gain 20 filter 2e+06`);
    expect(calls().filter((call) => call === "agc 1")).toEqual([]);
    expect(streams[0].blocks[0]).toMatchObject({ sampleRateHz: RATE_HZ, clocked: radio === USRP });
    expect(breaksOf(streams[0])).toEqual([]);
    writeFileSync(join(room, "overflow"), "");
    await expect.poll(() => breaksOf(streams[0])).toEqual(["overflow"]);
    await expect(tune(6.5e9)).rejects.toThrow(/cannot tune to 6.5 GHz/);
  });

  test("gives the radio a frame only once all of it is there, and never a part of one", async () => {
    const { testbed, start, calls } = standInBench({ radio });
    await start().running;
    const push = new Push({ linger: 0 });
    onTestFinished(() => push.close());
    await push.bind(testbed.radio.tx);
    const payload = bytesOf(new Float32Array(2 * 20_000));
    const opening = (integer) => [
      { key: "tx_sob", value: true },
      { key: "packet_len", value: { integer } },
    ];
    // The end of a frame, a frame cut short, then a whole one that trickles in.
    for (const keys of [[], opening(90_000), opening(60_000), [], [{ key: "tx_eob", value: true, offset: 19_999 }]]) {
      await push.send(encodeMessage({ offset: 0, tags: keys.map((tag) => ({ offset: 0, ...tag })), payload }));
      await setTimeout(50);
    }
    await expect.poll(() => calls().filter((call) => /^burst \d\d/.test(call))).toEqual(["burst 60000 writes 1"]);
  });

  test("lets doctor, started late, find a coerced rate, and nothing is sent", async () => {
    const { path, start, calls } = standInBench({
      radio: { ...radio, standIn: `${radio.standIn},clock=4.2e6`, waitS: 60 },
    });
    const flowgraph = start();
    await flowgraph.running;
    const { lines } = await rislab(["doctor", "--testbed", path, "--json"]);
    expect(lines().find(({ check }) => check === "rate")).toMatchObject({ status: "failed" });
    expect(flowgraph.output()).toContain("samples at 2.1 MHz, not at 2 MHz");
    expect(calls().filter((call) => /^burst \d\d/.test(call))).toEqual([]);
  });
});

test("unlike radios hop together from their own flowgraphs, and the receivers send little but the frames", async () => {
  // The first receiver hears the frames at 0 dB.
  const receivers = [
    { name: "cart", ...PLUTO, standIn: "kind=pluto,noise=0.05" },
    { name: "desk", ...USRP, rxSocket: "pull", rxAntenna: "tx/rx", rxGainDb: 33 },
  ];
  const { testbed, start, calls } = standInBench({ radio: PLUTO, receivers, ofdm: { hopsHz: HOPS_HZ } });
  await Promise.all(["tx", "cart", "desk"].map((end) => start(["--end", end]).running));
  const { sound, tune, streams, tx, frame, heard } = await listen(testbed);
  const before = streams.map(({ blocks }) => blocks.length);
  const carriersHz = [...HOPS_HZ, ...HOPS_HZ];
  for (const hz of carriersHz) {
    await tune(hz);
    expect(await sound()).toMatchObject(receivers.map(() => ({ intact: true, carrierHz: hz })));
  }
  for (const [i, stream] of streams.entries()) {
    await expect.poll(() => stream.blocks.at(-1).count).toBe(64);
    const passed = stream.blocks.slice(before[i]).filter(({ count }) => count !== 64);
    expect(passed.reduce((sum, { count }) => sum + count, 0) / carriersHz.length).toBeLessThan(12_000);
    expect(breaksOf(stream)).toEqual([]);
  }
  await tx.send(frame(256), never);
  expect(await heard()).toMatchObject([{ intact: true }, { intact: true }]);
  expect(
    calls()
      .filter((call) => call.includes("antenna"))
      .sort(),
  ).toEqual([
    "rx antenna A_BALANCED gain 20 filter 2e+06",
    "rx antenna TX/RX gain 33 filter 2e+06",
    "tx antenna A gain 0 filter 2e+06",
  ]);
});

test("with one reference and pulse, a frame reaches another USRP at its time; one command starts both", async () => {
  const shared = { ...USRP, reference: "external", pps: "external" };
  const { testbed, start, calls } = standInBench({
    radio: { ...shared, timed: true },
    receivers: [{ name: "cart", ...shared }],
  });
  const flowgraph = start();
  await expect.poll(() => flowgraph.output().match(/is running/g)?.length).toBe(2);
  const { sound, streams } = await listen(testbed);
  const { end } = streams[0];
  const at = addSeconds([BigInt(Math.ceil(Date.now() / 1000)), 0], 2.25);
  const [{ start: index }] = await sound({ at });
  expect(Math.abs(secondsBetween(at, end.timeAt(index)) * RATE_HZ)).toBeLessThan(1);
  expect(calls().filter((call) => call === "reference external")).toHaveLength(2);
});

/** uhd-soapysdr cannot carry the GPIO calls of UHD 4, so Python's search path gets a recorder for them. */
function recordingGpio(room: string) {
  const recorder = 'uhd.usrp_sink.set_gpio_attr = lambda self, *words: print("gpio", *words, flush=True)';
  writeFileSync(join(room, "sitecustomize.py"), `from gnuradio import uhd\n${recorder}`);
  return { PYTHONPATH: room };
}
const triggerOf = (bank, mask) =>
  ["ATR_0X", "ATR_RX", "ATR_TX", "ATR_XX", "CTRL", "DDR"].map(
    (name, i) => `gpio ${bank} ${name} ${i < 2 ? 0 : mask} ${mask}`,
  );

test("a USRP ties the trigger pin to transmitting, whatever its device string holds", async () => {
  const radio = { ...USRP, standIn: `kind=usrp,name=Bob's "X310" \\ $& é`, gpioPin: 4, txGainDb: 12.5 };
  const { start, calls, room } = standInBench({ radio, ris: SEQUENCED });
  const flowgraph = start([], recordingGpio(room));
  await flowgraph.running;
  expect(flowgraph.output().match(/^gpio.*/gm)).toEqual(triggerOf("FP0", 16));
  expect(calls()).toContain("tx antenna TX/RX gain 12.5 filter 2e+06");
});

test("an X410's pin is first given to its radio, through UHD's own Python package", async () => {
  const { start, room } = standInBench({ radio: { ...USRP, standIn: "kind=x410", gpioPin: 13 }, ris: SEQUENCED });
  mkdirSync(join(room, "uhd"));
  writeFileSync(join(room, "uhd/__init__.py"), "");
  await expect(start([], recordingGpio(room)).running).rejects.toThrow(/needs set_gpio_src.*python3-uhd/);
  const recorder = [
    "class MultiUSRP(str):",
    "    get_gpio_src = lambda self, port: ['PS'] * 12",
    "    set_gpio_src = lambda self, port, sources: print('gpio', port, *sources[:3])",
  ];
  writeFileSync(join(room, "uhd/usrp.py"), recorder.join("\n"));
  const flowgraph = start([], recordingGpio(room));
  await flowgraph.running;
  expect(flowgraph.output().match(/^gpio.*/gm)).toEqual(["gpio GPIO1 PS DB0_RF0 PS", ...triggerOf("GPIO", 2 ** 13)]);
});

test("a LimeSDR gets the ports of its carrier, streams without tags, and outlives nonsense at its control socket", async () => {
  const radio = { ...PLUTO, standIn: "kind=lime", tags: false, rxSocket: "pull" };
  const { testbed, start, calls } = standInBench({
    radio,
    ofdm: { carrierHz: 3.5e9 },
    ris: { ...SEQUENCED, board: "openris" },
  });
  await start().running;
  expect(calls().join()).toMatch(/tx antenna BAND2/);
  expect(calls().join()).toMatch(/rx antenna LNAH/);
  const socket = new Request({ linger: 0 });
  onTestFinished(() => socket.close());
  socket.connect(testbed.radio.control);
  for (const request of ["", "[]", '{"tuneHz": "3e9"}', '{"tuneHz": NaN}', '{"tuneHz": -1}']) {
    await socket.send(request);
    expect(JSON.parse(String(await socket.receive()))).toEqual({ error: expect.any(String) });
  }
  await (await listen(testbed)).tune(3.4e9);
});

test.each([
  [{ ...PLUTO, rxAntenna: "RX2" }, {}, /has no rx antenna "RX2", only: A_BALANCED\. Change radio\.rxAntenna/],
  [{ ...USRP, txGainDb: 70 }, {}, /has tx gains from 0 to 60 dB, not 70\. Change radio\.txGainDb/],
  [{ ...PLUTO, standIn: "kind=pluto,ceiling=3.8e9" }, {}, /does not tune to 5500 MHz/],
  [{ ...USRP, switching: "stepped" }, { carrierHz: 7e9 }, /tunes from .* MHz, not to 7000 MHz/],
  [{ ...PLUTO, standIn: "kind=pluto,filter=1e6" }, {}, /has a filter 1 MHz wide, and the band is 1.5625 MHz/],
  [PLUTO, { spacingHz: 2e6 }, /samples at 0.1 MHz to 100 MHz, not at 128 MHz/],
  [{ ...PLUTO, standIn: "kind=pluto,clock=4.2e6", tags: false }, {}, /samples at 2.1 MHz, not at 2 MHz/],
  [USRP, { carrierHz: 2.4e9 }, /cannot drive its trigger pin .* choose "free" or "stepped" as radio\.switching/],
  [{ ...PLUTO, reference: "external" }, {}, /has no reference "external", only: none/],
  [{ ...USRP, standIn: "kind=usrp,unplugged=1", pps: "external" }, {}, /sees no pulse per second/],
])("%j with %j is refused without a traceback", async (radio, ofdm, message) => {
  const { start } = standInBench({ radio, ofdm });
  const flowgraph = start();
  await expect(flowgraph.running).rejects.toThrow(message);
  expect(flowgraph.output()).not.toContain("Traceback");
});

test("the gate loses none of a thousand frames, wherever they fall among its batches", async () => {
  const { testbed, start } = standInBench({ radio: PLUTO });
  await start().running;
  const { tx, frame, heard, streams } = await listen(testbed);
  for (let i = 0; i < 1000; i++) {
    await tx.send(frame(i % 2 ? 8 : 1), never);
    expect((await heard())[0].intact).toBe(true);
  }
  const passed = streams[0].blocks.reduce((sum, { count }) => sum + count, 0);
  expect(passed / 1000).toBeLessThan(12_000);
});

test("a timed frame passes the gate whole, 26 dB under the noise", async () => {
  const { testbed, start } = standInBench({ radio: { ...USRP, standIn: "kind=usrp,noise=1" }, clock: { biasS: 0 } });
  await start().running;
  const { tx, frame, streams } = await listen(testbed);
  const [{ end, blocks }] = streams;
  const [sent, from] = [frame(), blocks.at(-1).index + 3 * RATE_HZ];
  await tx.send({ ...sent, at: end.timeAt(from) }, never);
  const to = from + sent.sampleCount;
  await expect.poll(() => blocks.at(-1).index > to).toBe(true);
  const shared = blocks.map(({ index, count }) => Math.max(0, Math.min(to, index + count) - Math.max(from, index)));
  expect(shared.reduce((sum, count) => sum + count)).toBe(sent.sampleCount);
  expect(blocks.reduce((sum, { count }) => sum + count, 0)).toBeLessThan(RATE_HZ / 10);
});
