import { once } from "node:events";
import {
  chmodSync,
  chownSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createBoard, readBoard } from "../../drivers/ris/index.js";
import { PortFinder, portsInSysfs } from "../../drivers/ris/links/ports.js";
import { permissionRemedy } from "../../drivers/ris/links/serial.js";
import { tcpTransport } from "../../drivers/ris/links/tcp.js";
import { scratch } from "../support/cli.js";
import { until } from "../support/wait.js";
import { ownBoard, skipWaits, testbedFor } from "./support.js";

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

test("hanging up with a reply still to come does not reset the connection, which would end the tile's server", async () => {
  const server = createServer({ allowHalfOpen: true }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const accepted = once(server, "connection");
  const heard = [];
  const link = await tcpTransport("127.0.0.1", server.address().port).connect({
    data: (bytes) => heard.push(String(bytes)),
    lost() {},
  });
  const [socket] = await accepted;
  const closing = link.close();
  await once(socket.resume(), "end");
  socket.end("a");
  await closing;
  await until(() => heard.join() === "a");
});

/** A computer's /sys and /dev, laid out as Linux does for ftdi_sio (ttyUSB) and cdc_acm (ttyACM). */
function computer() {
  const root = realpathSync(scratch());
  const [sys, dev] = [join(root, "sys"), join(root, "dev")];
  const write = (path, text) => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `${text}\n`);
  };
  function plugged(...ports) {
    for (const folder of [sys, dev]) rmSync(folder, { recursive: true, force: true });
    write(join(sys, "class/tty/tty0/dev"), "4:0");
    for (const [name, socket, serial] of ports) {
      const device = join(sys, "devices/usb1", socket);
      const face = join(device, `${socket}:1.0`);
      const files = { idVendor: "0403", idProduct: "6015", ...(serial && { serial }) };
      for (const [file, text] of Object.entries(files)) write(join(device, file), text);
      write(join(face, "bInterfaceNumber"), "00");
      write(join(face, name, "port_number"), "0");
      write(join(sys, "class/tty", name, "dev"), "188:0");
      symlinkSync(name.includes("ACM") ? face : join(face, name), join(sys, "class/tty", name, "device"));
      write(join(dev, name), "");
    }
  }
  function follow(name) {
    const finder = new PortFinder(join(dev, name), async () => portsInSysfs(sys, dev));
    return async () => (await finder.find())?.path.slice(dev.length + 1);
  }
  return { plugged, follow, dev };
}

test.each(["ttyUSB", "ttyACM"])(
  "a board on a %s port is followed to its new name, and no other is taken",
  async (tty) => {
    const { plugged, follow, dev } = computer();
    plugged([`${tty}0`, "1-1", "D3OURS"]);
    symlinkSync(`${tty}0`, join(dev, "by-id"));
    const [find, findByLink] = [follow(`${tty}0`), follow("by-id")];
    expect([await find(), await findByLink()]).toEqual([`${tty}0`, `${tty}0`]);
    plugged();
    expect(await find()).toBeUndefined();
    plugged([`${tty}0`, "1-1", "D3OTHER"]);
    await expect(find()).rejects.toThrow(/0 is now USB 0403:6015 with serial number D3OTHER, .* was .* D3OURS/);
    plugged([`${tty}0`, "1-1", "D3OTHER"], [`${tty}1`, "1-2", "D3OURS"]);
    expect([await find(), await findByLink()]).toEqual([`${tty}1`, `${tty}1`]);
  },
);

test.each([undefined, "A50285BI"])(
  "boards that share the serial number %s are told apart by socket",
  async (serial) => {
    const { plugged, follow } = computer();
    const find = follow("ttyUSB0");
    plugged(["ttyUSB0", "1-1", serial], ["ttyUSB1", "1-2", serial]);
    await find();
    plugged(["ttyUSB0", "1-2", serial]);
    await expect(find()).rejects.toThrow(/another USB socket.*the socket that it was in/);
    plugged(["ttyUSB0", "1-2", serial], ["ttyUSB1", "1-1", serial]);
    expect(await find()).toBe("ttyUSB1");
  },
);

test("a port that may not be opened names its own group, or a udev rule if no group may use it", () => {
  const [port, groups] = ["ttyUSB0", "group"].map((name) => join(scratch(), name));
  writeFileSync(port, "");
  if (statSync(port).gid === 0) chownSync(port, 0, 987);
  writeFileSync(groups, `root:x:0:\nuucp:x:${statSync(port).gid}:\n`);
  chmodSync(port, 0o660);
  expect(permissionRemedy(port, groups)).toContain("usermod -aG uucp $USER");
  chmodSync(port, 0o600);
  expect(permissionRemedy(port, groups)).toContain("udev rule");
});
