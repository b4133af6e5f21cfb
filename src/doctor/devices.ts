import { chipsAmong, keyOf } from "../../drivers/ris/links/chips.js";
import { lastingName, portsInDev, usbPorts } from "../../drivers/ris/links/ports.js";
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

/** Having no port is no failure: only the board's own check knows whether one is needed. */
export async function checkPorts(list = usbPorts, inDev = portsInDev): Promise<Finding> {
  const listed = await list().catch(() => []);
  // A container may show a port in /dev and not its USB device.
  const found: readonly { path: string; model?: string }[] =
    listed.length > 0 ? listed : inDev().map((path) => ({ path }));
  const names = found.map(
    ({ path, model }) => `${lastingName(path)}${model ? ` (${known(model.toLowerCase()) ?? model})` : ""}`,
  );
  return passed("ports", `${names.join(", ") || "No USB serial port"}.`, { ports: found.map(({ path }) => path) });
}

export async function checkUsb(list = usbDevices): Promise<Finding> {
  try {
    const devices = await list();
    const chips = await chipsAmong(devices);
    const keys = chips.map((chip) => ` For ris.usbSerial, ${chip.product ?? "a chip"} is "${keyOf(chip, chips)}".`);
    const ids = devices.map(({ deviceDescriptor }) =>
      [deviceDescriptor.idVendor, deviceDescriptor.idProduct].map(hex).join(":"),
    );
    const names = ids.filter(known).map((id) => `${id} (${known(id)})`);
    const detail =
      ids.length === 0
        ? "No USB bus shows here. In a container or a virtual machine, pass USB devices through."
        : `${ids.length} devices, ${names.length > 0 ? `among them ${names.join(", ")}` : "none of which rislab knows"}.`;
    return passed("usb", detail + keys.join(""), { devices: ids });
  } catch (error) {
    return warned(
      passed("usb", ""),
      `USB devices cannot be listed: ${messageOf(error)}.`,
      "Only an FT232H needs this. In a container or a virtual machine, pass /dev/bus/usb through.",
    );
  }
}
