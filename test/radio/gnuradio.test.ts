import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { addSeconds, decodeMessage, encodeMessage, joinFrames, type Tag } from "../../drivers/radio/gnuradio/codec.js";
import { encodePmt, type Pmt, PmtReader } from "../../drivers/radio/gnuradio/pmt.js";
import { StreamDecoder } from "../../drivers/radio/gnuradio/stream.js";
import { bytesOf } from "../../src/files/binary.js";
import { RislabError } from "../../src/model/errors.js";

const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");
const RATE_HZ = 1e6;
const ramp = (count: number) => Float32Array.from({ length: 2 * count }, (_, i) => i);
const message = (offset: number, count: number, ...tags: Tag[]) =>
  encodeMessage({ offset, tags, payload: bytesOf(ramp(count)) });
const time = (offset: number, fractionS: number): Tag => ({
  offset,
  key: "rx_time",
  value: [1_800_000_000n, fractionS],
});
/** A message with one tag, whose value is these bytes. */
const withValue = (value: Buffer) =>
  Buffer.concat([hex("f05f01 0000000000000000 0100000000000000 0000000000000000 06"), value, hex("01")]);

const { pmt } = fc.letrec<{ pmt: Pmt }>((tie) => ({
  pmt: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(true, false, null),
    fc.string({ unit: "grapheme" }),
    fc.double(),
    fc.bigInt(0n, 2n ** 64n - 1n),
    fc.integer().map((integer) => ({ integer })),
    fc.uint8Array().map((items) => ({ itemType: 0, items: Buffer.from(items) })),
    fc.array(tie("pmt"), { maxLength: 4 }),
  ),
}));
const tags = fc.array(
  fc.record({
    offset: fc.nat(40),
    key: fc.oneof(pmt, fc.constantFrom("rx_time", "rx_rate", "rx_skipped")),
    value: pmt,
  }),
);
const messages = fc.record({
  offset: fc.nat(20),
  tags,
  payload: fc.nat(20).map((count) => Buffer.alloc(8 * count, 1)),
});

describe("PMTs", () => {
  it.each([
    ["03 fffffffd", { integer: -3 }],
    ["0d 0000010000000000", { integer: 2 ** 40 }],
    ["05 3ff0000000000000 4000000000000000", [1, 2]],
    ["08 00000002 00 01", [true, false]],
    ["07 02000161 06", ["a"]],
    ["0c 00000002 0b0000000000000003 043fd0000000000000", [3n, 0.25]],
    [
      "09 07 02000162 044000000000000000 09 07 02000161 0300000001 06",
      [
        ["b", 2],
        ["a", { integer: 1 }],
      ],
    ],
    ["0a 0a 00000001 0100 3f80000040000000", { itemType: 10, items: hex("3f80000040000000") }],
  ])("reads %s as GNU Radio 3.10 writes it", (bytes, value) => {
    const reader = new PmtReader(hex(bytes));
    expect(reader.read()).toEqual(value);
    expect(reader.at).toBe(hex(bytes).length);
  });

  it("writes a time as UHD wants it", () => {
    expect(encodePmt(addSeconds([1n, 0.75], 1.5))).toEqual(hex("0c 00000002 0b0000000000000003 043fd0000000000000"));
  });

  it("reads a dictionary of any length", () => {
    expect(decodeMessage(withValue(hex(`${"09 07 02000161 00".repeat(5000)}06`)))?.tags[0].value).toHaveLength(5000);
  });

  it.each([
    ["a tuple of 4 billion", hex("0c ffffffff 00")],
    ["a vector of 4 billion", hex("0a 0b ffffffff 0100")],
    ["endless nesting", hex("0c 00000001".repeat(100_000))],
    ["a million values", Buffer.concat([hex("08 00100000"), Buffer.alloc(2 ** 20)])],
    ["an unknown type", hex("0e")],
  ])("refuses %s", (_, value) => {
    expect(decodeMessage(withValue(value))).toBeUndefined();
  });
});

