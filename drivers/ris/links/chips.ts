import { promisify } from "node:util";
import type { Device } from "usb";
import { messageOf, RislabError } from "../../../src/model/errors.js";

const FTDI = 0x0403;
const [FT232H, FT2232H] = [0x6014, 0x6010];
/** What an FT232H calls itself with a blank EEPROM, and on FTDI's own modules and cables. A product gives it its own name. */
const FACTORY_NAME = /^(|Single RS232-HS|FT232H|UM232H(-B)?|C232HM-[DE]DHSL-0)$/i;

/** The names of a chip with an erased EEPROM may be a row of these. */
const ERASED = "\uffff";

/** A chip with an MPSSE engine. Reading its names claims nothing. */
export interface Chip {
  readonly device: Device;
  /** Where it is plugged in, such as "1-2.3". */
  readonly socket: string;
  readonly serial?: string;
  readonly product?: string;
  /** Why its names could not be read. */
  readonly failure?: unknown;
}

async function describe(device: Device): Promise<Chip> {
  const socket = `${device.busNumber}-${device.portNumbers?.join(".") ?? device.deviceAddress}`;
  const read = async (index: number): Promise<string | undefined> => {
    const text = index ? await promisify(device.getStringDescriptor).call(device, index) : undefined;
    return text?.replaceAll(ERASED, "").trim() || undefined;
  };
  try {
    device.open();
    try {
      const { iSerialNumber, iProduct } = device.deviceDescriptor;
      return { device, socket, serial: await read(iSerialNumber), product: await read(iProduct) };
    } finally {
      device.close();
    }
  } catch (failure) {
    return { device, socket, failure };
  }
}

export function chipsAmong(devices: readonly Device[]): Promise<Chip[]> {
  const isMpsse = ({ deviceDescriptor: { idVendor, idProduct } }: Device) =>
    idVendor === FTDI && [FT232H, FT2232H].includes(idProduct);
  return Promise.all(devices.filter(isMpsse).map(describe));
}

/** The value of ris.usbSerial that picks this chip alone. */
export const keyOf = (chip: Chip, chips: readonly Chip[]): string =>
  chip.serial && chips.every((other) => other === chip || other.serial !== chip.serial) ? chip.serial : chip.socket;

/**
 * The chip with this serial number or socket. Without one, only a lone FT232H that still has its factory name: JTAG
 * adapters and FPGA boards carry the same chips, and rislab would drive their pins.
 */
export function chooseChip(chips: readonly Chip[], key: string | undefined): Chip {
  if (chips.length === 0) {
    throw new RislabError(
      "BOARD_PORT",
      "No FT232H (USB 0403:6014) is plugged in.",
      "Check its cable. In a container or a virtual machine, pass the USB device through.",
    );
  }
  const mayBeMeant = ({ device, socket, serial, product = "", failure }: Chip): boolean =>
    key === undefined
      ? device.deviceDescriptor.idProduct === FT232H && (failure !== undefined || FACTORY_NAME.test(product))
      : key === serial || key === socket;
  const meant = chips.filter(mayBeMeant);
  if (meant.length === 1) return meant[0];
  if (chips.every(({ failure }) => failure)) throw chips[0].failure;
  const choices = chips.map(
    (chip) => `${keyOf(chip, chips)} (${chip.failure ? messageOf(chip.failure) : (chip.product ?? "no name")})`,
  );
  const none = key === undefined ? "No FTDI chip here is plainly a panel's." : `No FT232H has serial number ${key}.`;
  throw new RislabError(
    "BOARD_PORT",
    meant.length > 1 ? `${meant.length} FT232H chips are plugged in.` : none,
    `If the panel's is among them, set ris.usbSerial to one of: ${choices.join(", ")}.`,
  );
}
