import type { Linearised } from "../../dsp/gauss-newton.js";
import { applyTo, dotOf, fallOf, largestFall, type Quadratic } from "../../dsp/least-squares.js";
import {
  add,
  apply,
  cross,
  distance,
  dot,
  norm,
  scale,
  sub,
  toPanel,
  unit,
  type Vec3,
  wrap,
} from "../../model/geometry.js";
import { sum } from "../../model/statistics.js";
import type { Observables, StaticPath, SwitchedPath } from "../paths/paths.js";
import { type Change, type Layout, ORIGIN } from "./layout.js";

/** What one path says of a layout: its χ² is `least` less the quadratic's fall from `at` to the layout's prediction. */
export interface Term {
  /** Of a switched path, whose values are its Observables. The direct path has only a length. */
  readonly panel?: number;
  readonly at: readonly number[];
  readonly quadratic: Quadratic;
  readonly least: number;
  /** The factor by which more than noise has widened it. */
  readonly widenedBy: number;
}

export function termOf(path: StaticPath | SwitchedPath): Term {
  const { widenedBy } = path;
  if ("panel" in path)
    return { panel: path.panel, at: path.at, quadratic: path.quadratic, least: largestFall(path.quadratic), widenedBy };
  return { at: [path.lengthM], quadratic: { hessian: [[1 / path.varianceM2]], score: [0] }, least: 0, widenedBy };
}

export interface Prediction<Values = readonly number[]> {
  readonly values: Values;
  /** How they follow a unit of a change. */
  slopes(change: Change): readonly number[];
}

/** c·τ_b = |p − p_b| + c·Δt */
export function predictDirect({ receiver, transmitter, biasM }: Layout): Prediction {
  const along = unit(sub(receiver, transmitter));
  return {
    values: [distance(receiver, transmitter) + biasM],
    slopes: ({ receiver = ORIGIN, transmitter = ORIGIN, biasM = 0 }) => [
      dot(along, sub(receiver, transmitter)) + biasM,
    ],
  };
}

/** c·τ_r = |p_b − p_r| + |p − p_r| + c·Δt + the panel's delay, and the wavefront at the panel. */
export function predictSwitched(layout: Layout, index: number): Prediction<Observables> {
  const panel = layout.panels[index];
  const [feed, out] = [layout.transmitter, layout.receiver].map((point) => {
    const local = toPanel(panel, point);
    return { rangeM: norm(local), direction: unit(local) };
  });
  const [cosX, , cosZ] = add(feed.direction, out.direction);
  const curvature = layout.planeWaves ? 0 : 1 / out.rangeM;
  return {
    values: [feed.rangeM + out.rangeM + panel.delayM + layout.biasM, cosX, cosZ, curvature],
    slopes({ receiver = ORIGIN, transmitter = ORIGIN, biasM = 0, panels }) {
      const { turn = ORIGIN, position = ORIGIN, delayM = 0 } = panels?.[index] ?? {};
      const follow = ({ rangeM, direction }: typeof feed, move: Vec3) => {
        const local = apply(panel.rotation, sub(move, position));
        const outwardM = dot(direction, local);
        return {
          outwardM,
          swing: add(scale(sub(local, scale(direction, outwardM)), 1 / rangeM), cross(turn, direction)),
        };
      };
      const [first, second] = [follow(feed, transmitter), follow(out, receiver)];
      const [x, , z] = add(first.swing, second.swing);
      return [first.outwardM + second.outwardM + delayM + biasM, x, z, -second.outwardM * curvature ** 2];
    },
  };
}

/** The layout's prediction for a term less `at`, with the length on the nearest turn of the period. */
export function offsetOf(term: Term, layout: Layout): Prediction {
  const { values, slopes } = term.panel === undefined ? predictDirect(layout) : predictSwitched(layout, term.panel);
  const [lengthM, ...others] = values.map((value, i) => value - term.at[i]);
  return { values: [wrap(lengthM, layout.periodM), ...others], slopes };
}

/** The χ² of a layout, each term's part in it, and its quadratic in the sizes of some changes. */
export function sumOfTerms(
  terms: readonly Term[],
  layout: Layout,
  changes: readonly Change[],
): Linearised & { readonly costs: readonly number[] } {
  const hessian = changes.map(() => changes.map(() => 0));
  const score = changes.map(() => 0);
  const costs = terms.map((term) => {
    const { values: offset, slopes } = offsetOf(term, layout);
    const columns = changes.map(slopes);
    for (const [i, column] of columns.entries()) {
      const weighted = applyTo(term.quadratic.hessian, column);
      score[i] += dotOf(column, term.quadratic.score) - dotOf(weighted, offset);
      for (const [j, other] of columns.entries()) hessian[i][j] += dotOf(weighted, other);
    }
    return term.least - fallOf(term.quadratic, offset);
  });
  return { cost: sum(costs), costs, quadratic: { hessian, score } };
}
