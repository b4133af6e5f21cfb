import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { inner, phasors } from "../../src/dsp/complex.js";
import { Random } from "../../src/dsp/random.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { createDft } from "../../src/ofdm/dft.js";
import { layoutOf, steppedHeader } from "../../src/ofdm/frame.js";
import { decodeHeader, encodeHeader, type FrameHeader } from "../../src/ofdm/header.js";
import { numerologyOf } from "../../src/ofdm/numerology.js";
import { FrameReader } from "../../src/ofdm/reader.js";
import { burstsInRecording } from "../../src/ofdm/recording.js";
import { PILOT_RMS, type Waveform } from "../../src/ofdm/waveform.js";
import { columnError, frameOf, join, modem, SPACING_HZ, through } from "./air.js";

const step = (waveform: Waveform, serial = 7, column = 0, columns = 4) =>
  steppedHeader(waveform, { serial, columns, column, symbols: 2 });
const lab = modem(200);

it.each([8, 16, 32, 250, 256, 2048])("the transform of %d values is the plain sum", (length) => {
  const { input, output, run } = createDft(length);
  new Random(length).fillNormal(input, 1);
  const sums = Array.from({ length }, (_, k) =>
    inner(
      phasors(length, (n) => (-2 * Math.PI * n * k) / length),
      input,
    ),
  ).flat();
  run();
  expect(Math.max(...sums.map((sum, i) => Math.abs(sum - output[i])))).toBeLessThan(1e-6 * Math.sqrt(8 * length));
});

describe("the sample rate", () => {
  const ofdm = { carrierHz: 30e9, subcarriers: 3000, spacingHz: 120e3 };

  it("defaults to a power of two times the spacing", () => {
    expect(numerologyOf(ofdm)).toEqual({ subcarriers: 3000, symbolSamples: 4096, sampleRateHz: 491.52e6 });
  });

  it.each([
    [200e6, /200 MHz, must be wider than the band of 3000 subcarriers × 120 kHz = 360 MHz.*491520000/],
    [400e6, /3333.333 times ofdm.spacingHz.*399960000/],
    [1e12, /the limit is 262144/],
  ])("refuses %d with the numbers", (rate, message) => {
    expect(() => numerologyOf(ofdm, rate)).toThrow(message);
  });
});

describe.each([
  [4, undefined],
  [5, undefined],
  [33, undefined],
  [200, 256],
  [201, 250],
  [242, 256],
  [3000, undefined],
])("%d subcarriers in %s samples", (subcarriers, symbolSamples) => {
  const { waveform, demodulator } = modem(subcarriers, symbolSamples);

  it("has a crest factor of 3 dB at most", () => {
    const sent = frameOf(waveform, step(waveform));
    const peak = sent.reduce((most, re, i) => (i % 2 ? most : Math.max(most, Math.hypot(re, sent[i + 1]))), 0);
    expect(20 * Math.log10(peak / PILOT_RMS)).toBeLessThan(3.02);
  });

  it("gives the channel, centred on the carrier, under a carrier offset and a DC offset", () => {
    const offset = subcarriers < 10 ? 0.01 : 0.2;
    const heard = through(waveform, frameOf(waveform, step(waveform)), {
      offset,
      dc: 0.3,
      taps: [
        [0, () => 1],
        [1, () => -0.2],
      ],
    });
    const [frame, ...others] = new FrameReader(demodulator, 0, {
      expected: [{ header: step(waveform), sentAt: 700 }],
    }).push(heard);
    expect(others).toEqual([]);
    expect(frame).toMatchObject({ header: step(waveform), intact: true });
    expect(frame.carrierOffsetHz / SPACING_HZ).toBeCloseTo(offset, 4);
    const taps: [number, number][] = [
      [0, 1],
      [1, -0.2],
    ];
    expect(columnError(waveform, frame.y, 0, taps)).toBeLessThan(1e-3);
  });
});

