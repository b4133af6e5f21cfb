import { expect, test } from "vitest";
import { distance } from "../../src/model/geometry.js";
import { testbedOf } from "../support/testbeds.js";
import { byCheck, troubles, UNHOPPED, walk } from "./support.js";

test("pilots that are too weak to hear are named", async () => {
  const findings = await walk(testbedOf("small", { link: { txPowerDbm: -60 }, radio: { waitS: 0.1 } }));
  expect(findings.map(({ check }) => check)).toEqual(UNHOPPED.slice(2));
  expect(troubles(findings)).toEqual(["failed pilots", "warning accuracy"]);
  expect(JSON.stringify(findings)).toMatch(/not among them/);
});

const patient = (preset, changes = {}) => testbedOf(preset, { ...changes, radio: { waitS: 120 } });

test("the hopping preset is ready, with its span, its hops and its crosstalk", async () => {
  const findings = await walk(patient("b210"));
  const { band, hops, crosstalk } = byCheck(findings);
  expect(troubles(findings)).toEqual([]);
  expect(band.detail).toBe("The pilots take 5.1549 GHz to 5.8701 GHz, in 37 hops of 24 MHz.");
  expect(hops.values).toEqual({ used: 37, leftOut: 0 });
  expect(Math.abs(crosstalk.values.crosstalkDb + 8)).toBeLessThan(4);
});

test("Wi-Fi on many hops is warned of, and mirrored wiring is found in a room", async () => {
  const wifi = Array.from({ length: 8 }, (_, channel) => ({
    carrierHz: 5.18e9 + 20e6 * channel,
    duty: 1,
    levelDb: 20,
  }));
  const { hops, wiring } = byCheck(await walk(patient("b210", { sim: { wifi, mirrored: "columns" } })));
  expect(hops).toMatchObject({ status: "warning", remedy: expect.stringContaining("ofdm.avoidHz") });
  expect(wiring).toMatchObject({ status: "failed", values: { change: { "order.first": "top-right" } } });
});

test("each panel and receiver has its own lines, and a blocked panel is named", async () => {
  const sound = await walk(patient("two-panels"));
  const subjects = (findings, wanted) =>
    findings.filter(({ check }) => check === wanted).map(({ status, panel, receiver }) => [status, panel ?? receiver]);
  expect(subjects(sound, "wiring")).toEqual([
    ["ok", "front"],
    ["ok", "side"],
  ]);
  const positions = sound.filter(({ check }) => check === "position");
  expect(positions.map(({ receiver }) => receiver)).toEqual(["desk", "cart"]);
  for (const { receiver, values } of positions) {
    expect(distance(values.position, testbedOf("two-panels").sim.receivers[receiver].position)).toBeLessThan(0.3);
  }
  const blocked = await walk(patient("two-panels", { sim: { panels: { side: { lossDb: 60 } } } }));
  expect(subjects(blocked, "switching").filter(([status]) => status !== "ok")).toEqual([
    ["warning", "side"],
    ["warning", "side"],
  ]);
});
