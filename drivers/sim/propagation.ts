import { wavelengthM } from "../../src/model/band.js";
import { distance, type Vec3 } from "../../src/model/geometry.js";
import { linkTo } from "../../src/model/link.js";
import type { Surroundings } from "../../src/model/room/layout.js";
import { PanelLink, type PanelNodes, panelNodes } from "../../src/model/room/panel-link.js";
import { StaticLink } from "../../src/model/room/static-link.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import type { SimPanel, Stance } from "./panel.js";

/** The wavefronts are worked out anew once the receiver has moved by this share of its distance. */
const STILL_SHARE = 1e-5;
/** Echoes, which cost more, once it or a person has moved by this share of a wavelength. */
const STILL_WAVELENGTHS = 1 / 300;
/** Each carrier's rays are kept until they hold this many values in all, at 48 bytes each. */
const MOST_KEPT_VALUES = 2 ** 21;

/** What a panel shows: `pattern`, or half-way there from `settlingFrom`. */
export interface Shown {
  readonly pattern: Uint8Array;
  readonly settlingFrom?: Uint8Array;
}

/** Where the receiver and the people were when the rays were traced. */
interface Aim {
  readonly receiver: Vec3;
  readonly people: readonly Vec3[];
}

/** A link with what it was last worked out for. */
interface Traced<Link> {
  readonly link: Link;
  aim?: Aim;
}

interface Band {
  readonly direct: Traced<StaticLink>;
  readonly panels: (Traced<PanelLink> & { readonly ris: Stance["ris"] })[];
}

interface Turn {
  readonly gain: number;
  readonly phaseRad: number;
  /** What the receiver's clock adds to every delay. */
  readonly biasS: number;
}

/**
 * The paths to one receiver on the bins of a transform, from the lowest up:
 *
 *   P(f) = g_b s(f) exp(−j2π f τ_b) + Σ g_r u(f) exp(−j2π f τ_r) + crosstalk
 *
 * with the static response s and each panel's u, which change slowly, and the delays of the straight paths.
 */
export class Propagation {
  readonly crosstalkGain: number;
  private readonly nodes: readonly PanelNodes[];
  private readonly bands = new Map<number, Band>();
  private readonly mostBands: number;
  /** Each panel's u, and what it stands for. */
  private readonly reflected: { readonly response: Float64Array; link?: PanelLink; aim?: Aim; shown?: Shown }[];
  private readonly flat: Float64Array;
  private direct: Float64Array;
  private stances: readonly Stance[] = [];
  private carrierHz = 0;
  private aim?: Aim;

  /** @param start where the direct path is as strong as `sim.crosstalk` supposes */
  constructor(
    private readonly truth: Testbed,
    private readonly panels: readonly SimPanel[],
    private readonly surroundings: Surroundings,
    private readonly grid: { readonly bins: number; readonly sampleRateHz: number },
    start: Vec3,
  ) {
    const { crosstalk } = truth.sim;
    this.crosstalkGain = crosstalk ? 10 ** (crosstalk.levelDb / 20) * linkTo(truth, start).directGain : 0;
    this.nodes = panels.map(({ usual }) => panelNodes(this.onBins(truth.ofdm.carrierHz, usual.ris), surroundings));
    const values = panels.map(
      ({ usual: { ris } }, p) => ris.elements[0] * ris.elements[1] * this.nodes[p].offsetsHz.length,
    );
    this.mostBands = MOST_KEPT_VALUES / values.reduce((sum, count) => sum + count);
    this.flat = Float64Array.from({ length: 2 * (grid.bins + 1) }, (_, i) => 1 - (i % 2));
    this.direct = this.flat;
    this.reflected = panels.map(() => ({ response: new Float64Array(this.flat.length) }));
  }

