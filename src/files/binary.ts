import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { InputError } from "../model/errors.js";
import { fileFailure } from "./failure.js";

/** Node reads less than 2 GB at a time. */
const LONGEST_READ = 2 ** 30;

export const bytesOf = (view: ArrayBufferView): Uint8Array =>
  new Uint8Array(view.buffer, view.byteOffset, view.byteLength);

/** A file, or a file within another. */
export interface Bytes {
  /** For messages. */
  readonly path: string;
  readonly size: number;
  readInto(target: ArrayBufferView, position: number): void;
  read(position: number, length: number): Buffer;
}

/** `size` bytes of `whole`, from byte `start` on. */
export const partOf = (whole: Bytes, path: string, start: number, size: number): Bytes => ({
  path,
  size,
  readInto: (target, position) => whole.readInto(target, start + position),
  read: (position, length) => whole.read(start + position, Math.min(length, size - position)),
});

/** A file open for reading at any position. */
export class BinaryFile implements Bytes {
  /** In bytes, when it was opened. */
  readonly size: number;
  private descriptor: number;

  constructor(readonly path: string) {
    try {
      // Asked before opening, since opening a pipe waits for its other end.
      const kind = statSync(path);
      if (!kind.isFile()) {
        const what = kind.isDirectory() ? "a folder" : "a pipe or a device";
        throw new InputError("NOT_A_FILE", `Cannot read ${path}: it is ${what}.`, "Name a file on disk.");
      }
      this.descriptor = openSync(path, "r");
      this.size = fstatSync(this.descriptor).size;
    } catch (error) {
      throw fileFailure("read", path, error);
    }
  }

  /** Fills all of `target` from byte `position` on. */
  readInto(target: ArrayBufferView, position: number): void {
    const bytes = bytesOf(target);
    try {
      for (let done = 0; done < bytes.length; ) {
        const count = readSync(
          this.descriptor,
          bytes,
          done,
          Math.min(bytes.length - done, LONGEST_READ),
          position + done,
        );
        if (count === 0) {
          throw new InputError(
            "FILE_TRUNCATED",
            `${this.path} ends at byte ${position + done}, in the middle of its data.`,
            "Copy or save it again.",
          );
        }
        done += count;
      }
    } catch (error) {
      throw fileFailure("read", this.path, error);
    }
  }

  /** Up to `length` bytes, fewer at the end of the file, in memory aligned for any typed array. */
  read(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, this.size - position)));
    this.readInto(bytes, position);
    return bytes;
  }

  close(): void {
    if (this.descriptor >= 0) closeSync(this.descriptor);
    this.descriptor = -1;
  }
}

/** Opens a file for `take`, which keeps it. If `take` throws, the file is closed again. */
export function openFor<Result>(path: string, take: (file: BinaryFile) => Result): Result {
  const file = new BinaryFile(path);
  try {
    return take(file);
  } catch (error) {
    file.close();
    throw error;
  }
}
