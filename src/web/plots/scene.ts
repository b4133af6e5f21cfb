import type { Message } from "../../feed/messages.js";
import { add, type Vec3 } from "../../model/geometry.js";
import type { Pair } from "../../plot/axis.js";
import type { Panel, State } from "../state.js";
import { facingOf, panelOutline } from "./geometry.js";
import type { Box, Pen } from "./pen.js";

type Geometry = Message<"hello">["geometry"];

/** One view of the room, ready to draw on. */
export interface Sheet {
  readonly pen: Pen;
  readonly box: Box;
  /** Which room axes lie across and up. */
  readonly axes: Pair;
  readonly pixelsPerM: number;
  /** The large view has room for names. */
  readonly named: boolean;
  place(point: Vec3): Pair;
}

/** The feed gives furniture and people as points, so these sizes are only for the eye. */
const FURNITURE_HALF_M = 0.18;
const PERSON = { radiusM: 0.22, headM: 0.11, chestToHeadM: 0.42, chestToFloorM: 1.2 };

function boxOf({ place }: Sheet, { min, max }: { readonly min: Vec3; readonly max: Vec3 }): Box {
  const [[left, bottom], [right, top]] = [place(min), place(max)];
  return { left, top, width: right - left, height: bottom - top };
}

const outlineOf = ({ left, top, width, height }: Box): Pair[] =>
  [0, 1, 1, 0, 0].map((right, i) => [left + right * width, top + (i % 4 < 2 ? 0 : height)]);

/** Shades what lies behind the panel, if this view shows the panel edge on. */
function drawBehind({ pen, axes, place }: Sheet, panel: Panel): void {
  const [dx, dy] = [facingOf(panel)[axes[0]], -facingOf(panel)[axes[1]]];
  if (Math.hypot(dx, dy) < 0.98) return;
  const [x, y] = place(panel.position);
  const far = 400 * pen.theme.rem;
  const corner = (along: number, back: number): Pair => [
    x + far * (along * dy - back * dx),
    y - far * (along * dx + back * dy),
  ];
  pen.line([corner(-1, 0), corner(1, 0), corner(1, 1), corner(-1, 1)], { fill: "rule", opacity: 0.13 });
  pen.segment(corner(-1, 0), corner(1, 0), { stroke: "rule", opacity: 0.6 });
}

function drawRoom(sheet: Sheet, room: NonNullable<Geometry["room"]>): void {
  const { pen } = sheet;
  const walls = boxOf(sheet, room);
  // Outlines that run against each other leave a hole.
  pen.line([...outlineOf(sheet.box), ...outlineOf(walls).reverse()], { fill: "rule", opacity: 0.2 });
  pen.rectangle(walls, { stroke: "rule", width: 2 });
  for (const { position } of room.scatterers) {
    const corner = (by: number) => add(position, [by, by, by]);
    const piece = { min: corner(-FURNITURE_HALF_M), max: corner(FURNITURE_HALF_M) };
    pen.rectangle(boxOf(sheet, piece), { fill: "rule", opacity: 0.4 });
  }
  // From the side an obstacle may cover the whole bench.
  const opacity = sheet.named ? 0.75 : 0.25;
  for (const obstacle of room.obstacles) {
    pen.rectangle(boxOf(sheet, obstacle), { fill: "muted", stroke: "muted", opacity });
  }
}

function drawPerson({ pen, axes, place, pixelsPerM }: Sheet, chest: Vec3): void {
  const disc = (at: Vec3, acrossM: number, upM: number, opacity: number) =>
    pen.ellipse(place(at), [acrossM * pixelsPerM, upM * pixelsPerM], 0, { fill: "muted", opacity });
  const { radiusM, headM, chestToHeadM, chestToFloorM } = PERSON;
  const bodyM = chestToFloorM + chestToHeadM - headM;
  disc(add(chest, [0, 0, bodyM / 2 - chestToFloorM]), radiusM, axes[1] === 2 ? bodyM / 2 : radiusM, 0.45);
  disc(add(chest, [0, 0, chestToHeadM]), headM, headM, 0.9);
}

/** What the signals travel through: the walls, furniture and people of a simulated room, and the receiver's region. */
export function drawSurroundings(sheet: Sheet, { panels, trail }: State, { room, region }: Geometry): void {
  const { pen } = sheet;
  if (room) drawRoom(sheet, room);
  else if (panels.length === 1) drawBehind(sheet, panels[0]);
  for (const chest of trail.fix?.people ?? []) drawPerson(sheet, chest);
  if (!region) return;
  const box = boxOf(sheet, region);
  pen.rectangle(box, { stroke: "rule", dashed: true });
  if (sheet.named) pen.text([box.left + 4, box.top + 0.7 * pen.theme.rem], "Region", { align: "left" });
}

/** The transmitter and the panels. */
export function drawBench({ pen, axes, place, pixelsPerM, named }: Sheet, state: State, { bs }: Geometry): void {
  for (const panel of state.panels) {
    const leftOut = state.trail.fix?.paths?.some(({ path, used }) => path === panel.name && !used);
    const colour = leftOut ? "warn" : "reflected";
    const outline = panelOutline(panel, ((named ? 2.6 : 1.6) * pen.theme.rem) / pixelsPerM).map(place);
    pen.line(outline, { fill: colour, stroke: colour, width: named ? 5 : 3.5 });
    const up = facingOf(panel)[axes[1]];
    const name = (state.panels.length > 1 ? panel.name : "Panel") + (leftOut ? ", left out" : "");
    if (named) pen.label(place(panel.position), up < -0.5 ? -1.6 : up > 0.5 ? 1.4 : 2.2, name, colour);
  }
  const [x, y] = place(bs.position);
  const size = (named ? 0.55 : 0.4) * pen.theme.rem;
  const triangle = [0, 1, 2, 3].map((i): Pair => {
    const turnRad = (2 * Math.PI * i) / 3;
    return [x + size * Math.sin(turnRad), y - size * Math.cos(turnRad)];
  });
  pen.line(triangle, { fill: "direct" });
  if (named) pen.label([x, y], -1.3, "Transmitter", "direct");
}