  /** Works out s and each u, as far as anything has changed. */
  show(carrierHz: number, stances: readonly Stance[], shown: readonly Shown[], receiver: Vec3, timeS: number): void {
    const aim = this.aimAt(receiver, timeS);
    const band = this.bandAt(carrierHz);
    const aimed = <Link extends StaticLink | PanelLink>(traced: Traced<Link>): Link => {
      if (traced.aim !== aim) traced.link.aim(aim.receiver, aim.people);
      traced.aim = aim;
      return traced.link;
    };
    [this.carrierHz, this.stances, this.direct] = [carrierHz, stances, aimed(band.direct).response];
    for (const [p, { reflections, statesOf }] of this.panels.entries()) {
      const [{ ris }, { pattern, settlingFrom }, last] = [stances[p], shown[p], this.reflected[p]];
      if (band.panels[p]?.ris !== ris) {
        band.panels[p] = {
          ris,
          link: new PanelLink(this.onBins(carrierHz, ris), this.surroundings, this.nodes[p], reflections),
        };
      }
      const link = aimed(band.panels[p]);
      if (last.link === link && last.aim === aim && last.shown === shown[p]) continue;
      Object.assign(last, { link, aim, shown: shown[p] });
      link.addResponse(last.response.fill(0), statesOf(pattern), settlingFrom ? 0.5 : 1);
      if (settlingFrom) link.addResponse(last.response, statesOf(settlingFrom), 0.5);
    }
  }

  /** Writes P under what was last shown, [bins] complex as (re, im) pairs. */
  write(out: Float64Array, receiver: Vec3, turn: Turn): void {
    const { speedOfLight, sim } = this.truth;
    const ofdm = { ...this.truth.ofdm, carrierHz: this.carrierHz };
    out.fill(0);
    for (const [p, { ris, gain }] of this.stances.entries()) {
      const link = linkTo({ ...this.truth, ofdm, ris }, receiver);
      if (p === 0) this.addPath(out, this.direct, link.directGain, link.directM / speedOfLight, turn);
      const delayS = link.reflectedM / speedOfLight + sim.panelDelayS;
      this.addPath(out, this.reflected[p].response, gain * link.reflectedGain, delayS, turn);
    }
    if (sim.crosstalk) this.addPath(out, this.flat, this.crosstalkGain, -sim.crosstalk.cableS, turn);
  }

  private addPath(out: Float64Array, response: Float64Array, gain: number, delayS: number, turn: Turn): void {
    const { bins, sampleRateHz } = this.grid;
    const lowestRad =
      turn.phaseRad - 2 * Math.PI * (this.carrierHz * delayS - (sampleRateHz / 2) * (delayS + turn.biasS));
    const stepRad = (-2 * Math.PI * sampleRateHz * (delayS + turn.biasS)) / bins;
    const stepCos = Math.cos(stepRad);
    const stepSin = Math.sin(stepRad);
    let re = gain * turn.gain * Math.cos(lowestRad);
    let im = gain * turn.gain * Math.sin(lowestRad);
    for (let i = 0; i < out.length; i += 2) {
      out[i] += re * response[i] - im * response[i + 1];
      out[i + 1] += re * response[i + 1] + im * response[i];
      const turned = re * stepCos - im * stepSin;
      im = re * stepSin + im * stepCos;
      re = turned;
    }
  }

  /** A testbed whose subcarriers are the bins, and one more so that the carrier is the middle. */
  private onBins(carrierHz: number, ris = this.truth.ris): Testbed {
    const { bins, sampleRateHz } = this.grid;
    return { ...this.truth, ris, ofdm: { carrierHz, subcarriers: bins + 1, spacingHz: sampleRateHz / bins } };
  }

  private bandAt(carrierHz: number): Band {
    const kept = this.bands.get(carrierHz);
    if (kept) return kept;
    const band = { direct: { link: new StaticLink(this.onBins(carrierHz), this.surroundings) }, panels: [] };
    if (this.bands.size > this.mostBands) this.bands.clear();
    this.bands.set(carrierHz, band);
    return band;
  }

  private aimAt(receiver: Vec3, timeS: number): Aim {
    const { aim, truth, surroundings } = this;
    const people = surroundings.peopleAt(timeS);
    const echoM = STILL_WAVELENGTHS * wavelengthM(truth);
    const stillM = surroundings.room ? echoM : STILL_SHARE * distance(receiver, truth.ris.position);
    const stayed = aim && distance(aim.receiver, receiver) < stillM;
    if (stayed && people.every((chest, i) => distance(chest, aim.people[i]) < echoM)) return aim;
    this.aim = { receiver: stayed ? aim.receiver : receiver, people };
    return this.aim;
  }
}
