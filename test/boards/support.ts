import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { createBoard, readBoard } from "../../drivers/ris/index.js";
import { createSimBoard } from "../../drivers/sim/boards/index.js";
import { Random } from "../../src/dsp/random.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { scratch } from "../support/cli.js";

export function testbedFor(board: string, { elements = [16, 16], carrierHz = 5.5e9, ...ris } = {}) {
  return testbedSchema.parse({
    ofdm: { carrierHz: board === "openris" ? 3.5e9 : carrierHz, subcarriers: 200, spacingHz: 390625 },
    bs: { position: [3, 3, 0.4] },
    ris: { elements, pitchM: [0.02, 0.013], board, ...ris },
  });
}

/** Writes a user's own description, and returns a testbed that names it. */
export function ownBoard(keys) {
  const count = 2 ** (keys.bitsPerElement ?? 1);
  const states = Array.from({ length: count }, (_, i) => ({ magnitude: 1, phaseDeg: (360 * i) / count }));
  const path = join(scratch(), "panel.json");
  const defaults = { name: "panel", reflection: [{ states }], settleS: 0, transport: { kind: "sequencer" } };
  writeFileSync(path, JSON.stringify({ ...defaults, ...keys }));
  return testbedFor(path, { elements: keys.elements });
}

export function randomPatterns(description, count: number, seed = 1) {
  const random = new Random(seed);
  const length = description.elements[0] * description.elements[1];
  return Array.from({ length: count }, () =>
    Uint8Array.from({ length }, () => random.below(2 ** description.bitsPerElement)),
  );
}

export const tableOf = (patterns: Uint8Array[]) => Uint8Array.from(Buffer.concat(patterns));

/** For the rest of the test, time jumps to the next timer whenever nothing else is left to do. */
export function skipWaits() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] }).setTimerTickMode("nextTimerAsync");
  onTestFinished(() => void vi.useRealTimers());
}

/** A real driver, opened on its simulated board. `wrap` may stand between the two. */
export async function openSimulated(testbed, wrap = (transport) => transport, stepError = 0) {
  const description = readBoard(testbed);
  const sim = createSimBoard(description, 1, stepError);
  const mended: string[] = [];
  const board = createBoard(testbed, description, {
    transport: wrap(sim.transport),
    onRetry: (fault) => mended.push(fault),
  });
  onTestFinished(() => board.close());
  const identity = await board.open();
  return { description, sim, board, mended, identity };
}

/** For `openSimulated`: lets a test see or change what a byte stream carries. */
export const tapped =
  ({ sent = (bytes, write) => write(bytes), heard = (bytes, deliver) => deliver(bytes) }) =>
  (transport) => ({
    kind: "stream",
    name: transport.name,
    async connect(events) {
      const link = await transport.connect({ ...events, data: (bytes) => heard(bytes, events.data) });
      return { ...link, write: (bytes) => sent(bytes, link.write) };
    },
  });

export const withRadio = (testbed, radio) => testbedSchema.parse({ ...testbed, radio });

/** Sockets that no other program can be using. */
export const socketsIn = (folder) => ({ tx: `ipc://${join(folder, "tx")}`, rx: `ipc://${join(folder, "rx")}` });
