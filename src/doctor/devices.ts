import { portsInDev } from "../../drivers/ris/links/serial.js";
import { usbDevices } from "../../drivers/ris/links/usb.js";
import { messageOf } from "../model/errors.js";
import { type Finding, passed, warned } from "./finding.js";

/** By vendor and product, or by vendor alone. */
const KNOWN: Readonly<Record<string, string>> = {
  "0403:6015": "FT231X, as on the Open Source RIS",
  "0403:6014": "FT232H",
  "0403:6010": "FT2232H",
  "2341": "Arduino",
  "2500": "Ettus USRP",
};

const known = (id: string): string | undefined => KNOWN[id] ?? KNOWN[id.slice(0, 4)];
const hex = (id: number): string => id.toString(16).padStart(4, "0");

type ListPorts = () => Promise<readonly { path: string; vendorId?: string; productId?: string }[]>;
const serialPorts: ListPorts = async () => (await import("serialport")).SerialPort.list();

/** Having no port is no failure: only the board's own check knows whether one is needed. */
export async function checkPorts(list: ListPorts = serialPorts, inDev = portsInDev): Promise<Finding> {
  const found = (ports: readonly string[], names: readonly string[], how = ""): Finding =>
    passed("ports", `${names.length > 0 ? names.join(", ") : "No USB serial port"}${how}.`, { ports });
  try {
    const ports = (await list()).filter(({ vendorId }) => vendorId !== undefined);
    const names = ports.map(({ path, vendorId, productId }) => {
      const id = `${vendorId}:${productId}`.toLowerCase();
      return `${path} (${known(id) ?? id})`;
    });
    const paths = ports.map(({ path }) => path);
    return found(paths, names);
  } catch (error) {
    const ports = inDev();
    const why = /udevadm/.test(messageOf(error)) ? "there is no udevadm" : messageOf(error);
    return found(ports, ports, ` (by the names in /dev, as ${why})`);
  }
}

export async function checkUsb(list = usbDevices): Promise<Finding> {
  try {
    const ids = (await list()).map(({ deviceDescriptor }) =>
      [deviceDescriptor.idVendor, deviceDescriptor.idProduct].map(hex).join(":"),
    );
    const names = ids.filter(known).map((id) => `${id} (${known(id)})`);
    const detail =
      ids.length === 0
        ? "No USB bus shows here. In a container or a virtual machine, pass USB devices through."
        : `${ids.length} devices, ${names.length > 0 ? `among them ${names.join(", ")}` : "none of which rislab knows"}.`;
    return passed("usb", detail, { devices: ids });
  } catch (error) {
    return warned(
      passed("usb", ""),
      `USB devices cannot be listed: ${messageOf(error)}.`,
      "Only an FT232H needs this. In a container or a virtual machine, pass /dev/bus/usb through.",
    );
  }
}
