import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { codeOf, messageOf, RislabError } from "../../../src/model/errors.js";
import type { StreamTransport } from "./link.js";

const CONNECT_MS = 4000;
const HANG_UP_MS = 2000;

const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: "nothing listens on that port",
  ENOTFOUND: "the name is unknown",
  ABORT_ERR: `no answer in ${CONNECT_MS / 1000} s`,
};

/**
 * Closing with a reply unread, or still to come, would reset the connection, and that ends the OpenRIS server. So this
 * side finishes first, and reads on until the other has.
 */
async function hangUp(socket: Socket): Promise<void> {
  if (socket.closed) return;
  socket.end();
  await once(socket, "close", { signal: AbortSignal.timeout(HANG_UP_MS) }).catch(() => socket.unref());
}

export function tcpTransport(host: string, port: number): StreamTransport {
  const name = `${host}:${port}`;
  return {
    kind: "stream",
    name,
    async connect(events) {
      const socket = connect({ host, port, noDelay: true });
      socket.on("error", (error) => events.lost(error.message));
      try {
        await once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_MS) });
      } catch (error) {
        socket.destroy();
        throw new RislabError(
          "BOARD_PORT",
          `Cannot reach ${name}: ${CAUSES[codeOf(error) ?? ""] ?? messageOf(error)}.`,
          "Check ris.host, that this computer is on the tile's network, and that the tile's server runs.",
          { cause: error },
        );
      }
      socket.on("data", events.data);
      socket.on("close", () => events.lost("it hung up"));
      return { write: (bytes) => void socket.write(bytes), close: () => hangUp(socket) };
    },
  };
}