describe("the finder", () => {
  const { waveform, demodulator } = lab;
  const header = step(waveform);
  const sent = frameOf(waveform, header);

  it("finds a frame at any latency and carrier offset, however the stream is cut", () => {
    const cuts = fc.array(fc.integer({ min: 0, max: 3000 }), { minLength: 1, maxLength: 5 });
    const offsets = fc.double({ min: -6, max: 6, noNaN: true });
    const property = fc.property(fc.nat(9000), offsets, cuts, (latency, offset, lengths) => {
      const heard = through(waveform, sent, { latency, offset, dc: 2, snrDb: 5, seed: latency });
      const reader = new FrameReader(demodulator, 1e12);
      const frames = [];
      for (let at = 0, i = 0; at < heard.length; i++) {
        const length = 2 * (i % 7 === 6 ? 500 : lengths[i % lengths.length]);
        frames.push(...reader.push(heard.subarray(at, at + length)));
        at += length;
      }
      expect(frames.map((frame) => frame.header)).toEqual([header]);
      expect(Math.abs(frames[0].start - 1e12 - latency)).toBeLessThanOrEqual(1);
      expect(frames[0].carrierOffsetHz / SPACING_HZ).toBeCloseTo(offset, 1);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it("recognises the expected frame 8 dB under the noise", () => {
    for (let seed = 0; seed < 40; seed++) {
      const heard = through(waveform, sent, { latency: 300 + 97 * seed, offset: 0.1, dc: 1, snrDb: -8, seed });
      const frames = new FrameReader(demodulator, 0, { expected: [{ header }] }).push(heard);
      expect(frames.map((frame) => frame.intact)).toEqual([true]);
    }
  });

  it("keeps the carrier offset right under two paths of equal strength", () => {
    for (let seed = 0; seed < 30; seed++) {
      const taps = [0, 11].map((delay): [number, () => number] => [delay, () => 1]);
      const heard = through(waveform, sent, { offset: 0.02, snrDb: 20, seed, taps });
      const [frame] = new FrameReader(demodulator, 0).push(heard);
      expect(frame.carrierOffsetHz / SPACING_HZ).toBeCloseTo(0.02, 2);
    }
  });

  it.each([
    [200, 256],
    [50, 64],
  ])("reads %d subcarriers in a room, behind crosstalk of any strength", (subcarriers, symbolSamples) => {
    const { waveform, demodulator } = modem(subcarriers, symbolSamples);
    const header = step(waveform);
    const sent = frameOf(waveform, header);
    for (let seed = 0; seed < 60; seed++) {
      const random = new Random(seed);
      const reach = symbolSamples / 16;
      const direct = 1 + random.below(reach);
      const echoes = [0, 1, 2, 3, 4].map((): [number, number] => [
        direct + 1 + random.below(reach),
        random.between(-0.8, 0.8),
      ]);
      const paths: [number, number][] = [[0, 10 ** random.between(-0.5, 1)], [direct, 1], ...echoes];
      const offset = random.between(-1.2, 1.2);
      const taps = paths.map(([delay, gain]): [number, () => number] => [delay, () => gain]);
      const heard = through(waveform, sent, { offset, snrDb: 30, seed, taps });
      const [frame] = new FrameReader(demodulator, 0, { expected: [{ header, sentAt: 700 }] }).push(heard);
      expect(frame?.intact, `seed ${seed}`).toBe(true);
      expect(frame.carrierOffsetHz / SPACING_HZ, `seed ${seed}`).toBeCloseTo(offset, 2);
      expect(columnError(waveform, frame.y, 0, paths), `seed ${seed}`).toBeLessThan(0.15);
    }
  });

  it("never takes another frame for the expected one", () => {
    let strays = 0;
    for (let serial = 8; serial < 68; serial++) {
      const heard = through(waveform, frameOf(waveform, step(waveform, serial)), { snrDb: 20 - (serial % 30) });
      expect(new FrameReader(demodulator, 0, { expected: [{ header }], onStray: () => strays++ }).push(heard)).toEqual(
        [],
      );
    }
    expect(strays).toBeGreaterThan(40);
  });

  it("finds nothing in noise, silence or NaN, and recovers", () => {
    const reader = new FrameReader(demodulator, 0);
    const noise = new Float32Array(400_000);
    new Random(3).fillNormal(noise, 1);
    for (const junk of [noise, new Float32Array(20_000), new Float32Array(2000).fill(Number.NaN)]) {
      expect(reader.push(junk)).toEqual([]);
    }
    expect(reader.push(through(waveform, sent, { latency: 5000 }))).toHaveLength(1);
  });

  it("notices samples put into or taken from the body", () => {
    const at = 2 * (header.bodyAt + 100);
    for (const [gap, skip] of [
      [5000, 0],
      [2, 0],
      [0, 74],
    ]) {
      const broken = join([sent.subarray(0, at), new Float32Array(gap), sent.subarray(at + skip)]);
      const frames = new FrameReader(demodulator, 0).push(through(waveform, broken, { snrDb: 10 }));
      expect(frames.map((frame) => frame.intact)).toEqual([false]);
    }
  });
});

describe("a frame of many profiles", () => {
  const { waveform, demodulator } = lab;
  const columns = 40;
  const random = new Random(5);
  const reflections = Array.from({ length: columns }, () => random.between(-0.2, 0.2));
  const common = { serial: 1, columns, column: 0, bodyAt: waveform.preambleSamples + 60 };
  const tapsOf = (t: number): [number, number][] => [
    [0, 1],
    [3, reflections[t % columns]],
  ];

  it("follows a slipping sample clock, and keeps the delay of the middle", () => {
    const header: FrameHeader = { ...common, sync: "triggered", symbols: 1, spareSymbols: 0, stepSamples: 300.5 };
    const sent = frameOf(waveform, header);
    const slipAt = (t: number) => 2 * (header.bodyAt + Math.round(t * 300.5) - 20);
    const cuts = [0, slipAt(5), slipAt(12), slipAt(30)];
    const slipping = join(cuts.map((cut, i) => sent.subarray(Math.max(0, cut - 2), cuts[i + 1])));
    const [frame] = new FrameReader(demodulator, 0, { expected: [{ header, sentAt: 700 }] }).push(
      through(waveform, slipping),
    );
    expect(frame.intact).toBe(true);
    for (let t = 0; t < columns; t++) expect(columnError(waveform, frame.y, t, [[2, 1]])).toBeLessThan(1e-3);
  });

  it("refines the carrier offset over the whole frame, and leaves the columns in phase", () => {
    const header: FrameHeader = { ...common, sync: "triggered", symbols: 1, spareSymbols: 0, stepSamples: 900 };
    for (let seed = 0; seed < 5; seed++) {
      const heard = through(waveform, frameOf(waveform, header), { offset: 0.1, snrDb: 0, seed });
      const [{ y, carrierOffsetHz }] = new FrameReader(demodulator, 0).push(heard);
      const column = (t: number) => y.filter((_, i) => (i >> 1) % columns === t);
      const [re, im] = inner(column(0), column(columns - 1));
      expect(carrierOffsetHz / SPACING_HZ).toBeCloseTo(0.1, 3);
      expect(Math.abs(Math.atan2(im, re))).toBeLessThan(0.3);
    }
  });

  it.each([0, 100, 333, 512, 700, 1000])("finds when a free-running panel switches, %d samples in", (phase) => {
    const header: FrameHeader = { ...common, sync: "free", symbols: 1, spareSymbols: 3, stepSamples: 1030 };
    const stepOf = (i: number) => Math.floor((i - header.bodyAt - phase) / 1030) + 10 * columns;
    const settling = (i: number) => stepOf(i) !== stepOf(i - 200);
    const reflection = (i: number) => (settling(i) ? 0 : reflections[stepOf(i) % columns]);
    const heard = through(waveform, frameOf(waveform, header), {
      offset: 0.03,
      taps: [
        [0, () => 1],
        [3, reflection],
      ],
    });
    const [frame] = new FrameReader(demodulator, 0).push(heard);
    const worst = (shift: number) =>
      Math.max(...reflections.map((_, t) => columnError(waveform, frame.y, t, tapsOf(t + shift))));
    expect(Math.min(worst(0), worst(columns - 1))).toBeLessThan(1e-3);
  });
});

describe("a header", () => {
  it("survives the round trip, and no single wrong symbol passes", () => {
    const headers = fc.record({
      sync: fc.constantFrom("triggered" as const, "free" as const),
      serial: fc.nat(65_535),
      columns: fc.integer({ min: 1, max: 65_536 }),
      symbols: fc.integer({ min: 1, max: 256 }),
      spareSymbols: fc.nat(63),
      bodyAt: fc.nat(2 ** 24 - 1),
      column: fc.constant(0),
      stepSamples: fc.float({ min: 8, max: 2 ** 24, noNaN: true }),
    });
    const property = fc.property(headers, fc.integer({ min: 1, max: 15 }), fc.nat(7), (header, bits, at) => {
      const values = encodeHeader(header, bits);
      expect(decodeHeader(values, bits)).toEqual(header);
      expect(decodeHeader(values.with(at, values[at] ^ 1), bits)).toBeUndefined();
    });
    fc.assert(property, { seed: 2 });
  });

  it("keeps the symbols of version 1, so that old recordings open", () => {
    const header = step(lab.waveform);
    expect(encodeHeader(header, 10)).toMatchInlineSnapshot(`
      [
        569,
        420,
        208,
        358,
        859,
        237,
        770,
        335,
        431,
        139,
        424,
        491,
        640,
      ]
    `);
    expect(layoutOf(lab.waveform, header)).toMatchInlineSnapshot(`
      {
        "closingAt": 8768,
        "sampleCount": 9920,
        "silenceAt": 9600,
        "spacing": 512,
        "symbolsPerWindow": 2,
        "windows": 1,
      }
    `);
  });
});

describe("a raw recording", () => {
  const { ofdm, waveform } = lab;
  const input = { ofdm, bs: { position: [1, 1, 0] }, ris: { elements: [2, 2], pitchM: [0.02, 0.02] } };
  const read = async (testbed: object, chunks: Float32Array[]) => {
    const bursts = [];
    for await (const burst of burstsInRecording(testbedSchema.parse(testbed), waveform.sampleRateHz, chunks)) {
      bursts.push(burst);
    }
    return bursts;
  };

  it("gives whole stepped bursts only, with the last try of each column", async () => {
    const sequence = [
      [1, 2, 1], // the end of a burst that began before the recording
      [2, 0, 1], // one that loses a column
      [4, 2, 1],
      [5, 0, 0.5], // a whole one
      [6, 1, 9],
      [8, 1, 0.6],
      [9, 2, 0.7],
      [10, 0, 1], // one that is cut off
    ];
    const chunks = sequence.map(([serial, column, gain]) =>
      through(waveform, frameOf(waveform, step(waveform, serial, column, 3)), { taps: [[0, () => gain]] }),
    );
    const [burst, ...others] = await read(input, chunks);
    expect(others).toEqual([]);
    expect(burst).toMatchObject({ columns: 3, sync: "confirmed", startSample: (3 * chunks[0].length) / 2 + 700 });
    expect(burst.columnTimesS[1]).toBeCloseTo(chunks[0].length / waveform.sampleRateHz, 9);
    for (const t of [0, 1, 2]) expect(columnError(waveform, burst.y, t, [[0, 0.5 + t / 10]])).toBeLessThan(1e-3);
  });

  it("is refused on a bench that hops", async () => {
    const hopping = { ...input, ofdm: { ...ofdm, hopsHz: [4.99e9, 5.01e9] } };
    await expect(read(hopping, [])).rejects.toThrow(/on which carrier/);
  });

  it("is refused where delays must be absolute", async () => {
    await expect(read({ ...input, clock: { biasS: 0 } }, [])).rejects.toThrow(/Remove clock.biasS/);
  });
});
