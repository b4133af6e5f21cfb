import type { Complex } from "../src/dsp/complex.js";
import { magnitude, phaseOf, ratio } from "../src/dsp/complex.js";
import { degrees, wrap } from "../src/model/geometry.js";
import { figures, fixed, formatLength, formatPoint } from "../src/model/words.js";
import type { Calibration, Hardware, PanelGeometry, Quantity, Status } from "./file.js";

const HARDWARE_NAMES = { band: "Band ripple", states: "State contrast", elements: "Elements" } as const;

export const FAULT_NAMES = { dead: "dead", stuck: "stuck", silent: "dead or stuck", reversed: "reversed" } as const;

const STATUS_WORDS: Readonly<Record<Status, string>> = {
  solved: "solved",
  joint: "fitted, given the declared values",
  declared: "kept as declared",
};

const MOST_LISTED = 8;

export const errorText = (metres?: number): string =>
  metres === undefined ? "no fix" : `${fixed(100 * metres, 1)} cm`;

function listed(items: readonly string[]): string {
  const more = items.length > MOST_LISTED ? ` and ${items.length - MOST_LISTED} more` : "";
  return items.slice(0, MOST_LISTED).join(", ") + more;
}

/** "row 4", "rows 2–9" or, for a point that came from no file, its number. */
export function pointName(rows: readonly number[], index: number): string {
  if (rows.length < 2) return rows.length === 1 ? `row ${rows[0]}` : `point ${index + 1}`;
  const last = rows[rows.length - 1];
  return `rows ${last - rows[0] === rows.length - 1 ? `${rows[0]}–${last}` : listed(rows.map(String))}`;
}

/** One row for each value: its name, the value with its uncertainty, and whether the points determined it. */
export function geometryRows({ aoa, geometry, testbed }: Calibration): string[][] {
  const row = (name: string, { value, sigma, status }: Quantity, unit: string, factor = 1) => [
    name,
    `${fixed(value * factor, 3)} ± ${fixed(sigma * factor, 3)}${unit}`,
    STATUS_WORDS[status],
  ];
  const { transmitter, clockBiasS, others = [] } = geometry;
  const names = [testbed.ris, ...(testbed.others ?? [])].map(({ name }) => (name ? `${name}:` : "Panel's"));
  const panelRows = (
    { turnDeg, shiftM = [], panelDelayS }: Omit<PanelGeometry, "shiftM"> & { shiftM?: Quantity[] },
    panel: number,
  ) => [
    ...["x (tilt)", "y (roll)", "z (yaw)"].map((axis, i) => row(`${names[panel]} turn about ${axis}`, turnDeg[i], "°")),
    ...shiftM.map((shift, axis) => row(`${names[panel]} shift along ${"xyz"[axis]}`, shift, " m")),
    row(`${names[panel]} delay`, panelDelayS, " ns", 1e9),
  ];
  return [
    row("AOA azimuth", { value: aoa.azDeg, sigma: aoa.azSigmaDeg, status: aoa.azStatus }, "°"),
    row("AOA elevation", { value: aoa.elDeg, sigma: aoa.elSigmaDeg, status: aoa.elStatus }, "°"),
    row("Transmitter's range", transmitter.rangeM, " m"),
    ...[geometry, ...others].flatMap(panelRows),
    ...(clockBiasS ? [row("Cable delay", clockBiasS, " ns", 1e9)] : []),
  ];
}

function contrastText([first, ...others]: readonly Complex[]): string {
  const texts = others.map((state) => {
    const against = ratio(state, first);
    return `${fixed(20 * Math.log10(magnitude(against)), 1)} dB at ${fixed(180 + wrap(degrees(phaseOf(against)) - 180, 360), 0)}°`;
  });
  return listed(texts);
}

function faultsText({ faults, response }: NonNullable<Hardware["elements"]>): string {
  const kinds = Object.entries(FAULT_NAMES).flatMap(([kind, name]) => {
    const places = faults.filter((fault) => fault.kind === kind).map(({ element }) => `[${element.join(", ")}]`);
    return places.length > 0 ? [`${places.length} ${name} at ${listed(places)}`] : [];
  });
  return kinds.length > 0 ? `${kinds.join("; ")}; corrected` : `all ${response.length} switch as they should`;
}

const swingOf = (values: readonly number[]): string =>
  fixed(values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b)), 1);

/** Why each item of the hardware was not corrected, in one line if the reason is the same for all. */
export function absenceLines(absent: Partial<Record<keyof Hardware, string>>): string[] {
  const { band, states, elements } = absent;
  if (band && band === states && band === elements) return [`Hardware: not corrected; ${band}.`];
  return (["band", "states", "elements"] as const).flatMap((item) =>
    absent[item] ? [`${HARDWARE_NAMES[item]}: not corrected; ${absent[item]}.`] : [],
  );
}

