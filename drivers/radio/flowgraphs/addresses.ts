import { isIPv4 } from "node:net";
import { InputError } from "../../../src/model/errors.js";
import type { RadioEnd } from "../../../src/model/testbed/radio.js";

const LOOPBACK = "127.0.0.1";
const hostOf = (address: string): string | undefined => /^tcp:\/\/(.*):[^:]*$/.exec(address)?.[1];
const isWildcard = (host: string): boolean => host === "*" || host === "0.0.0.0";

/** Whether only this computer can reach what listens there. */
export const isLocal = (address: string): boolean => /^(127\.[\d.]+|localhost)$/.test(hostOf(address) ?? LOOPBACK);

/** ZeroMQ cannot connect to a wildcard, nor bind to a name. */
function atHost(key: string, address: string, given?: string): string {
  if (address.endsWith(":*")) {
    throw new InputError("BAD_VALUE", `${key} has no fixed port for the flowgraph.`, "Give it a port number.");
  }
  const own = hostOf(address);
  if (own === undefined) return address;
  const host = given ?? (isWildcard(own) ? LOOPBACK : own);
  return `tcp://${host === "localhost" ? LOOPBACK : host}${address.slice(address.lastIndexOf(":"))}`;
}

/** Where the flowgraph connects to get the frames, which rislab offers at `tx`. */
export const connectAddress = ({ tx, connect }: RadioEnd): string => atHost("radio.tx", tx, connect);

/** Where the flowgraph listens, so that rislab finds it at `rx` or `control`. */
export function bindAddress(end: RadioEnd, key: "rx" | "control"): string {
  const address = atHost(`${end.section}.${key}`, end[key], end.bind);
  const host = hostOf(address);
  if (host === undefined || end.bind !== undefined || isIPv4(host)) return address;
  throw new InputError(
    "BAD_VALUE",
    `rislab connects to ${end.section}.${key} by the name "${host}", and a flowgraph cannot listen at a name.`,
    `Set ${end.section}.bind to the IP address of that computer, or to "*" for all of its interfaces.`,
  );
}
