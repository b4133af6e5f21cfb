import { describe, expect, it, onTestFinished } from "vitest";
import { createRadios } from "../../drivers/radio/gnuradio/index.js";
import { readBoard } from "../../drivers/ris/index.js";
import { SIM_FAULTS } from "../../drivers/sim/faults.js";
import { openSimulator } from "../../drivers/sim/index.js";
import { planFor } from "../../src/bench/open.js";
import { inner, phasors } from "../../src/dsp/complex.js";
import { benchOf, narrowedTo } from "../../src/model/bench.js";
import { distance } from "../../src/model/geometry.js";
import { testbedOf } from "../support/testbeds.js";

const HOPS = [27.7e9, 28e9, 28.3e9];
const RECEIVERS = [{ name: "desk" }, { name: "cart" }];
const [COUNT, RATE_HZ] = [2048, 320e6];
const { signal } = new AbortController();

/** The simulator behind the radio driver alone, with a steady carrier for a frame. */
async function onAir({ receivers, ...changes }: Record<string, object>) {
  const testbed = {
    ...testbedOf("small", { ofdm: { hopsHz: HOPS }, link: { txPowerDbm: 100 }, ...changes }),
    receivers,
  };
  const boards = benchOf(testbed).panels.map((_, panel) => readBoard(narrowedTo(testbed, panel)));
  const simulator = await openSimulator(testbed, boards, 1);
  const { tx, rx } = createRadios(simulator.testbed, (endpoint) => simulator.start(endpoint));
  onTestFinished(async () => {
    for (const part of [tx, ...rx, simulator]) await part.close();
  });
  for (const end of [tx, ...rx]) await end.open();
  for (const end of rx) await end.receive();
  const plan = planFor(testbed);
  simulator.nextBurst(plan);
  const send = () => tx.send({ sampleCount: COUNT, parts: [Float32Array.from(phasors(COUNT, () => 0, 0.1))] }, signal);

  /** The middle of the next frame at one receiver, as its size, its phase and the rate at which that turns. */
  async function listen(receiver = 0) {
    let block = await rx[receiver].receive();
    while (block.count < COUNT) block = await rx[receiver].receive();
    const samples = block.samples().map((value, i) => value - (i % 2 ? -0.003 : 0.004));
    const [early, late] = [512, 1024].map((at) => samples.subarray(2 * at, 2 * at + 1024));
    const [re, im] = inner(early, late);
    const offsetHz = (Math.atan2(im, re) * RATE_HZ) / (2 * Math.PI * 512);
    return { ...block, size: Math.hypot(early[0], early[1]), phaseRad: Math.atan2(early[1], early[0]), offsetHz };
  }
  const hear = (receiver = 0) => send().then(() => listen(receiver));
  const tune = (carrierHz: number) => Promise.all([tx, ...rx].map((end) => end.tune?.(carrierHz, signal)));
  return { simulator, sim: simulator.controls({ plan, sentGainDb: 0 }), plan, tx, rx, send, listen, hear, tune };
}

describe("tuning", () => {
  it("takes its time, and leaves a new gain and phase even on the same carrier", async () => {
    const { simulator, hear, tune } = await onAir({ radio: { settleS: 0.05 }, sim: { carrierOffsetHz: 0 } });
    const heard = [];
    for (let i = 0; i < 6; i++) heard.push(await tune(HOPS[1]).then(() => hear()));
    expect(simulator.clock.now()).toSatisfy((timeS) => timeS > 0.3 && timeS < 0.35);
    expect(heard.map(({ carrierHz }) => carrierHz)).toEqual(Array(6).fill(HOPS[1]));
    const spread = (values: number[]) => Math.max(...values) - Math.min(...values);
    expect(spread(heard.map(({ size }) => 20 * Math.log10(size)))).toSatisfy((db) => db > 0.5 && db < 2);
    expect(spread(heard.map(({ phaseRad }) => phaseRad))).toBeGreaterThan(2);
  });

  it.each([
    ["lost-hop", [0, 1e-3]],
    ["faded-hop", [0.02, 0.04]],
  ] as const)("has a %s on one carrier, and then none", async (fault, [least, most]) => {
    const { simulator, sim, hear, tune } = await onAir({});
    const usual = (await hear()).size;
    const sweep = async () => {
      const shares = [];
      for (const carrierHz of HOPS) shares.push((await tune(carrierHz).then(() => hear())).size / usual);
      return shares.filter((share) => share < 0.8);
    };
    sim.inject(fault);
    expect(await sweep()).toEqual([expect.toSatisfy((share) => share >= least && share < most)]);
    simulator.beginAttempt();
    expect(await sweep()).toEqual([]);
  });

  it("can fail once, and can find the receiver moved until the next burst", async () => {
    const { simulator, sim, plan, hear, tune } = await onAir({});
    const awayM = () =>
      distance(sim.truthAt(simulator.clock.epochS + simulator.clock.now() + 1).position, [-1.5, 2, -0.6]);
    sim.inject("failed-tune");
    sim.inject("moved-between-hops");
    const refusals = [];
    for (const carrierHz of [...HOPS, ...HOPS])
      await tune(carrierHz).then(
        () => hear(),
        ({ message }) => refusals.push(message),
      );
    expect(refusals).toEqual([expect.stringContaining("did not lock")]);
    expect(awayM()).toSatisfy((metres) => metres >= 0.01 && metres <= 0.3);
    simulator.nextBurst(plan);
    expect(awayM()).toBe(0);
  });
});

