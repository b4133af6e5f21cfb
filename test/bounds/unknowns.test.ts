import { inverse, Matrix, QrDecomposition } from "ml-matrix";
import { expect, it } from "vitest";
import { boundsAt } from "../../src/bounds/bounds.js";
import { Random } from "../../src/dsp/random.js";
import { offsetHz } from "../../src/model/band.js";
import { benchOf, narrowedTo } from "../../src/model/bench.js";
import { linkTo } from "../../src/model/link.js";
import { detoursM } from "../../src/model/panel.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { testbedSchema } from "../../src/model/testbed/index.js";

const PANEL = { elements: [3, 3], pitchM: [0.03, 0.03] };
const SIDE = {
  ...PANEL,
  position: [-2, 2, 0.3],
  rotation: [
    [0, -1, 0],
    [1, 0, 0],
    [0, 0, 1],
  ],
};
const OFDM = { carrierHz: 5.5e9, subcarriers: 8, spacingHz: 3e6 };
const HOPS = { ...OFDM, hopsHz: [5.4e9, 5.5e9, 5.6e9] };
const [RECEIVER, COLUMNS] = [[-0.6, 1.2, -0.3], 8];

function benchWith({ ofdm = OFDM, panels = [PANEL], ...more }) {
  const testbed = testbedSchema.parse({ ofdm, bs: { position: [2, 2, 0.4] }, panels, ...more });
  const segments = benchOf(testbed).carriersHz.map((carrierHz, hop) => ({
    carrierHz,
    profiles: panels.map((_, panel) => randomProfiles(new Random(hop, panel), COLUMNS, [3, 3])),
  }));
  return { testbed, segments };
}

/** Y without noise, element by element. `value` gives each unknown by its name, and 0 is the truth. */
function signal({ testbed, segments }, value, direct) {
  const position = RECEIVER.map((at, axis) => at + value("xyz"[axis]));
  const radPerHzM = (2 * Math.PI) / testbed.speedOfLight;
  return segments.flatMap(({ carrierHz, profiles }, hop) => {
    const paths = profiles.map((_, panel) => {
      const alone = narrowedTo(testbed, panel, carrierHz);
      return { ...linkTo(alone, position), gains: linkTo(alone, RECEIVER), detours: detoursM(alone, position) };
    });
    return Array.from({ length: OFDM.subcarriers * COLUMNS }, (_, at) => {
      const [hz, t] = [carrierHz + offsetHz(testbed, Math.floor(at / COLUMNS)), at % COLUMNS];
      const own = (kind) =>
        value(`hop ${hop} ${kind}`) + value(`column ${hop} ${t} ${kind}`) + t * value(`drift ${kind}`);
      const term = (name, size, lengthM, rad = 0) => [
        size * Math.exp(value(`${name} gain`) + own("gain")),
        rad +
          value(`${name} phase`) +
          own("phase") -
          radPerHzM * (hz - OFDM.carrierHz - offsetHz(testbed, 0)) * (lengthM + value("bias") + own("timing")),
      ];
      const terms = paths.flatMap(({ gains, reflectedM, detours }, panel) =>
        [...detours].map((detourM, m) => {
          const [re, im] = profiles[panel].values.subarray(2 * (9 * t + m));
          return term(`panel ${panel}`, gains.reflectedGain, reflectedM, Math.atan2(im, re) - radPerHzM * hz * detourM);
        }),
      );
      if (direct) terms.push(term("direct", paths[0].gains.directGain, paths[0].directM));
      return [Math.cos, Math.sin].map((part) => terms.reduce((sum, [size, rad]) => sum + size * part(rad), 0));
    }).flat();
  });
}

/** The position error bound from central differences, with every unknown written out. */
function numericPebM(bench, others, direct = true) {
  const paths = [...(direct ? ["direct"] : []), ...bench.segments[0].profiles.map((_, panel) => `panel ${panel}`)];
  const names = ["x", "y", "z", ...paths.flatMap((path) => [`${path} gain`, `${path} phase`]), ...others];
  const slopes = names.map((name) => {
    const [above, below] = [1e-5, -1e-5].map((step) => signal(bench, (other) => (other === name ? step : 0), direct));
    return above.map((value, i) => (value - below[i]) / 2e-5);
  });
  const root = inverse(new QrDecomposition(new Matrix(slopes).transpose()).upperTriangularMatrix);
  return root.subMatrixRow([0, 1, 2]).norm() / Math.SQRT2;
}

const ofHops = (...kinds) => [1, 2].flatMap((hop) => kinds.map((kind) => `hop ${hop} ${kind}`));
const ofColumns = (hops, ...kinds) =>
  hops.flatMap((hop) => [1, 2, 3, 4, 5, 6, 7].flatMap((t) => kinds.map((kind) => `column ${hop} ${t} ${kind}`)));
const expectNear = (found, expected) => expect(found / expected).toBeCloseTo(1, 2);

it("a stepped burst counts each column's phase and timing, beside a paper's bound that does not", () => {
  const bench = benchWith({});
  const { pebM, switching } = boundsAt(bench.testbed, bench.segments, RECEIVER, { sync: "confirmed" });
  expectNear(pebM, numericPebM(bench, ["bias"]));
  expectNear(switching.pebM, numericPebM(bench, ["bias", ...ofColumns([0], "phase", "timing")]));
  expectNear(switching.freeGainPebM, numericPebM(bench, ["bias", ...ofColumns([0], "gain", "phase", "timing")]));
  expect(switching.pebM).toBeGreaterThan(1.2 * pebM);
});

it("a sequenced burst counts a drift in phase and timing, and one with a shared clock nothing", () => {
  const bench = benchWith({});
  const { switching } = boundsAt(bench.testbed, bench.segments, RECEIVER, { sync: "triggered" });
  expectNear(switching.pebM, numericPebM(bench, ["bias", "drift phase", "drift timing"]));
  const shared = benchWith({ clock: { biasS: 0 } });
  const bounds = boundsAt(shared.testbed, shared.segments, RECEIVER, { sync: "confirmed" });
  expect(bounds.switching.pebM).toBe(bounds.pebM);
});

it("each hop has its own gain, phase and timing, and keeps its timing with a shared clock", () => {
  const bench = benchWith({ ofdm: HOPS });
  const hops = ["bias", ...ofHops("gain", "phase", "timing")];
  const { pebM, switching } = boundsAt(bench.testbed, bench.segments, RECEIVER, { sync: "confirmed" });
  expectNear(pebM, numericPebM(bench, hops));
  expectNear(switching.pebM, numericPebM(bench, [...hops, ...ofColumns([0, 1, 2], "phase", "timing")]));
  const shared = benchWith({ ofdm: HOPS, clock: { biasS: 0 } });
  expectNear(boundsAt(shared.testbed, shared.segments, RECEIVER).pebM, numericPebM(shared, ofHops("gain", "phase")));
});

it.each([true, false])("two panels switch at once, with the direct path %s", (direct) => {
  const bench = benchWith({ panels: [PANEL, SIDE] });
  expectNear(boundsAt(bench.testbed, bench.segments, RECEIVER, { direct }).pebM, numericPebM(bench, ["bias"], direct));
});

it("a panel that faces away from the receiver adds nothing", () => {
  const { testbed, segments } = benchWith({ panels: [PANEL, SIDE] });
  const behindSide = [-2.5, 1.2, -0.3];
  const alone = boundsAt(narrowedTo(testbed, 0), segments[0].profiles[0], behindSide);
  expect(boundsAt(testbed, segments, behindSide).pebM / alone.pebM).toBeCloseTo(1, 6);
});
