import { add, distance, scale, type Vec3 } from "../../model/geometry.js";
import type { Pair } from "../../plot/axis.js";
import { fixed } from "../format.js";
import type { Panel, State } from "../state.js";
import type { Fix, Trail } from "../trail.js";
import { type Bearing, bearingWedge, errorEllipse } from "./geometry.js";
import type { Pen } from "./pen.js";
import type { Sheet } from "./scene.js";

export const TRAIL = 80;
/** A bearing runs this much past the fix, so that the crossing shows. */
const BEARING_OVERSHOOT = 1.2;

/** The error ellipse round a place on the canvas, whose y runs down. */
export function drawEllipse(pen: Pen, at: Pair, shape: ReturnType<typeof errorEllipse>, pixelsPerM: number): void {
  const radii: Pair = [shape.radiiM[0] * pixelsPerM, shape.radiiM[1] * pixelsPerM];
  pen.ellipse(at, radii, -shape.turnRad, { fill: "estimate", opacity: 0.14 });
  pen.ellipse(at, radii, -shape.turnRad, { stroke: "estimate", width: 1.2 });
}

/** A position from one panel needs none. */
export function bearingsOf(fix: Fix, panels: readonly Panel[]): (readonly [Panel, Bearing])[] {
  if (fix.bearings) {
    return fix.bearings.flatMap((bearing) =>
      panels.filter(({ name }) => name === bearing.panel).map((panel) => [panel, bearing] as const),
    );
  }
  if (fix.status === "ok" || fix.azimuthDeg === undefined || fix.elevationDeg === undefined) return [];
  const { azimuthDeg, elevationDeg, directionSigmaDeg = 0 } = fix;
  return [[panels[0], { azimuthDeg, elevationDeg, sigmaDeg: directionSigmaDeg }]];
}

function drawBearings({ pen, box, axes, place, pixelsPerM }: Sheet, fix: Fix, panels: readonly Panel[]): void {
  const colour = fix.status === "ok" ? "reflected" : "estimate";
  for (const [panel, bearing] of bearingsOf(fix, panels)) {
    const acrossViewM = (2 * (box.width + box.height)) / pixelsPerM;
    const lengthM = fix.status === "ok" ? BEARING_OVERSHOOT * distance(panel.position, fix.position) : acrossViewM;
    const [from, ...ends] = [panel.position, ...bearingWedge(panel, bearing, axes, lengthM)].map(place);
    pen.line([from, ...ends], { fill: colour, opacity: 0.16 });
    pen.segment(from, ends[1], { stroke: colour, width: 1.2, opacity: 0.8 });
  }
}

/** The beam, every receiver's current bearings, and the paths of the chosen one's fix. */
export function drawPaths(sheet: Sheet, state: State, transmitter: Vec3): void {
  const { pen, place } = sheet;
  const { trail, panels, beam } = state;
  const reflected = { stroke: "reflected", width: 1.2, opacity: 0.6 } as const;
  for (const panel of panels) pen.segment(place(transmitter), place(panel.position), reflected);
  if (beam?.position) {
    const at = place(beam.position);
    for (const panel of panels) pen.segment(place(panel.position), at, { ...reflected, width: 7, opacity: 0.25 });
    pen.circle(at, 0.6, { stroke: "reflected", width: 2 });
    const gain = beam.gainDb === undefined ? "" : `, ${fixed(beam.gainDb, 1)} dB`;
    if (sheet.named) pen.label(at, 2.2, `Beam${gain}`, "reflected");
  }
  const { fix } = trail;
  for (const each of state.trails) if (each.fix && state.isCurrent(each)) drawBearings(sheet, each.fix, panels);
  if (fix?.status !== "ok" || !state.isCurrent(trail)) return;
  if (!fix.bearings) pen.segment(place(panels[0].position), place(fix.position), reflected);
  const directUsed = fix.paths?.some(({ path, used }) => path === "direct" && used) ?? fix.directDelayS !== undefined;
  if (!directUsed) return;
  pen.segment(place(transmitter), place(fix.position), { stroke: "direct", width: 1.2, dashed: true, opacity: 0.7 });
}

/** A receiver's fixes, track and truth. A fix that is not current is a grey ring. */
export function drawReceiver({ pen, axes, place, pixelsPerM, named }: Sheet, state: State, trail: Trail): void {
  const { fix, tracks, name } = trail;
  const [chosen, current] = [trail === state.trail, state.isCurrent(trail)];
  const size = (named ? 1 : 0.75) * (chosen ? 1 : 0.8);
  const recent = trail.positions.slice(-TRAIL);
  for (const [i, { position }] of recent.entries()) {
    const opacity = 0.6 - (0.5 * (recent.length - i)) / TRAIL;
    pen.circle(place(position), 0.15 * size, { fill: current ? "estimate" : "rule", opacity });
  }
  const track = tracks.slice(-TRAIL).map(({ position }) => position && place(position));
  pen.line(track, { stroke: current ? "track" : "rule", width: 1.5, opacity: 0.85 });
  const { position, velocity } = tracks.at(-1) ?? {};
  if (current && position && velocity) {
    pen.segment(place(position), place(add(position, scale(velocity, 0.5))), { stroke: "track", dashed: true });
  }
  if (fix?.truth) pen.cross(place(fix.truth), 0.75 * size, { stroke: "ink", width: 1.2 });
  const last = recent.at(-1);
  if (last && current && last === fix) {
    drawEllipse(pen, place(last.position), errorEllipse(last.covariance, axes), pixelsPerM);
    pen.circle(place(last.position), 0.33 * size, { fill: "estimate", stroke: "well", width: 1.2 });
  } else if (last) pen.circle(place(last.position), 0.33 * size, { fill: "well", stroke: "rule", width: 1.5 });
  const at = last?.position ?? fix?.truth;
  if (named && at && name && state.trails.length > 1) pen.label(place(at), 1.9, name, chosen ? "ink" : "muted");
  for (const candidate of (fix?.status === "no-fix" && fix.candidates) || []) {
    pen.circle(place(candidate), 0.6, { stroke: "warn", width: 1.5 });
    pen.text(place(candidate), "?", { colour: "warn" });
  }
}
