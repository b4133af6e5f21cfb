import { promisify } from "node:util";
import type { Device, InEndpoint, usb } from "usb";
import { messageOf, RislabError } from "../../../src/model/errors.js";
import { REQUEST } from "../ft232h/codec.js";
import { chipsAmong, chooseChip, keyOf } from "./chips.js";
import type { UsbLink, UsbTransport } from "./link.js";

const [VENDOR_REQUEST, VENDOR_QUERY] = [0x40, 0xc0];
const CHANNEL_A = { interface: 0, index: 1, out: 0x02, in: 0x81 };
const TRANSFER_MS = 2000;
const READ_BYTES = 4096;

type ListDevices = () => Promise<readonly Device[]>;

/** Empty where the computer has no USB bus. */
export const usbDevices: ListDevices = async () => (await import("usb")).getDeviceList();

type Undo = (() => unknown)[];

/** Last step first. Each is tried, though all fail on a chip that has gone. */
async function giveBack(undo: Undo): Promise<void> {
  for (const step of undo.splice(0).reverse())
    await Promise.resolve()
      .then(step)
      .catch(() => undefined);
}

/** @param undo gets a step for each change made, so that the chip can be given back as it was */
async function claim(device: Device, undo: Undo): Promise<UsbLink> {
  device.open();
  undo.push(() => device.close());
  const channel = device.interface(CHANNEL_A.interface);
  if (process.platform === "linux" && channel.isKernelDriverActive()) {
    channel.detachKernelDriver();
    undo.push(() => channel.attachKernelDriver());
  }
  channel.claim();
  undo.push(() => channel.releaseAsync());
  const transfer = promisify(device.controlTransfer).bind(device);
  async function control(request: number, value: number): Promise<void> {
    await transfer(VENDOR_REQUEST, request, value, CHANNEL_A.index, Buffer.alloc(0));
  }
  const latencyMs = await transfer(VENDOR_QUERY, REQUEST.getLatency, 0, CHANNEL_A.index, 1);
  if (Buffer.isBuffer(latencyMs) && latencyMs[0] > 0) undo.push(() => control(REQUEST.latency, latencyMs[0]));
  undo.push(() => control(REQUEST.bitMode, 0));
  const output = channel.endpoint(CHANNEL_A.out);
  const input = channel.endpoint(CHANNEL_A.in) as InEndpoint | undefined;
  if (!output || !input) throw new Error("its bulk endpoints are missing");
  input.timeout = TRANSFER_MS;
  const writes = new Map<usb.Transfer, Promise<void>>();
  const cancelled = new WeakSet<usb.Transfer>();

  async function cancelWrites(): Promise<void> {
    for (const transfer of writes.keys()) {
      cancelled.add(transfer);
      transfer.cancel();
    }
    await Promise.allSettled(writes.values());
  }

  undo.push(cancelWrites);
  return {
    packetBytes: input.descriptor.wMaxPacketSize,
    control,
    write(bytes) {
      let submitted: usb.Transfer | undefined;
      const done = new Promise<void>((resolve, reject) => {
        // No time limit: the chip takes nothing more while it waits for the trigger.
        const transfer = output.makeTransfer(0, (error) => {
          writes.delete(transfer);
          if (error && !cancelled.has(transfer)) reject(error);
          else resolve();
        });
        transfer.submit(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
        submitted = transfer;
      });
      if (submitted) writes.set(submitted, done);
      return done;
    },
    cancelWrites,
    read: async () => (await input.transferAsync(READ_BYTES)) ?? new Uint8Array(),
    close: () => giveBack(undo),
  };
}

function remedyFor(message: string): string {
  if (message.includes("ACCESS")) {
    return 'Add the udev rule SUBSYSTEM=="usb", ATTR{idVendor}=="0403", MODE="0660", GROUP="plugdev", join the group plugdev, and plug it in again.';
  }
  return message.includes("BUSY")
    ? "Close the other program that uses it."
    : "Plug it in again. On Windows, give it the WinUSB driver.";
}

/** Once it has opened a chip, it takes no other. */
export function usbTransport(serial: string | undefined, list: ListDevices = usbDevices): UsbTransport {
  let key = serial;
  return {
    kind: "usb",
    name: serial === undefined ? "USB" : `USB ${serial}`,
    async connect() {
      const undo: Undo = [];
      try {
        const chips = await chipsAmong(await list());
        const chip = chooseChip(chips, key);
        const link = await claim(chip.device, undo);
        key ??= keyOf(chip, chips);
        return link;
      } catch (error) {
        await giveBack(undo);
        if (error instanceof RislabError) throw error;
        const message = messageOf(error);
        throw new RislabError("BOARD_PORT", `Cannot open the FT232H: ${message}.`, remedyFor(message), {
          cause: error,
        });
      }
    },
  };
}
