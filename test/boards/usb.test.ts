import { expect, onTestFinished, test } from "vitest";
import { createBoard, readBoard } from "../../drivers/ris/index.js";
import { usbTransport } from "../../drivers/ris/links/usb.js";
import { createSimBoard } from "../../drivers/sim/boards/index.js";
import { randomPatterns, tableOf, testbedFor } from "./support.js";

/** What the `usb` package hands out for an FTDI chip, perhaps in front of a simulated one. */
function usbDevice(serial, { chip, product = "Single RS232-HS", idProduct = 0x6014, port = 1, fails = {} } = {}) {
  const calls: string[] = [];
  const call = (name) => () => {
    if (fails[name]) throw new Error(fails[name]);
    calls.push(name);
  };
  const output = {
    makeTransfer: (_, done) => ({ submit: (bytes) => chip.write(bytes).then(done, done), cancel: chip.cancelWrites }),
  };
  const input = { descriptor: { wMaxPacketSize: 512 }, transferAsync: () => chip.read() };
  return {
    calls,
    busNumber: 1,
    portNumbers: [2, port],
    deviceDescriptor: { idVendor: 0x0403, idProduct, iProduct: 2, iSerialNumber: serial ? 3 : 0 },
    open: call("open"),
    close: call("close"),
    getStringDescriptor: (index, done) => done(undefined, index === 2 ? product : serial),
    controlTransfer(type, request, value, index, _, done) {
      calls.push([type, request, value, index].map((number) => number.toString(16)).join(" "));
      if (type === 0xc0) done(undefined, Buffer.of(16));
      else Promise.resolve(chip?.control(request, value)).then(done, done);
    },
    interface: () => ({
      isKernelDriverActive: () => true,
      detachKernelDriver: call("detach"),
      attachKernelDriver: call("attach"),
      claim: call("claim"),
      releaseAsync: async () => call("release")(),
      endpoint: (address) => ({ 2: output, 129: input })[address],
    }),
  };
}

const locked = (idProduct) => usbDevice("FT9", { idProduct, port: 9, fails: { open: "LIBUSB_ERROR_ACCESS" } });
const jtag = () => usbDevice("210249", { product: "Digilent USB Device", port: 7 });
const claimed = (devices) => devices.map(({ calls }) => calls.splice(0).includes("claim"));

test("the USB transport claims an FT232H, cancels a run that waits, and gives the chip back as it was", async () => {
  const testbed = testbedFor("ft232h-16x16");
  const description = readBoard(testbed);
  const sim = createSimBoard(description, 1);
  const devices = [usbDevice("FT1"), usbDevice("FT2", { chip: await sim.transport.connect() })];
  const board = createBoard(testbed, description, { transport: usbTransport("FT2", async () => devices) });
  onTestFinished(() => board.close());
  await board.open();
  const opening = ["40 0 0 1", "40 9 2 1", "40 b 0 1", "40 0 1 1", "40 0 2 1", "40 6 0 1", "40 7 0 1", "40 b 200 1"];
  expect(devices[1].calls.slice(-11)).toEqual(["detach", "claim", "c0 a 0 1", ...opening]);
  const patterns = randomPatterns(description, 100);
  await board.sequencer.load(tableOf(patterns));
  await board.sequencer.arm({ start: "trigger", stepS: 1e-4 });
  expect(await board.sequencer.finish()).toBe(0);
  await board.setPattern(patterns[7]);
  expect(sim.advance(1).map(({ pattern }) => pattern)).toEqual([patterns[7]]);
  await board.close();
  expect(devices[1].calls.slice(-5)).toEqual(["40 b 0 1", "40 9 10 1", "release", "attach", "close"]);
  expect(devices[0].calls).toEqual(["open", "close"]);
});

test.each([
  [undefined, [jtag(), locked(0x6010), usbDevice(undefined)]],
  [undefined, [jtag(), jtag(), usbDevice("\uffff\uffff", { product: "\uffff\uffff" })]],
  ["FT1", [locked(0x6014), usbDevice("FT2"), usbDevice("FT1", { idProduct: 0x6010 })]],
  ["1-2.3", [usbDevice(undefined), usbDevice(undefined, { port: 2 }), usbDevice(undefined, { port: 3 })]],
])("with usbSerial %s, only the chip that is meant is claimed", async (serial, devices) => {
  await usbTransport(serial, async () => devices).connect();
  expect(claimed(devices)).toEqual([false, false, true]);
});

test.each([
  [undefined, [], /No FT232H .* is plugged in/],
  [undefined, [usbDevice("FT1"), usbDevice("FT2")], /2 FT232H chips .* ris\.usbSerial to one of: FT1 .*, FT2/],
  [undefined, [jtag()], /plainly a panel's.* 210249 \(Digilent USB Device\)/],
  [undefined, [usbDevice(undefined, { idProduct: 0x6010, product: "Dual RS232-HS" })], /one of: 1-2\.1 \(Dual/],
  [undefined, [usbDevice("FT1"), locked(0x6014)], /2 FT232H chips.* 1-2\.9 \(LIBUSB_ERROR_ACCESS\)/],
  ["FT3", [usbDevice("FT1")], /No FT232H has serial number FT3/],
  [undefined, [locked(0x6014)], /LIBUSB_ERROR_ACCESS.*udev rule.*plugdev/],
  ["FT9", [locked(0x6014)], /LIBUSB_ERROR_ACCESS.*udev rule/],
])("an FT232H that cannot be had says why, and nothing is claimed (%#)", async (serial, devices, message) => {
  await expect(usbTransport(serial, async () => devices).connect()).rejects.toThrow(message);
  expect(claimed(devices)).not.toContain(true);
});

test("a chip that another program holds gets its kernel driver back", async () => {
  const busy = usbDevice("FT1", { fails: { claim: "LIBUSB_ERROR_BUSY" } });
  await expect(usbTransport(undefined, async () => [busy]).connect()).rejects.toThrow(/Close the other program/);
  expect(busy.calls.slice(-3)).toEqual(["detach", "attach", "close"]);
});

test("the chip that was opened first is found again, and no other takes its place", async () => {
  let devices = [usbDevice("FT1")];
  const transport = usbTransport(undefined, async () => devices);
  await (await transport.connect()).close();
  devices = [usbDevice("FT2")];
  await expect(transport.connect()).rejects.toThrow(/No FT232H has serial number FT1/);
  devices = [usbDevice("FT2"), usbDevice("FT1", { port: 4 })];
  await transport.connect();
  expect(claimed(devices)).toEqual([false, true]);
});
