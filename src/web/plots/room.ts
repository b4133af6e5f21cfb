import type { Message } from "../../feed/messages.js";
import { add, scale, type Vec3, vec3 } from "../../model/geometry.js";
import type { Pair } from "../../plot/axis.js";
import { find } from "../dom.js";
import type { SimulatedReceiver } from "../receiver.js";
import type { State } from "../state.js";
import type { Theme } from "../theme.js";
import { type FixedAxis, Frame } from "./frame.js";
import { errorEllipse, facingOf, panelOutline, type View, viewOf } from "./geometry.js";
import type { Box, Pen } from "./pen.js";

type Geometry = Message<"hello">["geometry"];

interface Sheet {
  readonly pen: Pen;
  /** Which room axes lie across and up. */
  readonly axes: Pair;
  readonly pixelsPerM: number;
  /** The large view has room for names. */
  readonly named: boolean;
  place(point: Vec3): Pair;
}

const TRAIL = 80;
const ARROWS: Readonly<Record<string, Pair>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

/** The error ellipse round a place on the canvas, whose y runs down. */
export function drawEllipse(pen: Pen, at: Pair, shape: ReturnType<typeof errorEllipse>, pixelsPerM: number): void {
  const radii: Pair = [shape.radiiM[0] * pixelsPerM, shape.radiiM[1] * pixelsPerM];
  pen.ellipse(at, radii, -shape.turnRad, { fill: "estimate", opacity: 0.14 });
  pen.ellipse(at, radii, -shape.turnRad, { stroke: "estimate", width: 1.2 });
}

/** Shades what lies behind the panel, if this view shows the panel edge on. */
function drawWall({ pen, axes, place }: Sheet, { ris }: Geometry): void {
  const [dx, dy] = [facingOf(ris)[axes[0]], -facingOf(ris)[axes[1]]];
  if (Math.hypot(dx, dy) < 0.98) return;
  const [x, y] = place(ris.position);
  const far = 400 * pen.theme.rem;
  const corner = (along: number, back: number): Pair => [
    x + far * (along * dy - back * dx),
    y - far * (along * dx + back * dy),
  ];
  pen.line([corner(-1, 0), corner(1, 0), corner(1, 1), corner(-1, 1)], { fill: "rule", opacity: 0.13 });
  pen.segment(corner(-1, 0), corner(1, 0), { stroke: "rule", opacity: 0.6 });
}

function drawBench({ pen, axes, place, pixelsPerM, named }: Sheet, { bs, ris, region }: Geometry): void {
  if (region) {
    const [[left, bottom], [right, top]] = [place(region.min), place(region.max)];
    pen.rectangle({ left, top, width: right - left, height: bottom - top }, { stroke: "rule", dashed: true });
    if (named) pen.text([left + 4, top + 0.7 * pen.theme.rem], "Region", { align: "left" });
  }
  const outline = panelOutline(ris, ((named ? 2.6 : 1.6) * pen.theme.rem) / pixelsPerM).map(place);
  pen.line(outline, { fill: "reflected", stroke: "reflected", width: named ? 5 : 3.5 });
  const [x, y] = place(bs.position);
  const size = (named ? 0.55 : 0.4) * pen.theme.rem;
  const triangle = [0, 1, 2, 3].map((i): Pair => {
    const turnRad = (2 * Math.PI * i) / 3;
    return [x + size * Math.sin(turnRad), y - size * Math.cos(turnRad)];
  });
  pen.line(triangle, { fill: "direct" });
  if (!named) return;
  pen.label([x, y], -1.3, "Transmitter", "direct");
  pen.label(place(ris.position), facingOf(ris)[axes[1]] < -0.5 ? -1.6 : 1.4, "Panel", "reflected");
}

function drawPaths({ pen, place }: Sheet, { fix }: State, { bs, ris }: Geometry): void {
  const [transmitter, panel] = [place(bs.position), place(ris.position)];
  pen.segment(transmitter, panel, { stroke: "reflected", width: 1.2, opacity: 0.6 });
  if (fix?.status !== "ok") return;
  pen.segment(panel, place(fix.position), { stroke: "reflected", width: 1.2, opacity: 0.6 });
  if (fix.directDelayS === undefined) return;
  pen.segment(transmitter, place(fix.position), { stroke: "direct", width: 1.2, dashed: true, opacity: 0.7 });
}

