import { type Axis, axisTitle, type Pair, scaleOf, ticksOf } from "../../plot/axis.js";
import { find, setText } from "../dom.js";
import { fixed } from "../format.js";
import type { Colour, Theme } from "../theme.js";
import { type Box, Pen } from "./pen.js";

export interface FixedAxis extends Axis {
  readonly domain: Pair;
  /** Chosen from the domain if absent. */
  readonly ticks?: readonly number[];
  /** Ties an upright axis to its curve. */
  readonly colour?: Colour;
}

/** A second scale, on the right. */
interface SideAxis extends FixedAxis {
  /** Makes it a colour bar. */
  colourAt?(share: number): string;
}

/** In rem. */
const MARGIN = { left: 3.9, right: 0.9, top: 0.6, bottom: 2.75, side: { none: 0, scale: 2.1, colours: 3.2 } };

function ticksAlong(axis: FixedAxis, count: number) {
  const given = axis.ticks?.map((value) => ({ value, text: String(value) }));
  return given ?? ticksOf(axis, axis.domain, Math.max(3, Math.round(count)));
}

/** The value at a share of the way along an axis, with as many decimals as a pixel resolves. */
function valueInWords({ domain: [from, to], scale, unit = "" }: FixedAxis, share: number): string {
  const value = scale === "log" ? from * (to / from) ** share : from + (to - from) * share;
  const decimals = Math.ceil(2 - Math.log10(scale === "log" ? value * 10 : Math.abs(to - from)));
  return `${fixed(value, unit ? Math.max(0, Math.min(9, decimals)) : 0)}${unit === "°" ? "" : " "}${unit}`.trim();
}

/** One drawing of a plot: a cleared canvas, the box inside its axes, and the mapping from data to pixels. */
export class Frame {
  readonly pen: Pen;
  readonly box: Box;
  private scales = [(value: number) => value, (value: number) => value];

  /**
   * @param side what to leave room for on the right
   * @param aspect width over height of the box, if it must keep a shape
   */
  constructor(figure: string, theme: Theme, side: keyof typeof MARGIN.side = "none", aspect = 0) {
    const canvas = find<HTMLCanvasElement>(`${figure} canvas`);
    const { rem } = theme;
    this.pen = new Pen(canvas, theme);
    const right = MARGIN.right + MARGIN.side[side];
    const roomX = Math.max(1, canvas.clientWidth - (MARGIN.left + right) * rem);
    const roomY = Math.max(1, canvas.clientHeight - (MARGIN.top + MARGIN.bottom) * rem);
    const width = aspect ? Math.min(roomX, roomY * aspect) : roomX;
    const height = aspect ? width / aspect : roomY;
    this.box = {
      left: Math.round(MARGIN.left * rem + (roomX - width) / 2),
      top: Math.round(MARGIN.top * rem + (roomY - height) / 2),
      width: Math.round(width),
      height: Math.round(height),
    };
  }

  at(x: number, y: number): Pair {
    return [this.scales[0](x), this.scales[1](y)];
  }

  /** Draws the axes and the grid, and confines all later drawing to the box. */
  axes(x: FixedAxis, y: FixedAxis, side?: SideAxis): void {
    const { pen, box } = this;
    const { rem } = pen.theme;
    const [left, top, right, bottom] = [box.left, box.top, box.left + box.width, box.top + box.height];
    this.scales = [scaleOf(x, x.domain, [left, right]), scaleOf(y, y.domain, [bottom, top])];
    pen.rectangle(box, { fill: "well" });
    for (const { value, text } of ticksAlong(x, box.width / (4.4 * rem))) {
      const at = Math.round(this.scales[0](value)) + 0.5;
      pen.segment([at, top], [at, bottom], { stroke: "grid" });
      pen.text([at, bottom + 0.8 * rem], text);
    }
    for (const { value, text } of ticksAlong(y, box.height / (3.2 * rem))) {
      const at = Math.round(this.scales[1](value)) + 0.5;
      pen.segment([left, at], [right, at], { stroke: "grid", opacity: text ? 1 : 0.5 });
      pen.text([left - 0.35 * rem, at], text, { align: "right", colour: y.colour });
    }
    pen.text([(left + right) / 2, bottom + 1.9 * rem], axisTitle(x));
    pen.text([left - 3.05 * rem, (top + bottom) / 2], axisTitle(y), { upright: true, colour: y.colour });
    pen.rectangle(
      { left: left - 0.5, top: top - 0.5, width: box.width + 1, height: box.height + 1 },
      { stroke: "rule" },
    );
    if (side) this.sideAxis(side);
    pen.confine(box);
    this.readUnderPointer(x, y);
  }

  /** In place of data. */
  say(text: string): void {
    const { left, top, width, height } = this.box;
    this.pen.text([left + width / 2, top + height / 2], text, { halo: true });
  }

  private readUnderPointer(x: FixedAxis, y: FixedAxis): void {
    const [{ canvas }, { box }, cursor] = [this.pen.context, this, find("#cursor")];
    canvas.onpointerleave = () => (cursor.hidden = true);
    canvas.onpointermove = ({ offsetX, offsetY, clientX, clientY }) => {
      const [across, up] = [(offsetX - box.left) / box.width, 1 - (offsetY - box.top) / box.height];
      cursor.hidden = Math.min(across, up) < 0 || Math.max(across, up) > 1;
      setText(cursor, `${valueInWords(x, across)}, ${valueInWords(y, up)}`);
      [cursor.style.left, cursor.style.top] = [`${clientX}px`, `${clientY}px`];
    };
  }

  private sideAxis(axis: SideAxis): void {
    const { context, theme } = this.pen;
    const { top, height } = this.box;
    let left = this.box.left + this.box.width;
    if (axis.colourAt) {
      const gradient = context.createLinearGradient(0, top + height, 0, top);
      for (let step = 0; step <= 24; step++) gradient.addColorStop(step / 24, axis.colourAt(step / 24));
      context.fillStyle = gradient;
      context.fillRect(left + 0.45 * theme.rem, top, 0.45 * theme.rem, height);
      left += 0.85 * theme.rem;
    }
    const scale = scaleOf(axis, axis.domain, [top + height, top]);
    for (const { value, text } of ticksAlong(axis, 3)) {
      this.pen.text([left + 0.3 * theme.rem, scale(value)], text, { align: "left", colour: axis.colour });
    }
    const middle: Pair = [left + (axis.colourAt ? 2.45 : 2.2) * theme.rem, top + height / 2];
    this.pen.text(middle, axisTitle(axis), { upright: true, colour: axis.colour });
  }
}
