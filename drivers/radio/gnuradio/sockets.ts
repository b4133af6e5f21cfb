import { messageOf, RislabError } from "../../../src/model/errors.js";

/** A peer that lost its power sends no goodbye, and a PUSH socket would go on giving it every other message. */
export const KEEP_ALIVE = { tcpKeepalive: 1, tcpKeepaliveIdle: 5, tcpKeepaliveInterval: 1, tcpKeepaliveCount: 5 };

/** @param key the address's place in the testbed */
export function connect(socket: { connect(address: string): void }, key: string, address: string): void {
  try {
    socket.connect(address);
  } catch (error) {
    throw new RislabError(
      "RADIO_ADDRESS",
      `Cannot connect to ${key}, ${address}: ${messageOf(error)}.`,
      "Give the host and port at which the flowgraph listens.",
    );
  }
}
