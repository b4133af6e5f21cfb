import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createBoard, readBoard } from "../../drivers/ris/index.js";
import { usbTransport } from "../../drivers/ris/links/usb.js";
import { createSimBoard } from "../../drivers/sim/boards/index.js";
import { scratch } from "../support/cli.js";
import { ownBoard, randomPatterns, skipWaits, tableOf, testbedFor } from "./support.js";

function boardOf(testbed, transport?) {
  const board = createBoard(testbed, readBoard(testbed), { transport });
  onTestFinished(() => board.close());
  return board;
}

test("a missing serial port says what to check", async () => {
  const port = join(scratch(), "ttyUSB9");
  await expect(boardOf(testbedFor("opensourceris", { port })).open()).rejects.toThrow(
    /Cannot open .*ttyUSB9: there is no such port\. .*set ris\.port/,
  );
});

test("a file in place of a port is left alone", async () => {
  const port = join(scratch(), "notes.txt");
  writeFileSync(port, "mine");
  await expect(boardOf(testbedFor("opensourceris", { port })).open()).rejects.toThrow(/not a device.*ris\.port/);
  expect(readFileSync(port, "utf8")).toBe("mine");
});

test("a port on which nothing answers says what to check", async () => {
  skipWaits();
  const deaf = { kind: "stream", name: "a port", connect: async () => ({ write() {}, close: async () => {} }) };
  await Promise.all(
    ["opensourceris", "sequencer-16x16", "openris"].map((name) =>
      expect(boardOf(testbedFor(name), deaf).open()).rejects.toThrow(/on a port does not (answer|confirm).*ris\./),
    ),
  );
});

test("two OpenRIS tiles over real TCP, and a server that has stopped", async () => {
  const messages: string[] = [];
  const server = createServer((socket) =>
    socket
      .on("error", () => {})
      .on("data", (bytes) => {
        messages.push(bytes.toString());
        socket.write("a");
      }),
  ).listen(0, "127.0.0.1");
  await once(server, "listening");
  const testbed = ownBoard({
    elements: [32, 16],
    tiles: [2, 1],
    order: { copies: 2 },
    transport: { kind: "openris", firstTile: 2 },
  });
  testbed.ris.host = `127.0.0.1:${server.address().port}`;
  const board = boardOf(testbed);
  expect(await board.open()).toBe("OpenRIS server, tile 2, 3");
  await board.setPattern(Uint8Array.from({ length: 512 }, (_, m) => Number(m >= 256)));
  expect([...new Set(messages)].slice(-1)).toEqual([`02${"1 ".repeat(511)}1`]);
  expect(messages.at(-1)).toBe(`03${"0 ".repeat(511)}0`);
  await board.close();
  await new Promise((resolve) => server.close(resolve));
  await expect(board.open()).rejects.toThrow(/nothing listens on that port.*ris\.host/);
});

/** What the `usb` package hands out for an FT232H, here in front of a simulated chip. */
function usbDevice(serial: string, chip?, calls: string[] = []) {
  const output = {
    makeTransfer: (_, done) => ({ submit: (bytes) => chip.write(bytes).then(done, done), cancel: chip.cancelWrites }),
  };
  const input = { descriptor: { wMaxPacketSize: 512 }, transferAsync: () => chip.read() };
  return {
    deviceDescriptor: { idVendor: 0x0403, idProduct: 0x6014, iSerialNumber: 3 },
    open: () => calls.push("open"),
    close: () => calls.push("close"),
    getStringDescriptor: (_, done) => done(undefined, serial),
    controlTransfer(type, request, value, index, _, done) {
      calls.push([type, request, value, index].map((number) => number.toString(16)).join(" "));
      chip.control(request, value).then(done, done);
    },
    interface: () => ({
      isKernelDriverActive: () => true,
      detachKernelDriver: () => calls.push("detach"),
      claim: () => calls.push("claim"),
      releaseAsync: async () => calls.push("release"),
      endpoint: (address) => ({ 2: output, 129: input })[address],
    }),
  };
}

test("the USB transport picks, claims and releases an FT232H, and cancels a run that waits", async () => {
  const testbed = testbedFor("ft232h-16x16");
  const description = readBoard(testbed);
  const sim = createSimBoard(description, 1);
  const calls: string[] = [];
  const devices = [usbDevice("FT1"), usbDevice("FT2", await sim.transport.connect(), calls)];
  const board = boardOf(
    testbed,
    usbTransport("FT2", async () => devices),
  );
  await board.open();
  const opening = ["40 0 0 1", "40 9 2 1", "40 b 0 1", "40 0 1 1", "40 0 2 1", "40 6 0 1", "40 7 0 1", "40 b 200 1"];
  expect(calls.slice(-9)).toEqual(["claim", ...opening]);
  const patterns = randomPatterns(description, 100);
  await board.sequencer.load(tableOf(patterns));
  await board.sequencer.arm({ start: "trigger", stepS: 1e-4 });
  expect(await board.sequencer.finish()).toBe(0);
  await board.setPattern(patterns[7]);
  expect(sim.advance(1).map(({ pattern }) => pattern)).toEqual([patterns[7]]);
  await board.close();
  expect(calls.slice(-2)).toEqual(["release", "close"]);
});

const locked = {
  ...usbDevice("FT1"),
  open() {
    throw new Error("LIBUSB_ERROR_ACCESS");
  },
};

test.each([
  [undefined, [], /No FT232H .* is plugged in/],
  [undefined, [usbDevice("FT1"), usbDevice("FT2")], /2 FT232H chips .* ris\.usbSerial to one of: FT1, FT2/],
  ["FT3", [usbDevice("FT1")], /No FT232H has serial number FT3/],
  [undefined, [locked], /LIBUSB_ERROR_ACCESS.*udev rule/],
])("an FT232H that cannot be had says why (%#)", async (serial, devices, message) => {
  await expect(usbTransport(serial, async () => devices).connect()).rejects.toThrow(message);
});
