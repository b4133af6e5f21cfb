import { add, scale, sub, type Vec3 } from "../../model/geometry.js";
import { lengthUnit } from "../format.js";
import type { State } from "../state.js";
import type { Theme } from "../theme.js";
import { type FixedAxis, Frame } from "./frame.js";
import { errorEllipse } from "./geometry.js";
import { drawEllipse } from "./results.js";

const RECENT = 60;

/** Recent fixes from above, about the truth or else their mean. If the covariance is honest, 95 % lie in the ellipse. */
export function createCloseUp() {
  let halfM = 1;
  return (state: State, theme: Theme): void => {
    const frame = new Frame("#closeup", theme);
    const { pen, box } = frame;
    const recent = state.trail.positions.slice(-RECENT);
    const last = recent.at(-1);
    const mean = recent.reduce<Vec3>((sum, { position }) => add(sum, scale(position, 1 / recent.length)), [0, 0, 0]);
    const offsets = recent.map(({ position, truth }) => sub(position, (last?.truth && truth) || mean));
    const shape = last && errorEllipse(last.covariance, [0, 1]);
    const newest = offsets.at(-1);
    if (shape && newest) {
      const neededM = Math.max(1.1 * Math.hypot(newest[0], newest[1]), shape.radiiM[0], 1e-5);
      if (neededM > halfM || neededM < halfM / 2.2) halfM = 1.3 * neededM;
    }
    const { name, factor } = lengthUnit(halfM);
    const pixelsPerM = Math.min(box.width, box.height) / (2 * halfM);
    const axis = (label: string, pixels: number): FixedAxis => {
      const half = (factor * pixels) / pixelsPerM / 2;
      return { label, unit: name, domain: [-half, half] };
    };
    const from = last?.truth ? "truth" : "mean";
    frame.axes(axis(`x − ${from}`, box.width), axis(`y − ${from}`, box.height));
    if (!shape || !newest) {
      frame.say("No fix yet");
      return;
    }
    const place = ([x, y]: Vec3) => frame.at(x * factor, y * factor);
    const current = last === state.trail.fix && state.isCurrent(state.trail);
    drawEllipse(pen, frame.at(0, 0), shape, pixelsPerM);
    for (const offset of offsets) pen.circle(place(offset), 0.13, { fill: "estimate", opacity: 0.5 });
    if (last.truth) pen.cross(frame.at(0, 0), 0.6, { stroke: "ink", width: 1.2 });
    if (current) pen.circle(place(newest), 0.3, { fill: "estimate", stroke: "well", width: 1.2 });
  };
}