it("draws only the faults that are not left out", async () => {
  const faultsLeftOut = [...SIM_FAULTS, "lost-hop", "faded-hop", "wifi-hop", "moved-between-hops"];
  const { tune } = await onAir({ sim: { faultRate: 1, faultsLeftOut } });
  const tuneAll = async () => {
    for (const carrierHz of HOPS) await tune(carrierHz);
  };
  await expect(tuneAll()).rejects.toThrow("did not lock");
});

describe("separate receivers", () => {
  const sim = { receivers: { desk: { oscillatorPpm: 2 }, cart: { position: [-1, 3, 0], oscillatorPpm: -5 } } };

  it("have their own places and oscillators, and hear only the carrier that they are tuned to", async () => {
    const { sim: controls, tx, rx, hear, listen, tune } = await onAir({ receivers: RECEIVERS, sim });
    expect(RECEIVERS.map(({ name }) => controls.truthAt(0, name).position)).toEqual([
      [-1.5, 2, -0.6],
      [-1, 3, 0],
    ]);
    await tune(HOPS[2]);
    const [desk, cart] = [await hear(0), await listen(1)];
    expect([desk.offsetHz, cart.offsetHz].map((hz) => (1e6 * hz) / HOPS[2])).toEqual(
      [-2, 5].map((ppm) => expect.closeTo(ppm, 2)),
    );
    for (const end of [tx, rx[0]]) await end.tune(HOPS[0], signal);
    expect((await hear(0)).size / desk.size).toBeGreaterThan(0.5);
    expect((await listen(1)).size / cart.size).toBeLessThan(1e-3);
  });

  it("can lag, and one that is slow holds up no other", async () => {
    const { sim: controls, hear } = await onAir({ receivers: RECEIVERS, sim: { receivers: { cart: { lagS: 0.1 } } } });
    controls.inject("slow-receiver", 3_600_000, "desk");
    for (let frame = 0; frame <= HOPS.length; frame++) {
      const sentMs = performance.now();
      await hear(1);
      expect(performance.now() - sentMs).toBeGreaterThan(95);
    }
  });

  it.each([
    ["silent-receiver", "dropped-messages", HOPS[1]],
    ["flowgraph-restart", "flowgraph-restart", HOPS[0]],
  ] as const)("come back from %s, which strikes only the one named", async (fault, after, carrierHz) => {
    const { sim: controls, rx, hear, listen, tune } = await onAir({ receivers: RECEIVERS });
    await tune(HOPS[1]);
    controls.inject(fault, 10, "cart");
    for (let frame = 0; frame < HOPS.length; frame++) expect((await hear(0)).after).toBe("pause");
    while ((await rx[1].receive()).after !== after);
    await hear(0);
    expect((await listen(1)).carrierHz).toBe(carrierHz);
  });

  it.each([
    [{ sim: { receivers: { Desk: {} } }, receivers: RECEIVERS }, /sim.receivers names "Desk".* It has "desk", "cart"/],
    [{ sim: { faultsLeftOut: ["unplugged"] } }, /sim.faultsLeftOut names "unplugged".* It has "unplug"/],
    [{ sim: { panels: { left: {} } } }, /sim.panels names "left"/],
    [{ sim: { crosstalk: {} }, receivers: RECEIVERS }, /sim.crosstalk is of one radio/],
  ])("refuse %j", async (changes, message) => {
    await expect(onAir(changes)).rejects.toThrow(message);
  });
});