export function hardwareLines({ hardware: { band, states, elements }, notes }: Calibration): string[] {
  const contrast = (which: "measured" | "declared") => contrastText((states ?? []).map((state) => state[which]));
  return [
    band &&
      `${HARDWARE_NAMES.band}: ${swingOf(band.gainDb)} dB and ${swingOf(band.phaseDeg)}° peak to peak; corrected.`,
    states && `${HARDWARE_NAMES.states}: ${contrast("measured")}, declared as ${contrast("declared")}; corrected.`,
    elements && `${HARDWARE_NAMES.elements}: ${faultsText(elements)}.`,
    ...notes,
  ].filter((line) => line !== undefined);
}

export const leftOutLines = ({ residuals }: Calibration): string[] =>
  residuals.flatMap(({ leftOut, rows, position }, i) =>
    leftOut ? [`Left out: ${pointName(rows, i)}, ${formatPoint(position)}. ${leftOut}`] : [],
  );

/** Where the transmitter and the panels are, and what the descriptions say of the delays. */
export function placeLines({ geometry, testbed }: Calibration): string[] {
  const { transmitter } = geometry;
  const [found, sigma, declared] = [transmitter.position, transmitter.sigmaM, testbed.bs.position].map(formatPoint);
  const ofPanels = [geometry, ...(geometry.others ?? [])].flatMap(({ position, stateDelayS }, i) => {
    const panel = testbed.others?.[i - 1] ?? testbed.ris;
    const name = panel.name ?? "The panel";
    return [
      ...(position ? [`${name} is at ${formatPoint(position)}; declared ${formatPoint(panel.position)}.`] : []),
      ...(stateDelayS
        ? [`${name} has ${fixed(1e9 * stateDelayS, 3)} ns of its delay from its board's description.`]
        : []),
    ];
  });
  return [`The transmitter is at ${found} ± ${sigma}; declared ${declared}.`, ...ofPanels];
}

/** The halves of the span may differ by this many standard deviations, and this much, before it is remarked on. */
const [UNEVEN_SIGMAS, UNEVEN_S] = [4, 0.05e-9];

export function acrossBandLines({ acrossBand = [], testbed }: Calibration): string[] {
  return acrossBand.map(({ panel, upperLongerS, sigmaS }) => {
    const { name = "the panel" } = testbed.others?.[panel - 1] ?? testbed.ris;
    const change = `${fixed(1e9 * upperLongerS, 3)} ± ${fixed(1e9 * sigmaS, 3)} ns`;
    const verdict =
      Math.abs(upperLongerS) > Math.max(UNEVEN_S, UNEVEN_SIGMAS * sigmaS)
        ? "That is uneven, and only the mean is corrected: give the board's description measured reflections, and use states."
        : "That is even.";
    return `From the lower half of the span to the upper, the delay of ${name} changes by ${change} beyond what is described. ${verdict}`;
  });
}

export const SIMULATED_LINE = "Simulated: this calibration describes the simulator, and no hardware.";

export function limitLine({ limit, testbed }: Calibration): string | undefined {
  if (!limit) return undefined;
  const scatter = `The points scatter by ${formatLength(limit.pathScatterM)} in path length and ${figures(limit.directionScatterDeg)}° in direction`;
  const survey = formatLength(limit.surveyAtMostM);
  if (limit.cause === "noise") return `${scatter}. Noise and the survey's stated error explain that.`;
  if (limit.cause === "survey") return `${scatter}, as if each were surveyed to ${survey}. The survey is the limit.`;
  const remedies = ["more points", !testbed.ofdm.hopsHz && "hops (ofdm.spanHz)", !testbed.others && "a second panel"];
  const remedy = remedies.filter(Boolean).join(" or ");
  return `${scatter}. Echoes are the limit, and not the survey, which is good to about ${survey} or better. A better survey would not help; ${remedy} would.`;
}

export function heldOutLine({ heldOut }: Calibration): string {
  if (!heldOut) return "One point leaves none to test the result on.";
  const { points, beforeM, afterM } = heldOut;
  if (afterM === undefined && beforeM === undefined) {
    return `Most of the ${points} points give no position, before or after: "rislab estimate" on their bursts says why.`;
  }
  return `Median error on ${points} points, each left out of the fit: ${errorText(beforeM)} before, ${errorText(afterM)} after.`;
}

export function adviceLine({ nextPoint }: Calibration): string | undefined {
  if (!nextPoint) return undefined;
  const share = Math.round(100 * (1 - 1 / nextPoint.gain));
  return `Another point would help most at ${formatPoint(nextPoint.position)}: it would cut the calibration's own error by about ${Math.min(share, 99)}%.`;
}

/** The result for a terminal. */
export function summaryOf(calibration: Calibration): string {
  const rows = geometryRows(calibration);
  const widths = [0, 1].map((column) => Math.max(...rows.map((row) => row[column].length)));
  const table = rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  "));
  const parts = [
    calibration.simulated ? [SIMULATED_LINE] : [],
    [...table, ...placeLines(calibration), ...acrossBandLines(calibration)],
    hardwareLines(calibration),
    leftOutLines(calibration),
    [heldOutLine(calibration), limitLine(calibration) ?? [], adviceLine(calibration) ?? []].flat(),
  ];
  return parts.flatMap((lines) => (lines.length > 0 ? [lines.join("\n")] : [])).join("\n\n");
}
