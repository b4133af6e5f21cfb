import { crc32 } from "node:zlib";
import { Random } from "../dsp/random.js";
import type { PanelSync } from "../model/burst.js";

/** What a frame says about itself, so that it is known again when it comes back, or in a recording. */
export interface FrameHeader {
  /** A "confirmed" frame holds one column of Y; the others hold all. A "timing" frame measures a board's step. */
  readonly sync: PanelSync | "timing";
  /** Counts frames, modulo SERIALS. */
  readonly serial: number;
  /** T. It is 1 in a probe, which belongs to no burst. */
  readonly columns: number;
  /** Pilot symbols averaged into a column. */
  readonly symbols: number;
  /** For "free": how many more symbols fit in a step, to be dropped wherever the panel turns out to switch. */
  readonly spareSymbols: number;
  /** The first symbol of the body, in samples from the frame's start. */
  readonly bodyAt: number;
  /** For "confirmed": which column this is. */
  readonly column: number;
  /** For the others: samples from one profile to the next, as a single-precision number. */
  readonly stepSamples: number;
}

export const SERIALS = 2 ** 16;
const MOST_SPARE_SYMBOLS = 63;
export const LATEST_BODY = 2 ** 24 - 1;
/** It seeds the checksum, so that a frame of another version is not taken for one of this. */
const VERSION = 1;
const SYNCS = ["confirmed", "triggered", "free", "timing"] as const;
const FIELD_BYTES = 13;
const CHECK_BYTES = 3;
export const HEADER_BITS = 8 * (FIELD_BYTES + CHECK_BYTES);

const checksumOf = (fields: Uint8Array): number => crc32(fields, VERSION) % 2 ** (8 * CHECK_BYTES);

/** Scrambles the fields by their checksum, so that two headers differ in nearly every symbol. Its own inverse. */
function whiten(fields: Uint8Array, checksum: number): void {
  const random = new Random(checksum);
  for (let i = 0; i < fields.length; i++) fields[i] ^= random.below(256);
}

/** The header as symbol values of `bitsPerSymbol` bits each, the first bit on top. */
export function encodeHeader(header: FrameHeader, bitsPerSymbol: number): number[] {
  const bytes = Buffer.alloc(FIELD_BYTES + CHECK_BYTES);
  bytes.writeUInt8((SYNCS.indexOf(header.sync) << 6) | header.spareSymbols, 0);
  bytes.writeUInt16BE(header.serial, 1);
  bytes.writeUInt16BE(header.columns - 1, 3);
  bytes.writeUInt8(header.symbols - 1, 5);
  bytes.writeUIntBE(header.bodyAt, 6, 3);
  if (header.sync === "confirmed") bytes.writeUInt32BE(header.column, 9);
  else bytes.writeFloatBE(header.stepSamples, 9);
  const fields = bytes.subarray(0, FIELD_BYTES);
  const checksum = checksumOf(fields);
  whiten(fields, checksum);
  bytes.writeUIntBE(checksum, FIELD_BYTES, CHECK_BYTES);
  const values = new Array<number>(Math.ceil(HEADER_BITS / bitsPerSymbol)).fill(0);
  for (let i = 0; i < HEADER_BITS; i++) {
    const bit = (bytes[i >> 3] >> (7 - (i & 7))) & 1;
    values[Math.floor(i / bitsPerSymbol)] |= bit << (bitsPerSymbol - 1 - (i % bitsPerSymbol));
  }
  return values;
}

/** Undefined if the checksum fails. */
export function decodeHeader(values: readonly number[], bitsPerSymbol: number): FrameHeader | undefined {
  const bytes = Buffer.alloc(FIELD_BYTES + CHECK_BYTES);
  for (let i = 0; i < HEADER_BITS; i++) {
    const bit = (values[Math.floor(i / bitsPerSymbol)] >> (bitsPerSymbol - 1 - (i % bitsPerSymbol))) & 1;
    bytes[i >> 3] |= bit << (7 - (i & 7));
  }
  const fields = bytes.subarray(0, FIELD_BYTES);
  const checksum = bytes.readUIntBE(FIELD_BYTES, CHECK_BYTES);
  whiten(fields, checksum);
  const sync = SYNCS[bytes[0] >> 6];
  if (checksumOf(fields) !== checksum) return undefined;
  return {
    sync,
    serial: bytes.readUInt16BE(1),
    columns: bytes.readUInt16BE(3) + 1,
    symbols: bytes[5] + 1,
    spareSymbols: bytes[0] & MOST_SPARE_SYMBOLS,
    bodyAt: bytes.readUIntBE(6, 3),
    column: sync === "confirmed" ? bytes.readUInt32BE(9) : 0,
    stepSamples: sync === "confirmed" ? 0 : bytes.readFloatBE(9),
  };
}
