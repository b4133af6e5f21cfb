import { basename, resolve } from "node:path";
import type { CaptureReader } from "../../files/capture/index.js";
import { VERSION } from "../../files/package.js";
import { bandwidthHz } from "../../model/band.js";
import { benchOf } from "../../model/bench.js";
import type { Vec3 } from "../../model/geometry.js";
import { formatBand, occupiedBand } from "../../model/testbed/ofdm.js";
import { counted, formatDuration, type LengthUnit, unitFor } from "../../model/words.js";
import {
  type Content,
  facts,
  figure,
  folded,
  notice,
  page,
  paragraph,
  section,
  sideBySide,
  table,
  tiles,
} from "../../plot/index.js";
import { burstCount } from "../schedule.js";
import type { Analysis } from "./analysis.js";
import { errorCdf, rmseAgainstBound, rmseByPoint, truthAgainstEstimates } from "./figures.js";
import type { Statistics } from "./statistics.js";
import { WRONG_SIGMAS } from "./tally.js";

const MOST_ROWS = 2000;
const UNFOLDED_ROWS = 64;
/** About 10 dB. */
const BUDGET_TOLERANCE = 3;

/** The page is of the first estimator, and compares the others with it. */
interface Findings extends Analysis {
  readonly capture: Pick<CaptureReader, "folder" | "meta" | "tornTail">;
  readonly calibrated: boolean;
  readonly others: readonly Analysis[];
}

/** Three figures, with trailing zeros kept so that a column reads evenly. */
function threeFigures(value: number | undefined, factor = 1): string | undefined {
  if (value === undefined) return undefined;
  if (!Number.isFinite(value)) return "∞";
  return value * factor >= 999.5 ? (value * factor).toFixed(0) : (value * factor).toPrecision(3);
}

/** Rounded down, so that 100% means every one. */
const percent = (part: number, whole: number): string | undefined =>
  whole > 0 ? `${Math.floor((1000 * part) / whole) / 10}%` : undefined;
const signed = (value: number, decimals: number): string => value.toFixed(decimals).replace("-", "−");
const pointText = (point: Vec3): string => `(${point.map((value) => signed(value, 3)).join(", ")}) m`;
const timeText = (timeS: number): string =>
  `${new Date(1000 * timeS).toISOString().slice(0, 16).replace("T", " ")} UTC`;

/** What the reader must know before trusting the figures. */
export function caveats({ capture, tally, summary }: Findings): string[] {
  const { ledger, schedule, damaged } = tally;
  const unfinished = ledger && schedule && !ledger.complete;
  const { pebM = Number.NaN, sigmaM = Number.NaN } = summary.overall;
  return [
    unfinished &&
      `This campaign is unfinished: ${ledger.pointsDone} of ${counted(schedule.points.length, "point")} and ${ledger.burstsDone} of ${counted(burstCount(schedule), "burst")} are measured.`,
    !schedule && "This is a plain capture, not a campaign: bursts with the same true position count as one point.",
    schedule?.simulated && "These bursts come from the simulated bench, not from hardware.",
    summary.overall.bursts > 0 &&
      tally.places.every(({ position }) => !position) &&
      "It holds no ground truth, so errors and bounds cannot be given.",
    Number.isFinite(pebM) &&
      (sigmaM > BUDGET_TOLERANCE * pebM || pebM > BUDGET_TOLERANCE * sigmaM) &&
      `The fixes state ${Number((sigmaM / pebM).toPrecision(2))} times the bound as their uncertainty, so read the bound with care. It is for free space and the testbed's link budget, and a room's echoes or a wrong budget can set the error instead.`,
    damaged > 0 && `Left out as damaged on the disk: ${counted(damaged, "burst")}.`,
    capture.tornTail,
  ].filter((line) => typeof line === "string");
}

function headline({ tally, summary: { overall } }: Findings, unit: LengthUnit): Content {
  const length = (metres?: number) => metres && `${threeFigures(metres, unit.perMetre)} ${unit.name}`;
  const known = tally.places.filter(({ position }) => position).length;
  const items = [
    ["Points", tally.ledger ? `${tally.ledger.pointsDone} of ${known}` : known && String(known)],
    ["Bursts", String(overall.bursts)],
    ["With a fix", percent(overall.fixes, overall.bursts)],
    ["Median error", length(overall.medianM)],
    ["95th percentile", length(overall.p95M)],
    ["RMSE ÷ bound", overall.overBound?.toFixed(2)],
    ["Scatter about the mean", known === 0 && length(overall.scatterM)],
  ] as const;
  return tiles(items.flatMap(([label, value]) => (value ? [[label, value] as const] : [])));
}

const figureHeader = ({ name }: LengthUnit): string[] => [
  ...["RMSE", "Bound"].map((label) => `${label} (${name})`),
  "RMSE ÷ bound",
  `Stated (${name})`,
  "SNR (dB)",
  "Faults",
];

