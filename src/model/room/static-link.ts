import { offsetHz } from "../band.js";
import type { Vec3 } from "../geometry.js";
import type { Testbed } from "../testbed/index.js";
import type { Surroundings } from "./layout.js";
import { passage, peopleEchoes, type Ray, roomEchoes, shadeOf } from "./rays.js";

/** Adds gain·exp(−j2π f·excessM/c) on each of the testbed's subcarriers. */
export function addDelayed(
  out: Float64Array,
  testbed: Testbed,
  { gain, excessM }: Pick<Ray, "gain" | "excessM">,
): void {
  const radPerHz = (-2 * Math.PI * excessM) / testbed.speedOfLight;
  const firstRad = radPerHz * (testbed.ofdm.carrierHz + offsetHz(testbed, 0));
  const stepCos = Math.cos(radPerHz * testbed.ofdm.spacingHz);
  const stepSin = Math.sin(radPerHz * testbed.ofdm.spacingHz);
  let re = gain * Math.cos(firstRad);
  let im = gain * Math.sin(firstRad);
  for (let i = 0; i < out.length; i += 2) {
    out[i] += re;
    out[i + 1] += im;
    const turned = re * stepCos - im * stepSin;
    im = re * stepSin + im * stepCos;
    re = turned;
  }
}

/** All the ways from transmitter to receiver that miss the panels, on one carrier. */
export class StaticLink {
  /** Relative to the direct path in free space, [N] complex as (re, im) pairs. */
  readonly response: Float64Array;
  private readonly echoes: Float64Array;
  private receiver?: Vec3;

  constructor(
    private readonly testbed: Testbed,
    private readonly surroundings: Surroundings,
  ) {
    this.response = new Float64Array(2 * testbed.ofdm.subcarriers);
    this.echoes = new Float64Array(this.response.length);
  }

  /** The room's echoes are kept for as long as `receiver` is the same object. */
  aim(receiver: Vec3, people: readonly Vec3[]): void {
    const { testbed, echoes, response } = this;
    const { room, reachM } = this.surroundings;
    const { bs, sim } = testbed;
    const addAll = (out: Float64Array, rays: readonly Ray[]): void => {
      for (const ray of rays) if (ray.excessM <= reachM && ray.gain !== 0) addDelayed(out, testbed, ray);
    };
    if (receiver !== this.receiver) addAll(echoes.fill(0), roomEchoes(room, bs.position, receiver));
    this.receiver = receiver;
    response.set(echoes);
    addAll(response, peopleEchoes(room, people, bs.position, receiver));
    if (!sim.directPath) return;
    const direct = passage(room, bs.position, receiver) * shadeOf(people, bs.position, receiver);
    for (let i = 0; i < response.length; i += 2) response[i] += direct;
  }
}
