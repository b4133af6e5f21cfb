import type { RadioTime } from "../../../src/acquire/devices.js";
import { bytesOf } from "../../../src/files/binary.js";
import { encodePmt, MalformedError, type Pmt, PmtReader } from "./pmt.js";

/** The magic number 0x5FF0 and version 1. Header and samples are little-endian. */
const SIGNATURE = Buffer.of(0xf0, 0x5f, 0x01);
const HEADER_BYTES = 19;
export const SAMPLE_BYTES = 8;

export interface Tag {
  /** The stream index of the sample that it marks. */
  readonly offset: number;
  readonly key: Pmt;
  readonly value: Pmt;
}

/** One message of a gr-zeromq stream block with "Pass Tags" on. With it off, a message is the payload alone. */
export interface Message {
  /** The stream index of the first sample. */
  readonly offset: number;
  readonly tags: readonly Tag[];
  /** float32 I and Q, at any alignment. */
  readonly payload: Uint8Array;
}

export const hasTagHeader = (bytes: Buffer): boolean =>
  bytes.length >= HEADER_BYTES && SIGNATURE.equals(bytes.subarray(0, SIGNATURE.length));

/** One message from its ZeroMQ frames. A PUB sink's key comes first, and header and samples may come apart. */
export function joinFrames(frames: readonly Buffer[]): Buffer {
  // With no header, the index of −1 takes the last frame.
  const parts = frames.slice(frames.findIndex(hasTagHeader));
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

function readIndex(bytes: Buffer, at: number): number {
  const index = Number(bytes.readBigUInt64LE(at));
  if (!Number.isSafeInteger(index)) throw new MalformedError("A stream index is beyond belief.");
  return index;
}

/** Undefined for bytes that are no such message. */
export function decodeMessage(bytes: Buffer): Message | undefined {
  if (!hasTagHeader(bytes)) return undefined;
  try {
    const reader = new PmtReader(bytes, HEADER_BYTES);
    const tags: Tag[] = [];
    for (let left = readIndex(bytes, 11); left > 0; left--) {
      tags.push({ offset: readIndex(bytes, reader.take(8)), key: reader.read(), value: reader.read() });
      reader.read();
    }
    const payload = bytes.subarray(reader.at);
    return payload.length % SAMPLE_BYTES === 0 ? { offset: readIndex(bytes, 3), tags, payload } : undefined;
  } catch (error) {
    if (error instanceof MalformedError) return undefined;
    throw error;
  }
}

function encodeIndex(index: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(index));
  return bytes;
}

/** Always a copy of the payload: ZeroMQ reads what it is given at some later time. */
export function encodeMessage({ offset, tags, payload }: Message, passTags = true): Buffer {
  if (!passTags) return Buffer.from(payload);
  const encoded = tags.flatMap((tag) => [encodeIndex(tag.offset), ...[tag.key, tag.value, false].map(encodePmt)]);
  return Buffer.concat([SIGNATURE, encodeIndex(offset), encodeIndex(tags.length), ...encoded, payload]);
}

/** Copies payloads, which are seldom aligned, into one array. Fresh ones would keep the garbage collector busy. */
export class PayloadReader {
  private scratch = new Float32Array(0);

  /** Complex as (re, im) pairs, valid until the next call. */
  read(payload: Uint8Array): Float32Array {
    if (this.scratch.byteLength < payload.length) this.scratch = new Float32Array(payload.length / 4);
    bytesOf(this.scratch).set(payload);
    return this.scratch.subarray(0, payload.length / 4);
  }
}

export function deviceTimeOf(value: Pmt): RadioTime | undefined {
  const [wholeS, fractionS]: readonly Pmt[] = Array.isArray(value) ? value : [];
  return typeof wholeS === "bigint" && typeof fractionS === "number" && Math.abs(fractionS) <= 1
    ? [wholeS, fractionS]
    : undefined;
}

export function addSeconds([wholeS, fractionS]: RadioTime, seconds: number): RadioTime {
  const whole = Math.floor(fractionS + seconds);
  return [BigInt.asUintN(64, wholeS + BigInt(whole)), Math.max(0, fractionS + (seconds - whole))];
}

export const secondsBetween = (from: RadioTime, to: RadioTime): number => Number(to[0] - from[0]) + (to[1] - from[1]);
