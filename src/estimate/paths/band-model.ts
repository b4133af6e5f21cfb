import { addScaled, multiply, weighted } from "../../dsp/complex.js";
import { type BandNodes, bandNodes } from "../../model/band.js";
import type { Testbed } from "../../model/testbed/index.js";
import type { DecimatedChannel } from "../preprocess/decimated-channel.js";
import type { LoadedPanel } from "./loaded-panel.js";
import { COARSE_ERROR, type Wavefront } from "./panel-model.js";

/** Σᵢ shapeᵢ·byProfileᵢᵀ, with [B] and [T] complex. */
export type BandResponse = readonly { readonly shape: Float64Array; readonly byProfile: Float64Array }[];

export interface Responses {
  readonly wavefront: Wavefront;
  readonly values: BandResponse;
  /** By cosX, cosZ and curvature. Empty for an unknown that is not sensed. */
  readonly slopes: readonly BandResponse[];
  /** These span the shapes, and their derivatives by delay. */
  readonly span: readonly Float64Array[];
  /** The response to what does not depend on the state, [B] complex. */
  readonly unswitched?: Float64Array;
}

/** Up to this much squint at the band's edge, derivatives at the carrier serve the whole band, at a cost of 1.5%. */
const MILD_SQUINT_RAD = 0.5;
/** Each leg of a detour is at most the way from the centre to a corner. */
const MOST_DETOUR_RADII = 2;
/** With a tolerance of 5/√SNR, coarse profiles then add at most 1% to the noise. */
const FINE_MARGIN = 50;

/** The panel's response over the decimated band, at as few Chebyshev nodes as its squint and the signal's strength need. */
export class BandModel {
  private readonly band: Testbed;
  private readonly nu: Float64Array;
  private last?: Responses;

  /** @param unknowns those of 1 (cosX), 2 (cosZ) and 3 (curvature) that the panel senses */
  constructor(
    private readonly panel: LoadedPanel,
    { gate: { rows, blockLength, firstSubcarrier }, nu }: DecimatedChannel,
    private readonly unknowns: readonly number[],
  ) {
    const { testbed } = panel;
    const { carrierHz, subcarriers, spacingHz } = testbed.ofdm;
    const offCentreHz = (firstSubcarrier + (rows * blockLength - subcarriers) / 2) * spacingHz;
    const ofdm = {
      carrierHz: carrierHz + (testbed.wavefront === "plane" ? 0 : offCentreHz),
      subcarriers: rows,
      spacingHz: blockLength * spacingHz,
    };
    this.nu = nu;
    this.band = { ...testbed, ofdm };
  }

  /** @param tolerance the relative error that may be left at the band's edge */
  responses({ cosX, cosZ, curvature }: Wavefront, tolerance: number): Responses {
    const { last, unknowns } = this;
    if (last?.wavefront.cosX === cosX && last.wavefront.cosZ === cosZ && last.wavefront.curvature === curvature)
      return last;
    const wavefront = { cosX, cosZ, curvature };
    const { model, planes, offset } = this.panel;
    // A fit that strays beyond the real directions must not ask for ever more nodes.
    const longestM = Math.min(MOST_DETOUR_RADII * model.radiusM, ...planes.map((plane) => plane.model.aim(wavefront)));
    const nodes = bandNodes(this.band, longestM, Math.max(3e-4, Math.min(0.1, tolerance || 0.1)));
    const atCarrier = bandNodes(this.band, longestM, MILD_SQUINT_RAD);
    const slopeNodes = atCarrier.frequenciesHz.length === 1 ? atCarrier : nodes;
    const forValues = nodes.frequenciesHz.map((hz) => [hz, 0] as const);
    const forSlopes = slopeNodes.frequenciesHz.flatMap((hz) => unknowns.map((by) => [hz, by] as const));
    const terms = planes.map(({ model, weights }) => {
      const slopes = model.respond([...forValues, ...forSlopes]);
      const values = slopes.splice(0, forValues.length);
      // The profiles' rounding errors are independent from column to column, and average out.
      if (tolerance < (FINE_MARGIN * COARSE_ERROR) / Math.sqrt(model.symbols)) {
        for (const [k, fine] of model.respond(forValues, "fine").entries()) addScaled(values[k], fine, 1, 0);
      }
      const slopesBy = (by: number): Float64Array[] => slopes.filter((_, i) => forSlopes[i][1] === by);
      return [overBand(nodes, values, weights), ...[1, 2, 3].map((by) => overBand(slopeNodes, slopesBy(by), weights))];
    });
    const [values, ...slopes] = [0, 1, 2, 3].map((by) => terms.flatMap((plane) => plane[by]));
    const span = terms.flatMap(([plane]) => [...plane.map(({ shape }) => shape), weighted(plane[0].shape, this.nu)]);
    const totals = (): Float64Array[] => nodes.frequenciesHz.map((hz) => Float64Array.from(model.total(hz)));
    const unswitched =
      offset &&
      overBand(nodes, totals(), offset).reduce<Float64Array>(
        (all, { shape, byProfile }) => addScaled(all, shape, byProfile[0], byProfile[1]),
        new Float64Array(offset.length),
      );
    this.last = { wavefront, values, slopes, span, unswitched };
    return this.last;
  }
}

/** @param weights of a dispersive panel's plane, [B] complex */
function overBand(nodes: BandNodes, atNodes: readonly Float64Array[], weights?: Float64Array): BandResponse {
  return atNodes.map((byProfile, k) => {
    const shape = new Float64Array((2 * nodes.weights.length) / atNodes.length);
    for (let b = 0; 2 * b < shape.length; b++) shape[2 * b] = nodes.weights[b * atNodes.length + k];
    return { shape: weights ? multiply(shape, shape, weights) : shape, byProfile };
  });
}
