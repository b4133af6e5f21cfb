import { z } from "zod";
import { ESTIMATOR_NAMES } from "../model/setup.js";
import { point } from "../model/testbed/values.js";
import { columns, figures, percent } from "../model/words.js";
import { type Axis, lineChart, type Series, toCsv, toSvg } from "../plot/index.js";
import { QUANTITIES } from "./quantities.js";
import { describeScenario, fitsInMemory, scenarioSchema } from "./scenario.js";
import { ESTIMATOR_STYLES } from "./styles.js";
import { accuracyOf, type BoundsTask, type Report, type Results, type Study, trialTasks } from "./tasks.js";

const sweepCase = z.strictObject({
  value: z.union([z.number(), z.string()]),
  panel: scenarioSchema,
  position: point,
});
export type SweepCase = z.output<typeof sweepCase>;

export const sweepPlan = z.strictObject({
  kind: z.literal("sweep"),
  /** What is varied, as the x axis and the first column name it. */
  label: z.string(),
  unit: z.string().optional(),
  cases: z.array(sweepCase).min(1),
  seed: z.int().min(0),
  trials: z.int().min(0),
  estimators: z.array(z.enum(ESTIMATOR_NAMES)).min(1),
});
type SweepPlan = z.output<typeof sweepPlan>;

/** 128 MB, which a thread holds several times over. */
const MOST_BURST_VALUES = 2 ** 24;
/** Positive values that span this factor get a log axis. */
const LOG_SPAN = 8;
/** An RMSE over fewer of the trials than this is marked, as it leaves out the hardest ones. */
const NEARLY_ALL = 0.98;

const canSimulate = ({ panel: { testbed } }: SweepCase): boolean =>
  fitsInMemory(testbed) && testbed.ofdm.subcarriers * testbed.profiles.count <= MOST_BURST_VALUES;

function axisOf({ label, unit, cases }: SweepPlan): { axis: Axis; x: number[] } {
  const x = cases.flatMap(({ value }) => (typeof value === "number" ? [value] : []));
  if (x.length < cases.length) {
    return { axis: { label, unit, categories: cases.map(({ value }) => `${value}`) }, x: cases.map((_, i) => i) };
  }
  const wide = Math.min(...x) > 0 && Math.max(...x) >= LOG_SPAN * Math.min(...x) && !/^dB/.test(unit ?? "");
  return { axis: { label, unit, scale: wide ? "log" : "linear" }, x };
}

/** The bound and the simulated error while one value of the testbed varies. */
export function sweepStudy(plan: SweepPlan): Study {
  const { label, unit, seed, trials } = plan;
  const estimators = trials > 0 ? plan.estimators : [];
  const cases = plan.cases.map((sweepCase, point) => {
    const { value, panel, position } = sweepCase;
    const bound: BoundsTask = { kind: "bounds", id: `point ${point} bounds`, panel, positions: [position] };
    const count = canSimulate(sweepCase) ? trials : 0;
    return { value, bound, count, blocks: trialTasks({ panel, position, estimators, seed, point }, count) };
  });

  function report(results: Results): Report {
    const rows = cases.map(({ value, bound, count, blocks }) => ({
      value,
      count,
      bounds: results(bound)[0],
      found: estimators.map((estimator) => accuracyOf(blocks, estimator, results)),
    }));
    const { axis, x } = axisOf(plan);
    const simulated = estimators.flatMap((estimator, i): Series[] => {
      const { label, marker } = ESTIMATOR_STYLES[estimator];
      const errors = (partial: boolean) =>
        rows.map(({ found, count }) =>
          found[i].fixes < NEARLY_ALL * count === partial ? found[i].rmse[0] : Number.NaN,
        );
      const style = { x, line: "none", marker } as const;
      const some: Series = {
        ...style,
        label: `${label}, where some trials gave no fix`,
        y: errors(true),
        colour: "muted",
      };
      return [
        { ...style, label, y: errors(false), colour: i + 1 },
        ...(errors(true).some(Number.isFinite) ? [some] : []),
      ];
    });
    const y = rows.map(({ bounds }) => bounds[0]);
    const chart = lineChart({
      title: trials > 0 ? `Position error, ${trials} trials at each value` : "Position error bound",
      x: axis,
      y: { label: "Position error", unit: "m", scale: "log" },
      series: [{ label: "bound", x, y, marker: "dot", line: axis.categories ? "dotted" : "solid" }, ...simulated],
    });
    const name = unit ? `${label} (${unit})` : label;
    const header = [
      name,
      ...QUANTITIES.map(({ column }) => `bound_${column}`),
      "trials",
      ...estimators.flatMap((estimator) => [
        `${estimator}_fixes`,
        ...QUANTITIES.map(({ column }) => `${estimator}_rmse_${column}`),
      ]),
    ];
    const cells = rows.map(({ value, bounds, count, found }) => [
      value,
      ...bounds,
      count,
      ...found.flatMap(({ fixes, rmse }) => [fixes, ...rmse]),
    ]);
    const lines = columns([
      [name, "bound (m)", ...estimators.flatMap((estimator) => [`RMSE, ${estimator} (m)`, "fixed"])],
      ...rows.map(({ value, bounds, count, found }) => [
        `${value}`,
        figures(bounds[0]),
        ...found.flatMap(({ fixes, rmse }) =>
          count > 0 ? [figures(rmse[0]), percent(fixes / count)] : ["too large to simulate", ""],
        ),
      ]),
    ]);
    const panels = new Set(plan.cases.map(({ panel }) => describeScenario(panel)));
    if (panels.size === 1) lines.unshift(...panels);
    const points = rows.map(({ value, bounds, count, found }) => ({
      value,
      pebM: bounds[0],
      trials: count,
      estimators: found.map(({ fixes, rmse }, i) => ({ estimator: estimators[i], fixes, rmseM: rmse[0] })),
    }));
    return { files: { "sweep.svg": toSvg(chart), "sweep.csv": toCsv(header, cells) }, lines, summary: { points } };
  }
  return { tasks: cases.flatMap(({ bound, blocks }) => [bound, ...blocks]), report };
}
