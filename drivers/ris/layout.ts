import { Pacer } from "../../src/acquire/pacer.js";
import type { BoardDescription } from "./schema.js";

/** The [column, row] of each cell in the order of a scan, counted from the top left as seen from the front. */
function* walk(scan: BoardDescription["tileOrder"], columns: number, rows: number): Generator<[number, number]> {
  const [lines, length] = scan.along === "rows" ? [rows, columns] : [columns, rows];
  for (let line = 0; line < lines; line++) {
    for (let step = 0; step < length; step++) {
      const at = scan.serpentine && line % 2 === 1 ? length - 1 - step : step;
      const [column, row] = scan.along === "rows" ? [at, line] : [line, at];
      yield [
        scan.first.endsWith("right") ? columns - 1 - column : column,
        scan.first.startsWith("bottom") ? rows - 1 - row : row,
      ];
    }
  }
}

/** For each bit in the order that the description lists them: 8 × its element's index + its place in the state. */
function listBits({ elements: [nx, nz], tiles, tileOrder, order, bitsPerElement }: BoardDescription): Int32Array {
  const [columns, rows] = [nx / tiles[0], nz / tiles[1]];
  const sources = new Int32Array(nx * nz * bitsPerElement * order.copies);
  let at = 0;
  for (const [tileColumn, tileRow] of walk(tileOrder, tiles[0], tiles[1])) {
    for (const [column, row] of walk(order, columns, rows)) {
      // Seen from the front, +x points left and +z up.
      const element = (nx - 1 - tileColumn * columns - column) * nz + (nz - 1 - tileRow * rows - row);
      for (let sent = 0; sent < bitsPerElement * order.copies; sent++) {
        const place = sent % bitsPerElement;
        sources[at++] = 8 * element + (order.bits === "msb-first" ? bitsPerElement - 1 - place : place);
      }
    }
  }
  const { permutation } = order;
  if (!permutation) return sources;
  return sources.map((_, i) => sources[i - (i % permutation.length) + permutation[i % permutation.length]]);
}

/** The shape of a frame: one pattern as it goes down the wire. */
export interface FrameShape {
  /** The data lines, rounded up to a power of two. */
  readonly lanes: number;
  readonly clocks: number;
  readonly bytes: number;
}

const wiredLanes = ({ transport }: BoardDescription): number => ("lanes" in transport ? transport.lanes : 1);

export function frameShape(board: BoardDescription): FrameShape {
  const bits = board.elements[0] * board.elements[1] * board.bitsPerElement * board.order.copies;
  const lanes = 2 ** Math.ceil(Math.log2(wiredLanes(board)));
  const bytes = Math.ceil(((bits / wiredLanes(board)) * lanes) / 8);
  return { lanes, clocks: (8 * bytes) / lanes, bytes };
}

/**
 * Turns patterns into frames and back. The description's list of bits is cut into one equal run for each data line.
 * A frame holds the bits of the first clock, lane 0 first, then those of the next, packed from each byte's top bit.
 * Spare clocks come first, so that their bits fall off the far end of the registers.
 */
export class Layout {
  readonly shape: FrameShape;
  readonly elementCount: number;
  private readonly stateCount: number;
  private readonly flip: number;
  /** For each bit of a frame, as in `listBits`, or −1 for a spare bit. */
  private readonly sources: Int32Array;

  constructor(board: BoardDescription) {
    this.shape = frameShape(board);
    this.elementCount = board.elements[0] * board.elements[1];
    this.stateCount = 2 ** board.bitsPerElement;
    this.flip = board.order.inverted ? 0xff : 0;
    const { lanes, clocks, bytes } = this.shape;
    const listed = listBits(board);
    const run = listed.length / wiredLanes(board);
    this.sources = new Int32Array(8 * bytes).fill(-1);
    for (const [i, source] of listed.entries()) {
      this.sources[(clocks - run + (i % run)) * lanes + Math.floor(i / run)] = source;
    }
  }

  /** @param pattern row-major [nx, nz] */
  check(pattern: Uint8Array): void {
    const { elementCount, stateCount } = this;
    if (pattern.length !== elementCount || pattern.some((state) => state >= stateCount)) {
      throw new RangeError(`A pattern needs ${elementCount} states, each from 0 to ${stateCount - 1}.`);
    }
  }

  pack(pattern: Uint8Array): Uint8Array {
    this.check(pattern);
    const { sources, flip } = this;
    const frame = new Uint8Array(this.shape.bytes);
    for (let i = 0; i < sources.length; i++) {
      const source = sources[i];
      if (source >= 0) frame[i >> 3] |= (((pattern[source >> 3] ^ flip) >> (source & 7)) & 1) << (7 - (i & 7));
    }
    return frame;
  }

  /** The frames of patterns that lie end to end. A large table takes long, so other work gets its turns meanwhile. */
  async packTable(table: Uint8Array): Promise<Uint8Array> {
    const pacer = new Pacer();
    const frames: Uint8Array[] = [];
    for (let at = 0; at < table.length; at += this.elementCount) {
      frames.push(this.pack(table.subarray(at, at + this.elementCount)));
      await pacer.breathe();
    }
    return Buffer.concat(frames);
  }

  unpack(frame: Uint8Array): Uint8Array {
    const { sources, flip } = this;
    const pattern = new Uint8Array(this.elementCount);
    for (let i = 0; i < sources.length; i++) {
      const source = sources[i];
      if (source >= 0) pattern[source >> 3] |= (((frame[i >> 3] ^ flip) >> (7 - (i & 7))) & 1) << (source & 7);
    }
    return pattern;
  }
}
