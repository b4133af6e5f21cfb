import { InputError } from "../../src/model/errors.js";
import { multiply, radians, rotationOf, scale, type Vec3 } from "../../src/model/geometry.js";
import { flatReflections, type Reflections, reflectionsAt } from "../../src/model/reflections.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import type { BoardDescription } from "../ris/index.js";
import { createSimBoard, type Latch, type SimBoard } from "./boards/index.js";

/** An Open Source RIS's update: 5.9 ms on the wire, then the shift and the reply. */
const STEPPED_COMMAND_S = 0.0063;

type Ris = Testbed["ris"];

export const turned = (ris: Ris, turnDeg: Vec3 = [0, 0, 0]): Ris => ({
  ...ris,
  rotation: multiply(rotationOf(scale(turnDeg, radians(1))), ris.rotation),
});

/** `sim.reflections` hold at the carrier. Across the band they change as the declared ones do. */
function trueReflections({ sim, ofdm }: Testbed, declared: Reflections): Reflections {
  if (!sim.reflections) return declared;
  if (sim.reflections.length !== declared[0].states.length) {
    throw new InputError(
      "BAD_VALUE",
      `sim.reflections has ${sim.reflections.length} states, and the board has ${declared[0].states.length}.`,
      "Give one [magnitude, degrees] for each state.",
    );
  }
  const { reflections } = sim;
  const [{ states: atCarrier }] = flatReflections(reflectionsAt(declared, ofdm.carrierHz));
  return declared.map(({ frequencyHz, states }) => ({
    frequencyHz,
    states: states.map(({ magnitude, phaseDeg }, s) => ({
      magnitude: reflections[s][0] * (atCarrier[s].magnitude > 0 ? magnitude / atCarrier[s].magnitude : 1),
      phaseDeg: reflections[s][1] + phaseDeg - atCarrier[s].phaseDeg,
    })),
  }));
}

function indicesOf({ sim, ris }: Testbed, key: "dead" | "stuck" | "reversed"): number[] {
  const [nx, nz] = ris.elements;
  return sim[key].map(([i, k]) => {
    if (i < nx && k < nz) return i * nz + k;
    throw new InputError(
      "BAD_VALUE",
      `sim.${key} names element [${i}, ${k}], and the panel has ${nx} × ${nz}.`,
      "Count each from 0.",
    );
  });
}

/** The states that the elements take when told a pattern. A dead one takes a state that does not exist. */
function wiringOf(truth: Testbed, states: number): (pattern: Uint8Array) => Uint8Array | Uint16Array {
  const [nx, nz] = truth.ris.elements;
  const { mirrored } = truth.sim;
  const [dead, stuck, reversed] = (["dead", "stuck", "reversed"] as const).map((key) => indicesOf(truth, key));
  if (!mirrored && dead.length + stuck.length + reversed.length === 0) return (pattern) => pattern;
  const flip = (index: number, count: number, axis: string): number =>
    mirrored === axis || mirrored === "both" ? count - 1 - index : index;
  const source = Int32Array.from(
    { length: nx * nz },
    (_, m) => flip(Math.floor(m / nz), nx, "columns") * nz + flip(m % nz, nz, "rows"),
  );
  return (pattern) => {
    const taken = new Uint16Array(source.length);
    for (let m = 0; m < source.length; m++) taken[m] = pattern[source[m]];
    for (const m of reversed) taken[m] = states - 1 - pattern[source[m]];
    for (const m of stuck) taken[m] = 0;
    for (const m of dead) taken[m] = states;
    return taken;
  };
}

/** How a panel stands, which a fault can change for a while. */
export interface Stance {
  readonly ris: Ris;
  /** What is left of its reflection. */
  readonly gain: number;
}

/** A panel as it really is: its board's twin, its pose, its wiring and what it reflects. */
export class SimPanel {
  readonly board: SimBoard;
  readonly reflections: Reflections;
  readonly statesOf: ReturnType<typeof wiringOf>;
  readonly settleS: number;
  /** How long the board takes over a command to set a pattern. */
  readonly commandS: number;
  readonly usual: Stance;
  stance: Stance;
  /** The last two, so that the panel can still be settling from one to the other. */
  latches: readonly Latch[];

  /** @param truth of this panel alone */
  constructor(
    readonly name: string,
    readonly truth: Testbed,
    description: BoardDescription,
    seed: number,
  ) {
    const { ris, sim } = truth;
    this.board = createSimBoard(description, seed, sim.panels?.[name]?.stepError ?? sim.stepError);
    this.reflections = trueReflections(truth, description.reflection);
    this.statesOf = wiringOf(truth, description.reflection[0].states.length);
    this.settleS = description.settleS;
    this.commandS = ["sequencer", "ft232h"].includes(description.transport.kind) ? 0 : STEPPED_COMMAND_S;
    this.usual = { ris, gain: 10 ** (-(sim.panels?.[name]?.lossDb ?? 0) / 20) };
    this.stance = this.usual;
    this.latches = [0, 1].map(() => ({ atS: -1, pattern: new Uint8Array(ris.elements[0] * ris.elements[1]) }));
  }

  /** Moves the board's clock on. Returns what it latched, after the two latches before. */
  advance(toS: number): Latch[] {
    const latches = this.latches.concat(this.board.advance(toS));
    this.latches = latches.slice(-2);
    return latches;
  }
}
