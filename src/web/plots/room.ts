import type { Message } from "../../feed/messages.js";
import { distance, toRoom, type Vec3, vec3 } from "../../model/geometry.js";
import type { Pair } from "../../plot/axis.js";
import type { BeamControl } from "../beam.js";
import { find } from "../dom.js";
import type { SimulatedReceiver } from "../receiver.js";
import type { State } from "../state.js";
import type { Theme } from "../theme.js";
import { type FixedAxis, Frame } from "./frame.js";
import { bearingWedge, facingOf, type View, viewOf } from "./geometry.js";
import type { Box } from "./pen.js";
import { bearingsOf, drawPaths, drawReceiver, TRAIL } from "./results.js";
import { drawBench, drawSurroundings } from "./scene.js";

/** Walls do not move, so they may come close to the view's edge. */
const ROOM_FILL = 0.88;
const ARROWS: Readonly<Record<string, Pair>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

function pointsToShow(
  { trail, trails, panels, campaign, beam }: State,
  geometry: Message<"hello">["geometry"],
): Vec3[] {
  const { bs, region, room } = geometry;
  const recent = trails.flatMap(({ positions }) => positions.slice(-TRAIL).map(({ position }) => position));
  const candidates = trails.flatMap(({ fix }) => (fix?.status === "no-fix" && fix.candidates) || []);
  const corners = [room, recent.length ? undefined : region].flatMap((box) => (box ? [box.min, box.max] : []));
  const others = [...trails.map(({ fix }) => fix?.truth), campaign?.point?.position, beam?.position];
  const fixtures = [bs, ...panels].map(({ position }) => position);
  // With nothing else to go by, a bearing is shown as far out as the transmitter stands.
  const bearings = trail.fix && !room && !recent.length ? bearingsOf(trail.fix, panels) : [];
  const along = bearings.map(
    ([panel, to]) => bearingWedge(panel, to, [0, 1], distance(panel.position, bs.position))[1],
  );
  return [
    ...fixtures,
    ...along,
    ...recent,
    ...candidates,
    ...corners,
    ...others.filter((point) => point !== undefined),
  ];
}

/** The room seen from above or from the side. A handle drags the simulated receiver, and a click may aim the beam. */
export function createRoom(
  figure: "#above" | "#side",
  receiver: SimulatedReceiver,
  beam: BeamControl,
  redraw: () => void,
) {
  const [canvas, handle] = [find(`${figure} canvas`), find(`${figure} .handle`)];
  /** `aimed` gives a click the coordinate that this view does not show. */
  let shown: { view: View; box: Box; axes: Pair; aimed?: Vec3 } | undefined;

  /** A point moved within this view's plane, to whole millimetres. */
  function moved(from: Vec3, target: (viewAxis: number, fromM: number, view: View) => number): Vec3 {
    if (!shown) return from;
    const { axes, view } = shown;
    const along = (axis: number) => Math.round(1000 * target(axes.indexOf(axis), from[axis], view)) / 1000;
    return vec3((axis) => (axes.includes(axis) ? along(axis) : from[axis]));
  }

  function movedUnder({ clientX, clientY }: MouseEvent, from: Vec3): Vec3 {
    if (!shown) return from;
    const [{ box }, { left, top }] = [shown, canvas.getBoundingClientRect()];
    const shares = [(clientX - left - box.left) / box.width, 1 - (clientY - top - box.top) / box.height];
    return moved(from, (i, _, { centre, half }) => centre[i] + half[i] * Math.max(-1, Math.min(1, 2 * shares[i] - 1)));
  }

  function moveReceiver(to: (from: Vec3) => Vec3): void {
    if (receiver.position) receiver.moveTo(to(receiver.position));
    redraw();
  }

  canvas.onclick = (event) => {
    if (beam.takesClicks && shown?.aimed) beam.aim(movedUnder(event, shown.aimed));
  };
  handle.onpointerdown = (event) => {
    handle.setPointerCapture(event.pointerId);
    receiver.held = true;
  };
  handle.onpointermove = (event) => {
    if (receiver.held) moveReceiver((from) => movedUnder(event, from));
  };
  handle.onlostpointercapture = () => {
    receiver.held = false;
    redraw();
  };
  handle.onkeydown = (event) => {
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault();
    const stepM = (view: View) => 10 ** Math.round(Math.log10(view.half[0] / 40)) * (event.shiftKey ? 5 : 1);
    moveReceiver((from) => moved(from, (i, fromM, view) => fromM + arrow[i] * stepM(view)));
  };

  return (state: State, theme: Theme): void => {
    const frame = new Frame(figure, theme);
    const { pen, box } = frame;
    const geometry = state.hello?.geometry;
    const facing = geometry ? facingOf(geometry.ris) : [0, 1];
    const axes: Pair = figure === "#above" ? [0, 1] : [Math.abs(facing[0]) > Math.abs(facing[1]) ? 0 : 1, 2];
    const flat = (point: Vec3): Pair => [point[axes[0]], point[axes[1]]];
    const grip = beam.takesClicks ? undefined : receiver.position;
    const points: Vec3[] = geometry ? [...pointsToShow(state, geometry), ...(grip ? [grip] : [])] : [[0, 0, 0]];
    if (!grip) receiver.held = false;
    const fitted = viewOf(points.map(flat), box.width / box.height, shown?.view, geometry?.room && ROOM_FILL);
    const view = receiver.held && shown ? shown.view : fitted;
    const ahead = geometry && toRoom(geometry.ris, [0, 1, 0]);
    shown = { view, box, axes, aimed: state.beam?.position ?? state.trail.positions.at(-1)?.position ?? ahead };
    const axis = (i: number): FixedAxis => ({
      label: "xyz"[axes[i]],
      unit: "m",
      domain: [view.centre[i] - view.half[i], view.centre[i] + view.half[i]],
    });
    frame.axes(axis(0), axis(1));
    handle.hidden = !grip;
    if (!geometry) return;

    const place = (point: Vec3) => frame.at(...flat(point));
    const sheet = { pen, box, axes, place, pixelsPerM: box.width / (2 * view.half[0]), named: figure === "#above" };
    drawSurroundings(sheet, state, geometry);
    drawPaths(sheet, state, geometry.bs.position);
    drawBench(sheet, state, geometry);
    const point = state.campaign?.point;
    if (point) pen.circle(place(point.position), sheet.named ? 0.8 : 0.6, { stroke: "warn", width: 1.5 });
    if (point && sheet.named) pen.label(place(point.position), -1.6, point.name.slice(0, 40), "warn");
    for (const trail of state.trails) drawReceiver(sheet, state, trail);
    if (beam.takesClicks) pen.label([box.left + box.width / 2, box.top], 1, "Click where the beam is to go", "ink");
    if (!grip) return;
    [handle.style.left, handle.style.top] = place(grip).map((pixels) => `${pixels}px`);
    if (sheet.named && !receiver.everMoved) pen.label(place(grip), -2.2, "Drag the receiver", "muted");
  };
}
