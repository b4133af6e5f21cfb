import { interpolateViridis } from "d3-scale-chromatic";
import type { Message } from "../../feed/messages.js";
import { anglesOf, degrees, directionOf, radians } from "../../model/geometry.js";
import type { Pair } from "../../plot/axis.js";
import { find, setOptions, setText } from "../dom.js";
import { fixed } from "../format.js";
import type { State } from "../state.js";
import type { Theme } from "../theme.js";
import { Frame } from "./frame.js";

type Diagnostics = Message<"diagnostics">;

const SPECTRUM = { pixels: 120, rangeDb: 20 };
const SHADES = 128;
const HALF_TURN = [0, 45, 90, 135, 180];

/** A closed loop through light and dark, so that phases half a turn apart always differ. */
function phaseColour(turns: number): string {
  const [cos, sin] = [Math.cos(2 * Math.PI * turns), Math.sin(2 * Math.PI * turns)];
  return `oklab(${0.6 + 0.28 * cos} ${-0.06 * sin} ${0.035 * (cos - 1) - 0.085 * sin})`;
}

function contextOf(width: number, height: number): OffscreenCanvasRenderingContext2D {
  const context = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  if (!context) throw new Error("This browser cannot draw on a canvas.");
  return context;
}

/** Each shade as one RGBA pixel. */
function paletteOf(colourAt: (share: number) => string): Uint32Array {
  const context = contextOf(SHADES, 1);
  for (let shade = 0; shade < SHADES; shade++) {
    context.fillStyle = colourAt(shade / (SHADES - 1));
    context.fillRect(shade, 0, 1, 1);
  }
  return new Uint32Array(context.getImageData(0, 0, SHADES, 1).data.buffer);
}

const PALETTES = { level: paletteOf(interpolateViridis), phase: paletteOf(phaseColour) };

/** Fills the frame with cells, counted from the top left. `shareAt` gives 0 to 1. */
function drawCells(frame: Frame, cells: Pair, kind: "level" | "phase", shareAt: (x: number, y: number) => number) {
  const image = new ImageData(...cells);
  const pixels = new Uint32Array(image.data.buffer);
  for (let i = 0; i < pixels.length; i++) {
    const share = Math.max(0, Math.min(1, shareAt(i % cells[0], Math.floor(i / cells[0]))));
    pixels[i] = PALETTES[kind][Math.round(share * (SHADES - 1))];
  }
  const source = contextOf(...cells);
  source.putImageData(image, 0, 0);
  const { left, top, width, height } = frame.box;
  frame.pen.context.imageSmoothingEnabled = kind === "level";
  frame.pen.context.drawImage(source.canvas, left, top, width, height);
}

/** Bilinear between the centres of the cells, at direction cosines x and z. */
function levelAt({ size, levelDb }: NonNullable<Diagnostics["angle"]>, x: number, z: number): number {
  const cell = (cosine: number) => Math.max(0, Math.min(size - 1.001, ((cosine + 1) * size) / 2 - 0.5));
  const [u, v] = [cell(x), cell(z)];
  const at = Math.floor(u) * size + Math.floor(v);
  const alongZ = (first: number) => levelDb[first] * (1 - (v % 1)) + levelDb[first + 1] * (v % 1);
  return alongZ(at) * (1 - (u % 1)) + alongZ(at + size) * (u % 1);
}

/** Laid out as the panel's front shows it, like the pattern: its +x, azimuth 0°, is on the left. */
function drawAngle(angle: Diagnostics["angle"], theme: Theme, absent: string): void {
  const frame = new Frame("#angle", theme, "colours");
  const highDb = Math.ceil((angle?.levelDb ?? []).reduce((a, b) => Math.max(a, b), SPECTRUM.rangeDb));
  const lowDb = highDb - SPECTRUM.rangeDb;
  frame.axes(
    { label: "Azimuth", unit: "°", domain: [0, 180], ticks: HALF_TURN },
    { label: "Elevation", unit: "°", domain: [180, 0], ticks: HALF_TURN },
    { label: "Level", unit: "dB", domain: [lowDb, highDb], colourAt: interpolateViridis },
  );
  if (angle) {
    const angleRad = (pixel: number) => radians((180 * (pixel + 0.5)) / SPECTRUM.pixels);
    drawCells(frame, [SPECTRUM.pixels, SPECTRUM.pixels], "level", (column, row) => {
      const [x, , z] = directionOf({ azimuthRad: angleRad(column), elevationRad: angleRad(row) });
      return (levelAt(angle, x, z) - lowDb) / SPECTRUM.rangeDb;
    });
  } else frame.say(absent);
  let words = "";
  if (angle?.peak) {
    const [x, z] = angle.peak;
    const { azimuthRad, elevationRad } = anglesOf([x, Math.sqrt(Math.max(0, 1 - x * x - z * z)), z]);
    const peak: Pair = [degrees(azimuthRad), degrees(elevationRad)];
    frame.pen.circle(frame.at(...peak), 0.65, { stroke: "well", width: 3 });
    frame.pen.circle(frame.at(...peak), 0.65, { stroke: "ink", width: 1.3 });
    words = `peak ${fixed(peak[0], 1)}°, ${fixed(peak[1], 1)}°`;
  }
  setText("#angle .note", words);
}

