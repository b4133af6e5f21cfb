import { expect, test } from "vitest";
import { Random } from "../../src/dsp/random.js";
import { optimise, readingsPerPass } from "../../src/panel/optimise.js";
import { testbedOf } from "../support/testbeds.js";

const ELEMENTS = [6, 5];
const COUNT = 30;

/** Elements with random channels beside a static path, and a meter that is a little noisy. */
function benchOf(phasesDeg, staticGain) {
  const random = new Random(7);
  const channelsRad = Array.from({ length: COUNT }, () => random.between(0, 2 * Math.PI));
  const phaseOf = (m, state) => channelsRad[m] + (phasesDeg[state] * Math.PI) / 180;
  const powerDbOf = (pattern) => {
    const sum = (part) => pattern.reduce((total, state, m) => total + part(phaseOf(m, state)), 0);
    return 20 * Math.log10(Math.hypot(staticGain + sum(Math.cos), sum(Math.sin)));
  };
  // The best pattern turns every element as near as it can to one common phase.
  const toward = (rad) =>
    channelsRad.map((_, m) => {
      const along = phasesDeg.map((_, state) => Math.cos(phaseOf(m, state) - rad));
      return along.indexOf(Math.max(...along));
    });
  const bestDb = Math.max(...Array.from({ length: 360 }, (_, deg) => powerDbOf(toward((deg * Math.PI) / 180))));
  const meter = {
    testbed: testbedOf("small", { ris: { elements: ELEMENTS } }),
    reflections: [{ states: phasesDeg.map((phaseDeg) => ({ magnitude: 1, phaseDeg })) }],
    read: async (pattern) => ({ powerDb: powerDbOf([...pattern]) + random.between(-0.02, 0.02) }),
  };
  return { meter, powerDbOf, bestDb };
}

test.each([
  ["two states and a strong direct path", [0, 170], 100],
  ["two states and no direct path", [0, 170], 0],
  ["four states, not in order of phase", [0, 180, 90, 270], 20],
  ["eight states and no direct path", [0, 45, 90, 135, 180, 225, 270, 315], 0],
])("with %s it comes within 1 dB of the best pattern", async (_, phasesDeg, staticGain) => {
  const { meter, powerDbOf, bestDb } = benchOf(phasesDeg, staticGain);
  const off = new Uint8Array(COUNT);
  const passes = [];
  const { pattern } = await optimise(meter, off, (pass) => passes.push(pass));
  const [gainDb, mostDb] = [powerDbOf([...pattern]), bestDb].map((db) => db - powerDbOf([...off]));
  expect(gainDb).toBeGreaterThan(Math.max(mostDb - 1, 0.9 * mostDb));
  expect(passes.filter((pass) => pass === 1)).toHaveLength(readingsPerPass(meter));
});
