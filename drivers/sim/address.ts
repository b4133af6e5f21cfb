import { randomBytes } from "node:crypto";

/** A new ZeroMQ address within this process. It takes no port, and its messages pass through no other thread. */
export const privateAddress = (): string => `inproc://simulated-radio-${randomBytes(4).toString("hex")}`;
