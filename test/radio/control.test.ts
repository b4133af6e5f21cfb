import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Reply } from "zeromq";
import { decodeRequest, encodeControl } from "../../drivers/radio/gnuradio/control-codec.js";
import { createRadios } from "../../drivers/radio/gnuradio/index.js";
import { scratch } from "../support/cli.js";
import { testbedWith } from "./support.js";

const never = new AbortController().signal;

function transmitter() {
  const control = `ipc://${join(scratch(), "control")}`;
  const { tx } = createRadios(testbedWith({ radio: { control } }));
  onTestFinished(() => tx.close());
  const asked: number[] = [];
  async function serve(answer: (tuneHz: number) => string) {
    const socket = new Reply({ linger: 0 });
    onTestFinished(() => socket.close());
    await socket.bind(control);
    void (async () => {
      for await (const [bytes] of socket) {
        asked.push(decodeRequest(bytes).tuneHz);
        await socket.send(answer(asked.at(-1)));
      }
    })();
  }
  return { tx, serve, asked };
}

test.each([
  ['{"carrierHz": 3.8e9}', "RADIO_RANGE", /cannot tune to 5.5 GHz: it is at 3.8 GHz/],
  ['{"error": "No lock."}', "RADIO_TUNING", /cannot tune to 5.5 GHz: No lock/],
  ["OK", "RADIO_CONTROL", /No flowgraph confirms tuning/],
])("the reply %s confirms nothing", async (reply, code, message) => {
  const { tx, serve } = transmitter();
  await serve(() => reply);
  await expect(tx.tune(5.5e9, never)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test("a flowgraph with no control socket is named, and commands that were given up never arrive", async () => {
  const { tx, serve, asked } = transmitter();
  await expect(tx.tune(1e9, never)).rejects.toThrow(/radio\.control, ipc:.*give your own a control socket/);
  await expect(tx.tune(2e9, AbortSignal.timeout(20))).rejects.toThrow(/aborted/);
  await serve((tuneHz) => encodeControl({ carrierHz: tuneHz + 2 }));
  await tx.tune(3e9, never);
  await tx.tune(4e9, never);
  expect(asked).toEqual([3e9, 4e9]);
});

test("only a receiver with a flowgraph of its own is tuned apart", () => {
  const tunes = (keys) => createRadios(testbedWith(keys)).rx.map((end) => end.tune !== undefined);
  expect([tunes({}), tunes({ receivers: [{ name: "a" }, { name: "b" }] })]).toEqual([[false], [true, true]]);
});
