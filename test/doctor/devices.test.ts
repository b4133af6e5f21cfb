import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Publisher } from "zeromq";
import { encodeMessage } from "../../drivers/radio/gnuradio/codec.js";
import { scratch } from "../support/cli.js";
import { testbedOf } from "../support/testbeds.js";
import { byCheck, troubles, walk } from "./support.js";

/** A flowgraph that streams silence, and tags it with this rate. */
async function stream(address, rateHz) {
  const socket = new Publisher({ linger: 0 });
  await socket.bind(address);
  let offset = 0;
  const timer = setInterval(() => {
    const tags = [{ offset, key: "rx_rate", value: rateHz }];
    socket.send(encodeMessage({ offset, tags, payload: Buffer.alloc(8000) })).catch(() => undefined);
    offset += 1000;
  }, 10);
  onTestFinished(() => {
    clearInterval(timer);
    socket.close();
  });
}

function socketsOf(folder, ...names) {
  return Object.fromEntries(names.map((name) => [name, `ipc://${join(folder, name)}`]));
}

test("a rate that the radio coerced fails under its own name, and not under the radio's", async () => {
  const folder = scratch();
  const radio = { ...socketsOf(folder, "tx", "rx", "control"), waitS: 60 };
  await stream(radio.rx, 122.88e6);
  const findings = await walk(testbedOf("lab", { ris: { port: join(folder, "tty") }, radio }), false);
  expect(troubles(findings)).toEqual(["failed board", "failed rate"]);
  expect(byCheck(findings).rate.detail).toContain("122.88 MHz");
});

test("each missing board and each silent receiver is named", async () => {
  const folder = scratch();
  const preset = testbedOf("two-panels");
  const panels = preset.panels.map((panel) => ({ ...panel, port: join(folder, panel.name) }));
  const receivers = preset.receivers.map(({ name }) => ({ name, ...socketsOf(scratch(), "rx", "control") }));
  const radio = { ...preset.radio, ...socketsOf(folder, "tx", "control"), waitS: 0.2 };
  const findings = await walk({ ...preset, ris: panels[0], panels, receivers, radio }, false);
  expect(findings.filter(({ status }) => status === "failed")).toMatchObject([
    { check: "board", panel: "front", detail: expect.stringContaining(panels[0].port) },
    { check: "board", panel: "side", detail: expect.stringContaining(panels[1].port) },
    { check: "radio", receiver: "desk", detail: expect.stringContaining(receivers[0].rx) },
    { check: "radio", receiver: "cart", detail: expect.stringContaining(receivers[1].rx) },
  ]);
});

test("a bench that the simulator cannot build is bad input, and no fault of a board", async () => {
  await expect(walk(testbedOf("b210", { sim: { position: [9, 9, 0] } }))).rejects.toThrow("outside the simulated room");
});

test.each([
  [0.005, "ok"],
  [0.08, "warning"],
])("a step that is too long by %f is measured", async (stepError, status) => {
  const { step, position } = byCheck(await walk(testbedOf("small", { sim: { stepError }, radio: { waitS: 30 } })));
  const { nominalS, measuredS, sigmaS } = step.values;
  expect(sigmaS / nominalS).toBeLessThan(0.003);
  expect(Math.abs(measuredS - (1 + stepError) * nominalS)).toBeLessThan(4 * sigmaS);
  expect([step.status, position.status]).toEqual([status, "ok"]);
});