const figureCells = (row: Statistics, { perMetre }: LengthUnit) => [
  threeFigures(row.rmseM, perMetre),
  threeFigures(row.pebM, perMetre),
  row.overBound?.toFixed(2),
  threeFigures(row.sigmaM, perMetre),
  row.snrDb === undefined ? undefined : signed(row.snrDb, 1),
  row.faults,
];

const groupHeader = (unit: LengthUnit): string[] => [
  "Bursts",
  "Fixes",
  `Median (${unit.name})`,
  `95% (${unit.name})`,
  ...figureHeader(unit),
];

const groupCells = (row: Statistics, unit: LengthUnit) => [
  row.bursts,
  percent(row.fixes, row.bursts),
  ...[row.medianM, row.p95M].map((metres) => threeFigures(metres, unit.perMetre)),
  ...figureCells(row, unit),
];

function comparison(findings: Findings, unit: LengthUnit): Content {
  const { tally, estimator, others } = findings;
  const swept = tally.settings.length > 1;
  const analyses = [findings, ...others];
  const rows = tally.settingNames.flatMap((setting, i) =>
    analyses.map(({ estimator: name, summary: { bySetting } }) => [
      ...(swept ? [setting] : []),
      name,
      ...groupCells(bySetting[i], unit).slice(0, -1),
      bySetting[i].errorsM.length > 0 ? bySetting[i].wrong : undefined,
    ]),
  );
  const judged = analyses.filter(({ summary }) => summary.overall.errorsM.length > 0);
  const curves = () =>
    errorCdf(
      judged.map((each) => each.estimator),
      judged.map(({ summary }) => summary.overall),
      unit,
    );
  return section(
    "Estimators on the same bursts",
    judged.length > 0 && figure(curves(), "Over all points and settings. A burst without a fix counts as a miss."),
    table([...(swept ? ["Setting"] : []), "Estimator", ...groupHeader(unit).slice(0, -1), "Wrong"], rows),
    paragraph(
      `Errors are over each estimator's own fixes, so read them beside its share of fixes. A wrong fix is off by over ${WRONG_SIGMAS} × its stated uncertainty. `,
      `The rest of this page is of “${estimator}”, and the CSV file has them all.`,
    ),
  );
}

function accuracy({ tally, summary }: Findings, unit: LengthUnit): Content {
  const rows = summary.bySetting.map((row, i) => [tally.settingNames[i], ...groupCells(row, unit)]);
  return section(
    "Accuracy",
    sideBySide(
      figure(
        errorCdf(tally.settingNames, summary.bySetting, unit),
        "A burst without a fix counts as a miss, and keeps its curve below 100%.",
      ),
      figure(rmseAgainstBound(tally, summary, unit), "Each mark is one point with one setting."),
    ),
    table(["Setting", ...groupHeader(unit)], rows),
  );
}

function pointTable({ tally, summary }: Findings, unit: LengthUnit): Content {
  const swept = tally.settings.length > 1;
  const shared = tally.places.some(({ receiver }) => receiver !== tally.places[0].receiver);
  const noted = tally.places.some(({ note }) => note);
  const rows = summary.rows.slice(0, MOST_ROWS).map((row) => {
    const { name, position, note = "", receiver } = tally.places[row.cell.place];
    const where = [0, 1, 2].map((axis) => position && signed(position[axis], 3));
    const first = row.cell.setting === 0;
    return [
      ...[row.cell.place + 1, name, ...where].map((cell) => (first ? cell : "")),
      ...(shared ? [receiver] : []),
      ...(swept ? [tally.settingNames[row.cell.setting]] : []),
      row.bursts > 0 ? `${row.fixes} / ${row.bursts}` : undefined,
      ...figureCells(row, unit),
      ...(noted ? [first ? note : ""] : []),
    ];
  });
  const header = ["No.", "Point", "x (m)", "y (m)", "z (m)"].concat(
    shared ? "Receiver" : [],
    swept ? "Setting" : [],
    "Fixes",
    figureHeader(unit),
  );
  const shown = table(noted ? [...header, "Note"] : header, rows);
  const cut = summary.rows.length > MOST_ROWS && paragraph(`These are the first ${MOST_ROWS}. The CSV file has all.`);
  return rows.length <= UNFOLDED_ROWS ? shown : folded(`The table, ${counted(summary.rows.length, "row")}`, shown, cut);
}

