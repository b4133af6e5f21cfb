import { z } from "zod";

/**
 * A flowgraph's control socket is a ZeroMQ REP, and each message one JSON object. `{ "tuneHz": f }` asks it to tune
 * all of its radio. It answers `{ "carrierHz": f }` once the oscillators have settled, or `{ "error": "…" }`.
 */
const request = z.object({ tuneHz: z.number().positive() });
const reply = z.union([z.object({ error: z.string() }), z.object({ carrierHz: z.number() })]);

export type ControlRequest = z.output<typeof request>;
export type ControlReply = z.output<typeof reply>;

export const encodeControl = (message: ControlRequest | ControlReply): string => JSON.stringify(message);

function decode<Message>(schema: z.ZodType<Message>, bytes: Buffer | string): Message | undefined {
  try {
    return schema.safeParse(JSON.parse(String(bytes))).data;
  } catch {
    return undefined;
  }
}

/** Each gives undefined for bytes that are no such message. */
export const decodeRequest = (bytes: Buffer | string): ControlRequest | undefined => decode(request, bytes);
export const decodeReply = (bytes: Buffer | string): ControlReply | undefined => decode(reply, bytes);
