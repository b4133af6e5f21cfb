import { isUtf8 } from "node:buffer";
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { InputError } from "../model/errors.js";
import { fileFailure } from "./failure.js";

const MEGABYTE = 2 ** 20;
const PIPE_BYTES = 2 ** 16;

/** UTF-16 shows in its byte-order mark or, without one, in the zero half of its first ASCII characters. */
function utf16Order(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[1] === 0 && bytes[3] === 0)) return "utf-16le";
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[2] === 0)) return "utf-16be";
  return undefined;
}

/**
 * Runs of well-formed UTF-8 beyond ASCII, in text read as Latin-1. The lead bytes of Syriac and N'Ko are left out: as
 * Windows-1252 they are Ü and ß, which a quotation mark may follow.
 */
const UTF8_RUN = /((?:[\xc2-\xdb][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})+)/;

/** Windows-1252, except where the bytes are UTF-8: a file edited in two programs can have both. */
function decodeMixed(bytes: Uint8Array): string {
  const windows = new TextDecoder("windows-1252");
  const pieces = Buffer.from(bytes).toString("latin1").split(UTF8_RUN);
  return pieces
    .map((piece, at) => {
      const own = Buffer.from(piece, "latin1");
      // Unless it streams, Node 20 decodes Windows-1252 as Latin-1, which lacks € and the dashes.
      return at % 2 === 1 ? own.toString() : windows.decode(own, { stream: true });
    })
    .join("");
}

/** Text as editors and spreadsheets save it: UTF-8 or UTF-16, marked or not, else Windows-1252. Lines end in LF. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = utf16Order(bytes) ?? (isUtf8(bytes) ? "utf-8" : undefined);
  const text = encoding ? new TextDecoder(encoding).decode(bytes) : decodeMixed(bytes);
  const plain = text.replace(/^\uFEFF+|\uFFFD$/g, "").replace(/\r+\n?/g, "\n");
  // Text copied from a manual may still have its code fence.
  return plain.startsWith("```") ? plain.replace(/^```\w*$/gm, "") : plain;
}

/** A pipe has no size to ask for, so it is read until it ends or passes the limit. */
function readUpTo(path: string, limitBytes: number): Buffer {
  const descriptor = openSync(path, "r");
  try {
    const { size } = fstatSync(descriptor);
    const chunks: Buffer[] = [];
    for (let total = 0; Math.max(size, total) <= limitBytes; ) {
      const chunk = Buffer.allocUnsafe(Math.max(size - total, PIPE_BYTES));
      const count = readSync(descriptor, chunk);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(count < chunk.length ? Buffer.from(chunk.subarray(0, count)) : chunk);
      total += count;
    }
    const held = size > limitBytes ? `holds ${(size / MEGABYTE).toFixed(1)} MB` : "does not end";
    throw new InputError(
      "FILE_TOO_LARGE",
      `${path} ${held}, and the limit for this kind of file is ${limitBytes / MEGABYTE} MB.`,
      "Check that it is the file you meant.",
    );
  } finally {
    closeSync(descriptor);
  }
}

export function readText(path: string, limitBytes: number = 16 * MEGABYTE): string {
  try {
    return decodeText(readUpTo(path, limitBytes));
  } catch (error) {
    throw fileFailure("read", path, error);
  }
}