function faults({ tally, summary: { overall } }: Findings): Content {
  const mended = [...tally.faults].sort((a, b) => b[1] - a[1]);
  const noFixes = [...tally.noFixes].map(([code, { count, reason }]) => [code, count, reason]);
  const counts: (readonly [string, number])[] = [
    ["Bench faults, mended or measured again", overall.faults],
    ["Bursts without a fix", overall.bursts - overall.fixes],
    ["Fixes with a warning", tally.warned],
  ];
  if (overall.errorsM.length > 0)
    counts.push([`Fixes off by over ${WRONG_SIGMAS} × their stated uncertainty`, overall.wrong]);
  if (tally.testbed.ofdm.hopsHz)
    counts.push(["Hops not measured", tally.hops.lost], ["Hops that a fix left out", tally.hops.leftOut]);
  if (tally.schedule) counts.push(["Interruptions that were resumed", tally.resumes]);
  counts.push(["Bursts damaged on the disk", tally.damaged]);
  return section(
    "Faults",
    sideBySide(table(["Event", "Count"], counts), mended.length > 0 && table(["Bench fault", "Count"], mended)),
    noFixes.length > 0 && table(["No fix", "Count", "First reason given"], noFixes),
  );
}

function method({ capture: { meta }, estimator, calibrated, tally }: Findings): Content {
  const { ofdm, bs, link, clock, wavefront } = tally.testbed;
  const { panels } = benchOf(tally.testbed);
  const receivers = new Set(tally.places.flatMap(({ receiver }) => receiver ?? []));
  const { firstTimeS = 0, lastTimeS = 0 } = tally;
  const plain = (value: number): number => Number(value.toPrecision(6));
  return section(
    "Bench and method",
    facts([
      [
        "Band",
        `${plain(ofdm.carrierHz / 1e9)} GHz, ${ofdm.subcarriers} subcarriers over ${plain(bandwidthHz(tally.testbed) / 1e6)} MHz`,
      ],
      ...(ofdm.hopsHz
        ? [["Hops", `${ofdm.hopsHz.length} such bands, over ${formatBand(occupiedBand(ofdm))}`] as const]
        : []),
      ...panels.map(
        ({ name, elements, position }) =>
          [
            panels.length > 1 ? `Panel “${name}”` : "Panel",
            `${elements.join(" × ")} elements at ${pointText(position)}`,
          ] as const,
      ),
      ...(receivers.size > 0
        ? [[receivers.size > 1 ? "Receivers" : "Receiver", [...receivers].join(", ")] as const]
        : []),
      ["Transmitter", pointText(bs.position)],
      ["Link budget", `${link.txPowerDbm} dBm sent, noise figure ${link.noiseFigureDb} dB`],
      ["Clock", clock.biasS === undefined ? "bias unknown, and estimated in each burst" : "shared by both ends"],
      ["Estimator", `${estimator}, ${wavefront} wavefronts, ${calibrated ? "with" : "no"} calibration`],
      ["First to last burst", formatDuration(lastTimeS - firstTimeS)],
      ["Software", `recorded by ${meta.recorder}, analysed by rislab ${VERSION}`],
    ]),
    paragraph(
      "Errors are 3D distances from each burst's own fix to the true position, with no tracking and no outlier removed. ",
      "The bound is the Cramér–Rao position error bound for the profiles that were on the panel and the link budget above, in free space. ",
      "“Stated” is the uncertainty that the fixes themselves report, from the noise and the echoes that they measured. ",
      "Over several points, RMSE ÷ bound divides each error by its own bound first. SNR is that of the reflected path over a whole burst. ",
      "An RMSE from few bursts scatters about its true value, by up to 22% (one standard deviation) for ten, so it can lie below the bound.",
    ),
  );
}

/** The whole report as one HTML file. */
export function reportPage(findings: Findings): string {
  const { capture, tally, summary } = findings;
  const { overall } = summary;
  // One unit for all the errors on a page, so that columns compare at a glance.
  const unit = unitFor(overall.medianM ?? overall.scatterM ?? 1);
  const hasErrors = overall.errorsM.length > 0;
  const { name: bench } = tally.testbed;
  const subtitle = [
    tally.schedule ? "Positioning campaign" : (capture.meta.description ?? "Capture"),
    bench && `testbed “${bench}”`,
    timeText(tally.firstTimeS ?? Date.parse(capture.meta.created) / 1000),
  ];
  const sampled = tally.marks.length < overall.fixes ? `, from an even sample of ${tally.marks.length}` : "";
  const warnings = caveats(findings);
  return page(
    {
      title: tally.schedule?.name ?? basename(resolve(capture.folder)),
      subtitle: subtitle.filter(Boolean).join(" · "),
    },
    warnings.length > 0 && notice(warnings.join(" ")),
    tally.schedule?.note && paragraph(tally.schedule.note),
    headline(findings, unit),
    findings.others.length > 0 && comparison(findings, unit),
    hasErrors && accuracy(findings, unit),
    section(
      "Truth and estimates",
      figure(truthAgainstEstimates(tally, summary, unit), `Each dot is the fix of one burst${sampled}.`),
    ),
    section("Each point", hasErrors && figure(rmseByPoint(tally, summary, unit)), pointTable(findings, unit)),
    faults(findings),
    method(findings),
  );
}
