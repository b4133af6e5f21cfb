import { randomUUID } from "node:crypto";

/** A new ZeroMQ address within this process. It takes no port, and a message costs a fraction of one over TCP. */
export const privateAddress = (): string => `inproc://${randomUUID()}`;
