import { type Complexes, peakOffset } from "../../dsp/complex.js";
import { bitReversal, fillTwiddles, workspace } from "../../dsp/kernels.js";
import type { Cosines, DirectionGrid } from "./direction-grid.js";
import type { PanelModel } from "./panel-model.js";

export interface Peak {
  readonly cosines: Cosines;
  /** The energy that this direction explains. */
  readonly energy: number;
  readonly inRegion: boolean;
}

/** What depends only on the codebook and the focus. */
interface Norms {
  readonly focus: Float32Array;
  /** 1/|u|² in each cell, or 0 where no direction exists; and the same for the cells that lead into the region. */
  readonly weights: readonly Float32Array[];
}

/** A peak between grid points, at a delay between grid points, can read this much lower than it is. */
export const GRID_LOSS = 0.45;
const MOST_PEAKS = 12;
/** No real panel follows its model into a null that lies this far below the mean of |u|². */
const NULL_SHARE = 0.01;

/**
 * The energy |u(s)ᴴy|²/|u(s)|² in every direction s at once. The numerator is one 2D FFT of Σₜ conj(yₜ)·Γₜ, and the
 * denominator is fixed by the codebook. Cell (x, z) is at index reversed(z)·size + x.
 */
export class DirectionMap {
  /** Resolution cells that are searched: all, and those that lead into the region. */
  readonly beams: readonly number[];
  private readonly memory;
  private readonly masks: readonly Uint8Array[];
  private readonly zOrder: Int32Array;
  private readonly norms = new Map<number, Norms>();
  private loaded?: Norms;

  constructor(
    private readonly panel: PanelModel,
    private readonly grid: DirectionGrid,
    private readonly shape: readonly [number, number],
    private readonly carrierHz: number,
  ) {
    const [x, z] = grid.axes;
    const cells = x.size * z.size;
    this.memory = workspace({
      ...{ grid: (2 * x.size * panel.elements) / shape[0], turned: 2 * cells, focus: 2 * panel.elements },
      ...{ map: cells, everywhere: cells, inRegion: cells, xTwiddles: 2 * x.size, zTwiddles: 2 * z.size },
      xOrder: x.size,
    });
    const { xTwiddles, zTwiddles, xOrder } = this.memory;
    fillTwiddles(xTwiddles);
    fillTwiddles(zTwiddles);
    new Int32Array(xOrder.buffer, xOrder.byteOffset, x.size).set(bitReversal(x.size));
    this.zOrder = bitReversal(z.size);
    const [exists, reaches] = [new Uint8Array(cells), new Uint8Array(cells)];
    for (let k = 0; k < (z.blind ? 1 : z.size); k++) {
      for (let i = 0; i < (x.blind ? 1 : x.size); i++) {
        const cosX = (i * x.period) / x.size;
        const cosZ = (k * z.period) / z.size;
        if (!grid.exists(cosX, cosZ)) continue;
        const at = this.indexOf(i, k);
        exists[at] = 1;
        reaches[at] = !grid.hasRegion || grid.lobes([cosX, cosZ]).some((lobe) => grid.reaches(lobe)) ? 1 : 0;
      }
    }
    this.masks = grid.hasRegion ? [exists, reaches] : [exists];
    const perCell = (x.blind ? 1 : shape[0] / x.size) * (z.blind ? 1 : shape[1] / z.size);
    this.beams = [exists, reaches].map((mask) => 1 + perCell * mask.reduce((sum, value) => sum + value, 0));
  }

  /** Call when the panel's profiles have changed. */
  forget(): void {
    this.norms.clear();
  }

  /** The highest peaks anywhere, and the highest that lead into the region, down to `atLeast` energy. */
  peaks(y: Complexes, curvature: number, atLeast: number): Peak[] {
    const { map, everywhere, inRegion, turned, kernels } = this.memory;
    const factor = this.transformed(y, curvature);
    const found = new Map<number, Peak>();
    for (const weights of [everywhere, inRegion].slice(0, this.masks.length)) {
      const highest = kernels.weighPowers(map.byteOffset, turned.byteOffset, weights.byteOffset, map.length);
      const level = Math.max(GRID_LOSS * highest, atLeast / factor);
      const next = (from: number): number => kernels.nextAbove(map.byteOffset, from, map.length, level);
      const tops: number[] = [];
      for (let at = next(0); at < map.length; at = next(at + 1)) if (this.isTop(at)) tops.push(at);
      for (const at of tops.sort((a, b) => map[b] - map[a]).slice(0, MOST_PEAKS)) {
        if (!found.has(at))
          found.set(at, { cosines: this.cosinesNear(at), energy: factor * map[at], inRegion: inRegion[at] > 0 });
      }
    }
    return [...found.values()];
  }