function drawReceiver({ pen, axes, place, pixelsPerM, named }: Sheet, state: State): void {
  const { fix, campaign } = state;
  const size = named ? 1 : 0.75;
  if (campaign?.point) {
    pen.circle(place(campaign.point.position), 0.8 * size, { stroke: "warn", width: 1.5 });
    if (named) pen.label(place(campaign.point.position), -1.6, campaign.point.name.slice(0, 40), "warn");
  }
  const trail = state.positions.slice(-TRAIL);
  for (const [i, { position }] of trail.entries()) {
    pen.circle(place(position), 0.15 * size, { fill: "estimate", opacity: 0.6 - (0.5 * (trail.length - i)) / TRAIL });
  }
  const track = state.tracks.slice(-TRAIL).map(({ position }) => position && place(position));
  pen.line(track, { stroke: "track", width: 1.5, opacity: 0.85 });
  const { position, velocity } = state.tracks.at(-1) ?? {};
  if (position && velocity) {
    pen.segment(place(position), place(add(position, scale(velocity, 0.5))), { stroke: "track", dashed: true });
  }
  if (fix?.truth) pen.cross(place(fix.truth), 0.75 * size, { stroke: "ink", width: 1.2 });
  if (fix?.status === "ok") {
    drawEllipse(pen, place(fix.position), errorEllipse(fix.covariance, axes), pixelsPerM);
    pen.circle(place(fix.position), 0.33 * size, { fill: "estimate", stroke: "well", width: 1.2 });
  }
  for (const candidate of (fix?.status === "no-fix" && fix.candidates) || []) {
    pen.circle(place(candidate), 0.6, { stroke: "warn", width: 1.5 });
    pen.text(place(candidate), "?", { colour: "warn" });
  }
}

function pointsToShow({ fix, positions, campaign }: State, { bs, ris, region }: Geometry): Vec3[] {
  const trail = positions.slice(-TRAIL).map(({ position }) => position);
  const candidates = fix?.status === "no-fix" ? (fix.candidates ?? []) : [];

  const corners = region && !trail.length ? [region.min, region.max] : [];
  const others = [fix?.truth, campaign?.point?.position].filter((point) => point !== undefined);
  return [bs.position, ris.position, ...trail, ...candidates, ...corners, ...others];
}

/** The room seen from above or from the side, with the handle that drags the simulated receiver. */
export function createRoom(figure: "#above" | "#side", receiver: SimulatedReceiver, redraw: () => void) {
  const [canvas, handle] = [find(`${figure} canvas`), find(`${figure} .handle`)];
  let shown: { view: View; box: Box; axes: Pair } | undefined;

  /** Moves the receiver in this view's plane, to whole millimetres. */
  function move(target: (axis: number, fromM: number, view: View) => number): void {
    const from = receiver.position;
    if (!shown || !from) return;
    const { axes, view } = shown;
    const moved = (axis: number) => Math.round(1000 * target(axes.indexOf(axis), from[axis], view)) / 1000;
    receiver.moveTo(vec3((axis) => (axes.includes(axis) ? moved(axis) : from[axis])));
    redraw();
  }

  function dragTo({ clientX, clientY }: PointerEvent): void {
    if (!shown || !receiver.held) return;
    const [{ box }, { left, top }] = [shown, canvas.getBoundingClientRect()];
    const shares = [(clientX - left - box.left) / box.width, 1 - (clientY - top - box.top) / box.height];
    move((axis, _, { centre, half }) => centre[axis] + half[axis] * Math.max(-1, Math.min(1, 2 * shares[axis] - 1)));
  }

  handle.onpointerdown = (event) => {
    handle.setPointerCapture(event.pointerId);
    receiver.held = true;
  };
  handle.onpointermove = dragTo;
  handle.onlostpointercapture = () => {
    receiver.held = false;
    redraw();
  };
  handle.onkeydown = (event) => {
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault();
    const stepM = (view: View) => 10 ** Math.round(Math.log10(view.half[0] / 40)) * (event.shiftKey ? 5 : 1);
    move((axis, fromM, view) => fromM + arrow[axis] * stepM(view));
  };

  return (state: State, theme: Theme): void => {
    const frame = new Frame(figure, theme);
    const { pen, box } = frame;
    const geometry = state.hello?.geometry;
    const facing = geometry ? facingOf(geometry.ris) : [0, 1];
    const axes: Pair = figure === "#above" ? [0, 1] : [Math.abs(facing[0]) > Math.abs(facing[1]) ? 0 : 1, 2];
    const flat = (point: Vec3): Pair => [point[axes[0]], point[axes[1]]];
    const grip = receiver.position;
    const points: Vec3[] = geometry ? [...pointsToShow(state, geometry), ...(grip ? [grip] : [])] : [[0, 0, 0]];
    if (!grip) receiver.held = false;
    const view = receiver.held && shown ? shown.view : viewOf(points.map(flat), box.width / box.height, shown?.view);
    shown = { view, box, axes };
    const axis = (i: number): FixedAxis => ({
      label: "xyz"[axes[i]],
      unit: "m",
      domain: [view.centre[i] - view.half[i], view.centre[i] + view.half[i]],
    });
    frame.axes(axis(0), axis(1));
    handle.hidden = !grip;
    if (!geometry) return;

    const place = (point: Vec3) => frame.at(...flat(point));
    const sheet = { pen, axes, place, pixelsPerM: box.width / (2 * view.half[0]), named: figure === "#above" };
    drawWall(sheet, geometry);
    drawPaths(sheet, state, geometry);
    drawBench(sheet, geometry);
    drawReceiver(sheet, state);
    if (!grip) return;
    [handle.style.left, handle.style.top] = place(grip).map((pixels) => `${pixels}px`);
    if (sheet.named && !receiver.everMoved) pen.label(place(grip), -2.2, "Drag the receiver", "muted");
  };
}
