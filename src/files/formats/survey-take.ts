// A take is a motion-capture recording: many frames a second, of which a survey wants only the stops.

import { median } from "../../dsp/complex.js";
import { distance, type Vec3, vec3 } from "../../model/geometry.js";
import { wordsOf } from "./survey-units.js";
import type { Table } from "./table.js";

/** A stop lasts at least this long, within this far of where it began. A carried antenna moves more in that time. */
const [LEAST_STOP_S, STOP_RADIUS_M] = [1, 0.01];
/** Slower rows are points that somebody chose. */
const LEAST_RATE_HZ = 10;
const VICON_SECTION = /^"?(Devices|Joints|Model Outputs|Objects|Segments|Trajectories|Events)"?[\s,;]*$/;
const VICON_POSITIONS = ["Objects", "Segments", "Trajectories"];

/** Vicon writes several tables to one file. This keeps the one with positions, and says on which line it starts. */
export function positionsSection(text: string): { readonly text: string; readonly firstLine: number } {
  if (!/^"?Frame"?[\s,;]+"?Sub Frame/m.test(text)) return { text, firstLine: 1 };
  const lines = text.split("\n");
  const starts = lines.flatMap((line, at) => (VICON_SECTION.test(line) ? [at] : []));
  const start =
    VICON_POSITIONS.map((name) => starts.find((at) => lines[at].includes(name))).find((at) => at !== undefined) ?? 0;
  return {
    text: lines
      .slice(
        start,
        starts.find((at) => at > start),
      )
      .join("\n"),
    firstLine: start + 1,
  };
}

/** OptiTrack's Motive does not write down which axis is up. */
export const isFromMotive = ({ titles }: Table): boolean =>
  titles.some(({ cells }) => /^format version$/i.test(cells[0] ?? "") || cells.includes("Rigid Body"));

/** The time of each row, if the rows are the frames of a take. */
export function frameTimesS({ header, titles, rows }: Table): number[] | undefined {
  const names = header.map((cell) => wordsOf(cell).join(" "));
  const [frameAt, timeAt] = [names.indexOf("frame"), names.indexOf("time seconds")];
  const numberIn = (cell = ""): number => Number(cell.replace(",", ".") || Number.NaN);
  const rateHz = VICON_SECTION.test(titles[0]?.cells[0] ?? "") ? numberIn(titles[1]?.cells[0]) : Number.NaN;
  const timesS = rows.map(({ cells }) => (timeAt >= 0 ? numberIn(cells[timeAt]) : numberIn(cells[frameAt]) / rateHz));
  const spanS = timesS[timesS.length - 1] - timesS[0];
  return frameAt >= 0 && spanS >= LEAST_STOP_S && rows.length / spanS >= LEAST_RATE_HZ ? timesS : undefined;
}

export interface Frame {
  readonly position: Vec3;
  readonly row: number;
  readonly timeS: number;
}

/** The places where the body stood still, each with its first row. A nudge or a glitch does not make a second stop. */
export function stopsIn(frames: readonly Frame[]): Omit<Frame, "timeS">[] {
  const stops: Frame[][] = [];
  for (let first = 0, next = 1; first < frames.length; first = next++) {
    while (next < frames.length && distance(frames[next].position, frames[first].position) <= STOP_RADIUS_M) next++;
    if (frames[next - 1].timeS - frames[first].timeS < LEAST_STOP_S) continue;
    const before = stops.at(-1)?.at(-1);
    const isSame = before && distance(before.position, frames[first].position) <= 2 * STOP_RADIUS_M;
    stops.push([...(isSame ? (stops.pop() ?? []) : []), ...frames.slice(first, next)]);
  }
  return stops.map((stop) => ({
    position: vec3((axis) => median(stop.map(({ position }) => position[axis]))),
    row: stop[0].row,
  }));
}
