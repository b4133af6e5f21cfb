import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { RislabError } from "../../../src/model/errors.js";

/** A serial port on USB. */
export interface UsbPort {
  readonly path: string;
  /** Vendor and product, such as "0403:6015". */
  readonly model: string;
  /** Cheap bridges have none, and copies of a chip may share one. */
  readonly serial?: string;
  /** Which of a chip's several ports this is. */
  readonly channel?: string;
  /** Where it is plugged in, such as "1-2.3". */
  readonly socket?: string;
}

export type ListPorts = () => Promise<readonly UsbPort[]>;

const USB_SERIAL_NAME = /^(ttyUSB|ttyACM|cu\.usb)/;
const BY_ID = "/dev/serial/by-id";

/** Devices come and go while they are read. */
export function ifPresent<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const namesIn = (folder: string): string[] => ifPresent(() => readdirSync(folder)) ?? [];

/** The name that a port keeps when it is plugged in again, or else the one given. */
export function lastingName(path: string): string {
  const links = namesIn(BY_ID).map((name) => join(BY_ID, name));
  return links.find((link) => ifPresent(() => realpathSync(link)) === path) ?? path;
}

/** The USB serial ports that /dev shows. This needs no udevadm. */
export const portsInDev = (): string[] =>
  namesIn("/dev")
    .filter((name) => USB_SERIAL_NAME.test(name))
    .map((name) => `/dev/${name}`);

/** In Linux's sysfs a port's folder lies inside its USB interface's, and that inside its device's. */
export function portsInSysfs(sys = "/sys", dev = "/dev"): UsbPort[] {
  const read = (...path: string[]) => ifPresent(() => readFileSync(join(...path), "utf8").trim()) || undefined;
  return namesIn(join(sys, "class/tty")).flatMap((name) => {
    const own = ifPresent(() => realpathSync(join(sys, "class/tty", name, "device")));
    const face = own && [own, dirname(own)].find((folder) => existsSync(join(folder, "bInterfaceNumber")));
    if (!face) return [];
    const device = dirname(face);
    const model = `${read(device, "idVendor")}:${read(device, "idProduct")}`;
    const [serial, channel] = [read(device, "serial"), read(face, "bInterfaceNumber")];
    return [{ path: join(dev, name), model, serial, channel, socket: basename(device) }];
  });
}

export const usbPorts: ListPorts = async () => {
  if (process.platform === "linux") return portsInSysfs();
  const found = await (await import("serialport")).SerialPort.list();
  return found.flatMap(({ path, vendorId, productId, serialNumber, locationId }) =>
    vendorId ? [{ path, model: `${vendorId}:${productId}`, serial: serialNumber, socket: locationId }] : [],
  );
};

const alike = (a: UsbPort, b: UsbPort): boolean =>
  a.model === b.model && a.serial === b.serial && a.channel === b.channel;
const inWords = ({ model, serial }: UsbPort): string => `USB ${model}${serial ? ` with serial number ${serial}` : ""}`;

/** Follows the board that a port's name first led to, whatever the system calls it later. */
export class PortFinder {
  /** `bySocket` where only its socket tells the board from another. */
  private known?: { readonly port: UsbPort; readonly bySocket: boolean };

  constructor(
    private readonly path: string,
    private readonly list: ListPorts,
  ) {}

  /** Undefined if the port is missing or not on USB, which leaves only its name to go by. */
  async find(): Promise<UsbPort | undefined> {
    const ports = await this.list();
    const target = ifPresent(() => realpathSync(this.path)) ?? this.path;
    const named = ports.find(({ path }) => path === target);
    const ambiguous = (port: UsbPort) => !port.serial || ports.filter((other) => alike(port, other)).length > 1;
    this.known ??= named && { port: named, bySocket: ambiguous(named) };
    if (!this.known) return undefined;
    const { port } = this.known;
    const bySocket = this.known.bySocket || ambiguous(port);
    const found = ports.find((other) => alike(port, other) && (!bySocket || other.socket === port.socket));
    if (found || !named) return found;
    const [newcomer, remedy] = alike(port, named)
      ? [
          "a device in another USB socket",
          "It has no serial number of its own, so plug it into the socket that it was in",
        ]
      : [inWords(named), "Plug the board in again, and rislab finds it under any name"];
    throw new RislabError(
      "BOARD_OTHER",
      `${this.path} is now ${newcomer}, and the board was ${inWords(port)}.`,
      `${remedy}. To change boards, start rislab again.`,
    );
  }
}
