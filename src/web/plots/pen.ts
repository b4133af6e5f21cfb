import type { Pair } from "../../plot/axis.js";
import type { Colour, Theme } from "../theme.js";

interface Style {
  readonly stroke?: Colour;
  readonly fill?: Colour;
  /** In pixels at the smallest size of the console. */
  readonly width?: number;
  readonly dashed?: boolean;
  readonly opacity?: number;
}

interface TextStyle {
  readonly colour?: Colour;
  readonly align?: CanvasTextAlign;
  /** Reads from bottom to top. */
  readonly upright?: boolean;
  /** Clears what lies under the letters. */
  readonly halo?: boolean;
}

export interface Box {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

const SMALLEST_REM = 13;

/** Shapes and text in CSS pixels, in the theme's colours. Making a pen clears its canvas. */
export class Pen {
  readonly context: CanvasRenderingContext2D;
  private bounds?: Box;

  constructor(
    canvas: HTMLCanvasElement,
    readonly theme: Theme,
  ) {
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const context = canvas.getContext("2d");
    if (!context) throw new Error("This browser cannot draw on a canvas.");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `${0.82 * theme.rem}px ${theme.fontFamily}`;
    context.textBaseline = "middle";
    context.lineJoin = "round";
    this.context = context;
  }

  confine(bounds: Box): void {
    this.bounds = bounds;
    this.context.beginPath();
    this.context.rect(bounds.left, bounds.top, bounds.width, bounds.height);
    this.context.clip();
  }

  /** Undefined leaves a gap. */
  line(points: readonly (Pair | undefined)[], style: Style): void {
    this.paint(style, (context) => {
      for (const [i, point] of points.entries()) {
        if (point && points[i - 1]) context.lineTo(...point);
        else if (point) context.moveTo(...point);
      }
    });
  }

  segment(from: Pair, to: Pair, style: Style): void {
    this.line([from, to], style);
  }

  rectangle({ left, top, width, height }: Box, style: Style): void {
    this.paint(style, (context) => context.rect(left, top, width, height));
  }

  circle(centre: Pair, radiusRem: number, style: Style): void {
    this.paint(style, (context) => context.arc(...centre, radiusRem * this.theme.rem, 0, 2 * Math.PI));
  }

  ellipse(centre: Pair, radii: Pair, turnRad: number, style: Style): void {
    this.paint(style, (context) => context.ellipse(...centre, ...radii, turnRad, 0, 2 * Math.PI));
  }

  cross([x, y]: Pair, armRem: number, style: Style): void {
    const arm = armRem * this.theme.rem;
    this.segment([x - arm, y], [x + arm, y], style);
    this.segment([x, y - arm], [x, y + arm], style);
  }

  text(at: Pair, text: string, { colour = "muted", align = "center", upright, halo }: TextStyle = {}): void {
    const { context, theme } = this;
    context.save();
    context.translate(Math.round(at[0]), Math.round(at[1]));
    if (upright) context.rotate(-Math.PI / 2);
    context.textAlign = align;
    if (halo) {
      context.strokeStyle = theme.colours.well;
      context.lineWidth = 0.3 * theme.rem;
      context.strokeText(text, 0, 0);
    }
    context.fillStyle = theme.colours[colour];
    context.fillText(text, 0, 0);
    context.restore();
  }

  /** Text above (negative) or below a mark, pushed inside the plot if it would be cut. */
  label([x, y]: Pair, belowRem: number, text: string, colour: Colour, side?: "after"): void {
    const { left = 0, top = 0, width = 0, height = 0 } = this.bounds ?? {};
    const { rem } = this.theme;
    const half = this.context.measureText(text).width / 2 + 0.25 * rem;
    const inside = (value: number, low: number, high: number) => Math.max(low, Math.min(high, value));
    const at: Pair = [
      inside(side ? x + half : x, left + half, left + width - half),
      inside(y + belowRem * rem, top + 0.6 * rem, top + height - 0.6 * rem),
    ];
    this.text(at, text, { colour, halo: true });
  }

  private paint(style: Style, trace: (context: CanvasRenderingContext2D) => void): void {
    const { context, theme } = this;
    const scale = theme.rem / SMALLEST_REM;
    context.beginPath();
    trace(context);
    context.globalAlpha = style.opacity ?? 1;
    if (style.fill) {
      context.fillStyle = theme.colours[style.fill];
      context.fill();
    }
    if (style.stroke) {
      context.strokeStyle = theme.colours[style.stroke];
      context.lineWidth = style.width ? style.width * scale : 1;
      context.setLineDash(style.dashed ? [4 * scale, 3.5 * scale] : []);
      context.stroke();
      context.setLineDash([]);
    }
    context.globalAlpha = 1;
  }
}
