import { Random } from "../../src/dsp/random.js";
import { benchOf, mapPanels, narrowedTo } from "../../src/model/bench.js";
import { isTimed } from "../../src/model/clock.js";
import { InputError } from "../../src/model/errors.js";
import { add } from "../../src/model/geometry.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import type { RadioEnd } from "../../src/model/testbed/radio.js";
import { turned } from "./panel.js";

const CARRIER_OFFSET_HZ = 1500;
/** The temperature-compensated crystal of a B210 is rated to this. */
const FREE_OSCILLATOR_PPM = 2;

/** The place of `name` among these, for a message about `key`. */
export function indexNamed(named: readonly { readonly name: string }[], name: string, key: string): number {
  const index = named.findIndex((each) => each.name === name);
  if (index >= 0) return index;
  const names = named.map((each) => JSON.stringify(each.name)).join(", ");
  const remedy = names ? `It has ${names}.` : "Add the list receivers, or use the keys of sim itself.";
  throw new InputError("BAD_VALUE", `${key} names ${JSON.stringify(name)}, which this bench does not have.`, remedy);
}

/** The geometry as it really is. */
export function trueTestbed(testbed: Testbed): Testbed {
  const { bs, sim } = testbed;
  const { panels } = benchOf(testbed);
  for (const name of Object.keys(sim.panels ?? {})) indexNamed(panels, name, "sim.panels");
  for (const name of Object.keys(sim.receivers ?? {})) indexNamed(testbed.receivers ?? [], name, "sim.receivers");
  return mapPanels({ ...testbed, bs: { position: sim.bsPosition ?? bs.position } }, (ris, index) => {
    const { turnDeg = index ? undefined : sim.panelTurnDeg, shiftM = [0, 0, 0] } =
      sim.panels?.[panels[index].name] ?? {};
    return { ...turned(ris, turnDeg), position: add(ris.position, shiftM) };
  });
}

/** The truth of one panel. The flaws that `sim` lists by element and by state are the first one's. */
export function truePanel(truth: Testbed, index: number): Testbed {
  const flawless = { reflections: undefined, mirrored: undefined, dead: [], stuck: [], reversed: [] };
  return { ...narrowedTo(truth, index), sim: { ...truth.sim, ...(index > 0 && flawless) } };
}

/** A seed for each of several parts. The first has the run's own. */
export const seedFor = (seed: number, index: number): number => (index ? new Random(seed, index).below(2 ** 31) : seed);

/** A receiver's oscillator, beside the transmitter's. */
export interface Oscillator {
  /** Whether it runs on by itself, so that the bench's time does not follow its samples. */
  readonly free: boolean;
  biasAt(timeS: number): number;
  offsetAt(carrierHz: number): number;
}

export function oscillatorOf(testbed: Testbed, { name, reference = "internal" }: RadioEnd, random: Random): Oscillator {
  const { sim, clock, ofdm } = testbed;
  const own = name === undefined ? undefined : sim.receivers?.[name];
  const shared = clock.biasS !== undefined;
  const biasS = own?.clockBiasS ?? sim.clockBiasS ?? clock.biasS ?? random.uniform() / ofdm.spacingHz;
  if (name === undefined) {
    return {
      free: false,
      biasAt: (timeS) => biasS + (shared ? 0 : 1e-6 * sim.clockDriftPpm * timeS),
      offsetAt: () => sim.carrierOffsetHz ?? (shared ? 0 : CARRIER_OFFSET_HZ),
    };
  }
  const locked = shared || reference !== "internal";
  const error = 1e-6 * (own?.oscillatorPpm ?? (locked ? 0 : FREE_OSCILLATOR_PPM * random.between(-1, 1)));
  return {
    free: !isTimed(testbed),
    biasAt: (timeS) => biasS + error * timeS,
    offsetAt: (carrierHz) => sim.carrierOffsetHz ?? -error * carrierHz,
  };
}
