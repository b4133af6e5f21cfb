import { z } from "zod";

const HOST_AND_PORT = /^(?:tcp:\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

/** Splits "name", "name:port" or "[IPv6]:port". */
export function splitHost(text: string): { readonly host: string; readonly port?: number } | undefined {
  const match = HOST_AND_PORT.exec(text.trim());
  if (!match) return undefined;
  const port = match[3] === undefined ? undefined : Number(match[3]);
  return port === 0 || (port ?? 0) > 65_535 ? undefined : { host: match[1] ?? match[2], port };
}

/** The keys of `ris` that say which board this is and how to reach it. */
export const boardKeys = {
  /**
   * The name of a file in firmware-configs/, or a path to the user's own. "auto" is the Open Source RIS where its size
   * and band fit, and otherwise an ideal panel that exists only in the simulator.
   */
  board: z.string().min(1).default("auto"),
  /** The serial port of an Open Source RIS or a sequencer. */
  port: z.string().min(1).optional(),
  /** The Raspberry Pi of an OpenRIS tile. There is no default, so rislab never contacts a host that was not named. */
  host: z.string().refine(splitHost, 'a name or an address, such as "tile.lab" or "tile.lab:13591"').optional(),
  /** Which FTDI chip to use: its serial number, or its USB socket, such as "1-2.3". */
  usbSerial: z.string().min(1).optional(),
};