function drawPattern({ panels, trail: { diagnostics } }: State, theme: Theme, absent: string): void {
  const choice = find<HTMLSelectElement>("#pattern-panel");
  choice.hidden = panels.length < 2;
  setOptions(
    choice,
    panels.map(({ name }) => [name, name]),
  );
  const {
    elements: [nx, nz],
    pitchM,
  } = panels[choice.selectedIndex] ?? { elements: [16, 16], pitchM: [1, 1] };
  const aspect = Math.max(0.6, Math.min(3, (nx * pitchM[0]) / (nz * pitchM[1])));
  const frame = new Frame("#pattern", theme, "colours", aspect);
  const ends = (count: number) => [...new Set([0, count >> 1, count - 1])];
  frame.axes(
    { label: "Element along x", domain: [nx - 0.5, -0.5], ticks: ends(nx) },
    { label: "Element along z", domain: [-0.5, nz - 0.5], ticks: ends(nz) },
    { label: "Phase", unit: "°", domain: [0, 360], ticks: [0, 180, 360], colourAt: phaseColour },
  );
  const pattern = diagnostics?.patterns?.[choice.selectedIndex] ?? diagnostics?.pattern;
  setText("#pattern .note", pattern && choice.hidden ? `profile ${pattern.profile + 1} of ${pattern.profiles}` : "");
  if (!pattern) {
    frame.say(absent);
    return;
  }
  const { elements, phaseDeg } = pattern;
  // From the front, +x points left and +z up, so the last element is at the top left.
  drawCells(
    frame,
    elements,
    "phase",
    (column, row) => phaseDeg[phaseDeg.length - 1 - column * elements[1] - row] / 360,
  );
}

function drawDelay(delay: Diagnostics["delay"], theme: Theme, absent: string): void {
  const frame = new Frame("#delay", theme, "scale");
  const { pen, box } = frame;
  const { startM = 0, stepM = 1, staticDb = [], switchedDb = [], directM, reflectedM } = delay ?? {};
  const cells = Math.max(2, staticDb.length, switchedDb.length);
  // The reflection is far the weaker, so each curve has its own scale. The top quarter is left for the labels.
  const topOf = (levels: readonly number[]) => 4 * Math.ceil((1.35 * Math.max(5, ...levels)) / 4);
  const [highDb, highSwitchedDb] = [topOf(staticDb), topOf(switchedDb)];
  const label = directM === undefined ? "Path length" : "Beyond the direct path";
  frame.axes(
    { label, unit: "m", domain: [startM, startM + (cells - 1) * stepM] },
    { label: "Static", unit: "dB", colour: "direct", domain: [-0.1 * highDb, highDb] },
    { label: "Switched", unit: "dB", colour: "reflected", domain: [-0.1 * highSwitchedDb, highSwitchedDb] },
  );
  const rescaled = switchedDb.map((level) => (level * highDb) / highSwitchedDb);
  if (!delay) frame.say(absent);
  const paths = [
    { levels: staticDb, atM: directM, colour: "direct", below: 0.7, name: "Direct" },
    { levels: rescaled, atM: reflectedM, colour: "reflected", below: 1.7, name: "Reflected" },
  ] as const;
  const bottom = box.top + box.height;
  for (const { levels, atM, colour, below } of paths) {
    const curve = levels.map((level, i) => frame.at(startM + i * stepM, level));
    pen.line([[box.left, bottom], ...curve, [box.left + box.width, bottom]], { fill: colour, opacity: 0.1 });
    pen.line(curve, { stroke: colour, width: 1.3 });
    if (atM === undefined) continue;
    const [x] = frame.at(atM, 0);
    pen.segment([x, box.top + (below - 0.4) * theme.rem], [x, bottom], { stroke: colour, dashed: true });
  }
  for (const { atM, colour, below, name } of paths) {
    if (atM === undefined) continue;
    pen.label(frame.at(atM, highDb), below, atM ? `${name}, ${fixed(atM, 2)} m` : name, colour, "after");
  }
}

/** The delay profile, the angle spectrum and the pattern on the panel. */
export function drawSignals(state: State, theme: Theme): void {
  const { diagnostics } = state.trail;
  const absent = diagnostics ? "None for this burst" : "Waiting for a burst";
  const hops = diagnostics?.hopsHz?.length ?? 1;
  setText("#delay .note", hops > 1 ? `stitched from ${hops} hops` : "over the noise");
  drawDelay(diagnostics?.delay, theme, absent);
  drawAngle(diagnostics?.angle, theme, absent);
  drawPattern(state, theme, absent);
}
