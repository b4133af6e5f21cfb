import { addScaled } from "../../dsp/complex.js";
import { type BandNodes, bandNodes } from "../../model/band.js";
import type { Testbed } from "../../model/testbed/index.js";
import type { Gate } from "../preprocess/gate.js";
import { COARSE_ERROR, type PanelModel, type Wavefront } from "./panel-model.js";

/** Σᵢ shapeᵢ·byProfileᵢᵀ, with [B] and [T] complex. */
export type BandResponse = readonly { readonly shape: Float64Array; readonly byProfile: Float64Array }[];

export interface Responses {
  readonly wavefront: Wavefront;
  readonly values: BandResponse;
  /** By cosX, cosZ and curvature. Empty for an unknown that is not sensed. */
  readonly slopes: readonly BandResponse[];
  /** Polynomials of this degree span the shapes, and their derivatives by delay. */
  readonly degree: number;
}

/** Up to this much squint at the band's edge, derivatives at the carrier serve the whole band, at a cost of 1.5%. */
const MILD_SQUINT_RAD = 0.5;
/** With a tolerance of 5/√SNR, coarse profiles then add at most 1% to the noise. */
const FINE_MARGIN = 50;

/** The panel's response over the decimated band, at as few Chebyshev nodes as its squint and the signal's strength need. */
export class BandModel {
  private readonly band: Testbed;
  private last?: Responses;

  /** @param unknowns those of 1 (cosX), 2 (cosZ) and 3 (curvature) that the panel senses */
  constructor(
    testbed: Testbed,
    private readonly panel: PanelModel,
    { rows, blockLength, firstSubcarrier }: Gate,
    private readonly unknowns: readonly number[],
  ) {
    const { carrierHz, subcarriers, spacingHz } = testbed.ofdm;
    const offCentreHz = (firstSubcarrier + (rows * blockLength - subcarriers) / 2) * spacingHz;
    const ofdm = {
      carrierHz: carrierHz + (testbed.wavefront === "plane" ? 0 : offCentreHz),
      subcarriers: rows,
      spacingHz: blockLength * spacingHz,
    };
    this.band = { ...testbed, ofdm };
  }

  /** @param tolerance the relative error that may be left at the band's edge */
  responses({ cosX, cosZ, curvature }: Wavefront, tolerance: number): Responses {
    const { last, unknowns } = this;
    if (last?.wavefront.cosX === cosX && last.wavefront.cosZ === cosZ && last.wavefront.curvature === curvature)
      return last;
    const wavefront = { cosX, cosZ, curvature };
    const longestM = this.panel.aim(wavefront);
    const nodes = bandNodes(this.band, longestM, Math.max(3e-4, Math.min(0.1, tolerance || 0.1)));
    const atCarrier = bandNodes(this.band, longestM, MILD_SQUINT_RAD);
    const slopeNodes = atCarrier.frequenciesHz.length === 1 ? atCarrier : nodes;
    const all = this.panel.respond([
      ...nodes.frequenciesHz.map((hz) => [hz, 0] as const),
      ...slopeNodes.frequenciesHz.flatMap((hz) => unknowns.map((by) => [hz, by] as const)),
    ]);
    const values = all.splice(0, nodes.frequenciesHz.length);
    // The profiles' rounding errors are independent from column to column, and average out.
    if (tolerance < (FINE_MARGIN * COARSE_ERROR) / Math.sqrt(this.panel.symbols)) {
      const corrections = this.panel.respond(
        nodes.frequenciesHz.map((hz) => [hz, 0]),
        "fine",
      );
      for (const [k, correction] of corrections.entries()) addScaled(values[k], correction, 1, 0);
    }
    const slopes = [1, 2, 3].map((by) => all.filter((_, i) => unknowns[i % unknowns.length] === by));
    this.last = {
      wavefront,
      values: overBand(nodes, values),
      slopes: slopes.map((slope) => overBand(slopeNodes, slope)),
      degree: values.length,
    };
    return this.last;
  }
}

function overBand({ weights }: BandNodes, atNodes: readonly Float64Array[]): BandResponse {
  return atNodes.map((byProfile, k) => {
    const shape = new Float64Array((2 * weights.length) / atNodes.length);
    for (let b = 0; 2 * b < shape.length; b++) shape[2 * b] = weights[b * atNodes.length + k];
    return { shape, byProfile };
  });
}