  /** The energy in the grid's cell nearest to any direction. Valid until the next search. */
  levels(y: Complexes, curvature: number): (cosX: number, cosZ: number) => number {
    const { map, everywhere, turned, kernels } = this.memory;
    const factor = this.transformed(y, curvature);
    kernels.weighPowers(map.byteOffset, turned.byteOffset, everywhere.byteOffset, map.length);
    const [x, z] = this.grid.axes.map(({ size, period, blind }) => (blind ? 0 : size / period));
    return (cosX, cosZ) => factor * map[this.indexOf(Math.round(cosX * x), Math.round(cosZ * z))];
  }

  private indexOf(i: number, k: number): number {
    const [x, z] = this.grid.axes;
    return this.zOrder[k & (z.size - 1)] * x.size + (i & (x.size - 1));
  }

  private neighbour(at: number, di: number, dk: number): number {
    const { size } = this.grid.axes[0];
    return this.indexOf((at % size) + di, this.zOrder[Math.floor(at / size)] + dk);
  }

  private isTop(at: number): boolean {
    const { map } = this.memory;
    for (let dk = -1; dk <= 1; dk++) {
      for (let di = -1; di <= 1; di++) {
        const other = this.neighbour(at, di, dk);
        if (map[other] > map[at] || (map[other] === map[at] && other < at)) return false;
      }
    }
    return true;
  }

  private cosinesNear(at: number): Cosines {
    const [x, z] = this.grid.axes;
    const size = (di: number, dk: number): number => Math.sqrt(this.memory.map[this.neighbour(at, di, dk)]);
    const offset = (before: number, after: number): number =>
      before && after ? peakOffset(before, size(0, 0), after) : 0;
    const i = (at % x.size) + offset(size(-1, 0), size(1, 0));
    const k = this.zOrder[Math.floor(at / x.size)] + offset(size(0, -1), size(0, 1));
    return [(i * x.period) / x.size, (k * z.period) / z.size];
  }

  /** Leaves uᴴy in `turned`, and returns the factor that its power lacks. */
  private transformed(y: Complexes, curvature: number): number {
    const focused = this.norms.get(curvature) ?? this.computeNorms(curvature);
    if (focused !== this.loaded) {
      this.memory.focus.set(focused.focus);
      this.memory.everywhere.set(focused.weights[0]);
      this.memory.inRegion.set(focused.weights[1] ?? focused.weights[0]);
      this.loaded = focused;
    }
    const { vector, factor } = this.panel.correlate(y);
    this.transform(vector);
    return factor * factor;
  }

  private computeNorms(curvature: number): Norms {
    const { focus, map, turned, kernels } = this.memory;
    this.panel.aim({ cosX: this.grid.axes[0].rest, cosZ: this.grid.axes[1].rest, curvature });
    focus.set(this.panel.steering(this.carrierHz));
    map.fill(0);
    for (let t = 0; t < this.panel.symbols; t++) {
      this.transform(this.panel.profile(t));
      kernels.addPowers(map.byteOffset, turned.byteOffset, map.length);
    }
    const floor = (NULL_SHARE * map.reduce((sum, norm) => sum + norm, 0)) / map.length;
    const weights = this.masks.map((mask) =>
      map.map((norm, i) => (mask[i] && floor > 0 ? 1 / Math.max(norm, floor) : 0)),
    );
    const focused = { focus: focus.slice(), weights };
    this.norms.set(curvature, focused);
    return focused;
  }

  private transform(vector: Float32Array): void {
    const { grid, turned, focus, xTwiddles, zTwiddles, xOrder, kernels } = this.memory;
    const [x, z] = this.grid.axes;
    const [nx, nz] = this.shape;
    const stride = this.panel.elements / nx;
    grid.set(vector);
    grid.fill(0, vector.length);
    kernels.multiply(grid.byteOffset, grid.byteOffset, focus.byteOffset, this.panel.elements);
    kernels.transformColumns(grid.byteOffset, xTwiddles.byteOffset, x.size, stride);
    kernels.gatherTransposed(turned.byteOffset, grid.byteOffset, xOrder.byteOffset, x.size, stride, nz);
    turned.fill(0, 2 * nz * x.size);
    kernels.transformColumns(turned.byteOffset, zTwiddles.byteOffset, z.size, x.size);
  }
}