describe("fuzzing", () => {
  it("every message survives the round trip", () => {
    const property = fc.property(messages, (sent) => {
      expect(decodeMessage(encodeMessage(sent))).toEqual(sent);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it("damaged or random messages give samples that were in them, or a named error", () => {
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
    const damaged = fc.tuple(messages, edits, fc.option(fc.nat(200))).map(([sent, changes, length]) => {
      const bytes = encodeMessage(sent);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      return bytes.subarray(0, length ?? undefined);
    });
    const streams = fc.array(fc.oneof(damaged, fc.uint8Array().map(Buffer.from)), { maxLength: 6 });
    const property = fc.property(streams, fc.boolean(), (stream, passTags) => {
      const decoder = new StreamDecoder(passTags, RATE_HZ);
      for (const bytes of stream) {
        let blocks: ReturnType<StreamDecoder["decode"]> = [];
        try {
          blocks = decoder.decode(bytes);
        } catch (error) {
          expect(error).toBeInstanceOf(RislabError);
        }
        expect(blocks.reduce((sum, block) => sum + block.samples().byteLength, 0)).toBeLessThanOrEqual(bytes.length);
        expect(blocks.every((block) => Number.isSafeInteger(block.index))).toBe(true);
      }
    });
    fc.assert(property, { seed: 2, numRuns: 400 });
  });
});

describe("the stream", () => {
  const blocksOf = (...stream: Buffer[]) => {
    const decoder = new StreamDecoder(true, RATE_HZ);
    return stream.flatMap((bytes) => decoder.decode(bytes));
  };
  const outline = (...stream: Buffer[]) =>
    blocksOf(...stream).map(({ index, count, after, clocked }) => [index, count, after, clocked]);

  it("gives the samples at any alignment", () => {
    for (const key of ["", "a", "ab", "abc"]) {
      expect(blocksOf(message(5, 3, { offset: 5, key, value: null }))[0].samples()).toEqual(ramp(3));
    }
  });

  it("tells dropped messages from a restart, and forgets the time in both", () => {
    expect(outline(message(50, 10, time(50, 0)), message(90, 10), message(0, 0), message(0, 10))).toEqual([
      [0, 10, undefined, true],
      [40, 10, "dropped-messages", false],
      [50, 10, "flowgraph-restart", false],
    ]);
  });

  it("finds an overflow inside a message, and none in a repeated time", () => {
    expect(outline(message(0, 10, time(0, 0.5)), message(10, 10, time(14, 0.500014), time(16, 0.500116)))).toEqual([
      [0, 10, undefined, true],
      [10, 4, undefined, true],
      [14, 2, undefined, true],
      [116, 4, "overflow", true],
    ]);
  });

  it("gives the radio's time of any sample", () => {
    const decoder = new StreamDecoder(true, RATE_HZ);
    decoder.decode(message(70, 10, time(72, 0.5)));
    expect(decoder.timeAt(750_002)).toEqual([1_800_000_001n, 0.25]);
    expect(decoder.indexAt([1_800_000_001n, 0.25])).toBe(750_002);
  });

  it("counts the samples that a gate left out, and still finds an overflow behind them", () => {
    const skip = (offset: number): Tag => ({ offset, key: "rx_skipped", value: 100n });
    const overflow = { offset: 25, key: "rx_overflow", value: true };
    expect(outline(message(0, 10), message(10, 10, skip(10)), message(20, 10, overflow))).toEqual([
      [0, 10, undefined, false],
      [110, 10, "pause", false],
      [120, 5, undefined, false],
      [125, 5, "overflow", false],
    ]);
    const timed = [message(10, 10, time(10, 110e-6), skip(10)), message(20, 10, skip(20), time(20, 227e-6))];
    expect(outline(message(0, 10, time(0, 0)), ...timed).slice(1)).toEqual([
      [110, 10, "pause", true],
      [227, 10, "overflow", true],
    ]);
  });

  it("gives each sample the carrier that it was taken at", () => {
    const carrier = (offset: number, value: number): Tag => ({ offset, key: "rx_freq", value });
    const blocks = blocksOf(message(0, 10, carrier(0, 5e9), carrier(6, 6e9)), message(10, 1), message(50, 1));
    expect(blocks.map(({ count, carrierHz }) => [count, carrierHz])).toEqual([
      [6, 5e9],
      [4, 6e9],
      [1, 6e9],
      [1, undefined],
    ]);
  });

  it("reads a message the same with a key in front, and with header and samples apart", () => {
    const [whole, key] = [message(7, 3, time(7, 0)), Buffer.from("a key of")];
    const [header, samples] = [whole.subarray(0, -24), whole.subarray(-24)];
    for (const frames of [[whole], [key, whole], [header, samples], [key, header, samples]]) {
      expect(joinFrames(frames)).toEqual(whole);
    }
    expect(joinFrames([key, samples])).toEqual(samples);
  });

  it("names items that are not complex samples", () => {
    const decoder = new StreamDecoder(false, RATE_HZ);
    expect(() => [0, 1, 2].map(() => decoder.decode(Buffer.alloc(12)))).toThrow(/not whole complex float32 samples/);
  });
});
