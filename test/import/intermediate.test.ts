import { expect, test } from "vitest";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { steppedHeader } from "../../src/ofdm/frame.js";
import { profilesOf } from "../capture/support.js";
import { columnError, frameOf, join, modem, through } from "../ofdm/air.js";
import { encodeSamples } from "./samples.js";
import { lab } from "./support.js";

const { ofdm, waveform } = modem(64, 512);
const RATE_HZ = waveform.sampleRateHz;
const BENCH = { bs: { position: [1, 1, 0] }, ris: { elements: [2, 3], pitchM: [0.02, 0.02] } };

/** A stepped burst of three columns, whose gains are 0.5, 0.6 and 0.7 times `gain`, with its band at `offsetHz`. */
function burst(offsetHz: number, gain = 1) {
  const frames = [0, 1, 2].map((column) => {
    const frame = frameOf(waveform, steppedHeader(waveform, { serial: column, columns: 3, column, symbols: 2 }));
    return through(waveform, frame, { taps: [[0, () => gain * (0.5 + column / 10)]] });
  });
  const samples = join(frames);
  return samples.map((_, i) => {
    const [re, im, rad] = [samples[i & ~1], samples[i | 1], (2 * Math.PI * offsetHz * (i >> 1)) / RATE_HZ];
    return i % 2 ? re * Math.sin(rad) + im * Math.cos(rad) : re * Math.cos(rad) - im * Math.sin(rad);
  });
}

async function imported(parts: [number, Float32Array][], options = {}, datatype = "cf32_le", band: object = ofdm) {
  const { put, run } = lab(testbedSchema.parse({ ...BENCH, ofdm: band }), profilesOf(3));
  const captures = parts.map(([hz, { length }], at) => ({
    "core:sample_start": (at * length) / 2,
    "core:frequency": hz,
  }));
  put("rx.sigmf-data", encodeSamples(join(parts.map(([, samples]) => samples)), "cf32_le"));
  const global = { "core:datatype": datatype, "core:sample_rate": RATE_HZ };
  return run([put("rx.sigmf-meta", JSON.stringify({ global, captures }))], options);
}

function expectGains(y: Float32Array, gain = 1) {
  for (const t of [0, 1, 2]) expect(columnError(waveform, y, t, [[0, gain * (0.5 + t / 10)]])).toBeLessThan(5e-3);
}

test("a radio tuned beside the band needs no flag, and one behind a converter does", async () => {
  expectGains((await imported([[5e9 - 11.03e6, burst(11.03e6)]])).ys[0]);
  expectGains((await imported([[2.8e9, burst(0)]], { intermediate: 2.8e9 })).ys[0]);
  await expect(imported([[2.8e9, burst(0)]])).rejects.toThrow(/taken at 2.8 GHz .*--intermediate/);
});

test("an inverted spectrum is turned back", async () => {
  const inverted = burst(0).map((value, i) => (i % 2 ? -value : value));
  const { ys, notes } = await imported([[0, inverted]]);
  expectGains(ys[0]);
  expect(notes).toEqual([expect.stringContaining("is inverted")]);
});

test.each([10.73e6, 70e6, 90.01e6])("real samples of a band at %d Hz lose their image", async (intermediate) => {
  const real = burst(intermediate).filter((_, i) => i % 2 === 0);
  expectGains((await imported([[0, real]], { intermediate }, "rf32_le")).ys[0]);
});

test("a recording that retunes gives bursts of hops", async () => {
  const band = { ...ofdm, carrierHz: 5.1e9, hopsHz: [5e9, 5.1e9, 5.2e9] };
  const visits = [5.1e9, 5e9, 5.2e9, 5.2e9, 5e9].map((hz, at): [number, Float32Array] => [hz, burst(0, 1 + at / 10)]);
  const { bursts } = await imported(visits, {}, "cf32_le", band);
  expect(bursts.map(({ segments }) => segments.map(({ carrierHz }) => carrierHz))).toEqual([band.hopsHz, [5e9, 5.2e9]]);
  expectGains(bursts[0].segments[0].y, 1.1);
  expect(bursts[0].segments[0].columnTimesS[0]).toBeCloseTo(visits[0][1].length / 2 / RATE_HZ, 7);
  await expect(imported([[0, burst(0)]], {}, "cf32_le", band)).rejects.toThrow("core:frequency");
});
