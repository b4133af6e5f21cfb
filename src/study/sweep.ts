import { z } from "zod";
import { point } from "../model/testbed/values.js";
import { columns, figures, percent } from "../model/words.js";
import { type Axis, lineChart, type Series, toCsv, toSvg } from "../plot/index.js";
import { fitsInMemory } from "./codebooks.js";
import { expectedIn, freeGainIn, type PerQuantity, QUANTITIES, SWITCHING_COLUMNS } from "./quantities.js";
import { describeScenario, scenarioSchema } from "./scenario.js";
import { styleOf } from "./styles.js";
import { accuracyOf, type BoundsTask, type Report, type Results, type Study, trialTasks } from "./tasks.js";

const sweepCase = z.strictObject({
  value: z.union([z.number(), z.string()]),
  scenario: scenarioSchema,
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
  /** As --estimator names them. Only a run's own flags start one, and a merge never does. */
  estimators: z.array(z.string()).min(1),
  /** Of those that are files, so that results from before an edit are not taken up. */
  sha256: z.record(z.string(), z.string()).optional(),
});
type SweepPlan = z.output<typeof sweepPlan>;

/** 128 MB, which a thread holds several times over. */
const MOST_BURST_VALUES = 2 ** 24;
/** Positive values that span this factor get a log axis. */
const LOG_SPAN = 8;
/** An RMSE over fewer of the trials than this is marked, as it leaves out the hardest ones. */
const NEARLY_ALL = 0.98;

const canSimulate = ({ scenario: { testbed } }: SweepCase): boolean =>
  fitsInMemory(testbed) &&
  testbed.ofdm.subcarriers * testbed.profiles.count * (testbed.ofdm.hopsHz?.length ?? 1) <= MOST_BURST_VALUES;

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
    const { value, scenario, position } = sweepCase;
    const bound: BoundsTask = { kind: "bounds", id: `point ${point} bounds`, scenario, positions: [position] };
    const count = canSimulate(sweepCase) ? trials : 0;
    return { value, bound, count, blocks: trialTasks({ scenario, position, estimators, seed, point }, count) };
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
      const { label, marker } = styleOf(estimator, i);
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
    const syncs = plan.cases.map(({ scenario }) => scenario.sync);
    const limits = [
      { label: syncs.some(Boolean) ? "the paper's bound" : "bound", of: (bounds: PerQuantity) => bounds[0] },
      ...(syncs.some(Boolean) ? [{ label: "bound with switching", of: expectedIn }] : []),
      ...(syncs.includes("confirmed") ? [{ label: "with free gain", of: freeGainIn }] : []),
    ];
    const lineOf = ({ label, of }: (typeof limits)[number]): Series => {
      const y = rows.map(({ bounds }) => of(bounds));
      if (of === freeGainIn) return { label, x, y, line: "dotted", colour: 0 };
      if (of !== expectedIn && limits.length > 1) return { label, x, y, line: "dashed", colour: 0 };
      return { label, x, y, marker: "dot", line: axis.categories ? "dotted" : "solid", colour: 0 };
    };
    const chart = lineChart({
      title:
        trials > 0
          ? `Position error${plan.cases[0].scenario.testbed.sim.room ? " in sim.room" : ""}, ${trials} trials at each value`
          : "Position error bound",
      x: axis,
      y: { label: "Position error", unit: "m", scale: "log" },
      series: [...limits.map(lineOf), ...simulated],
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
      ...SWITCHING_COLUMNS,
    ];
    const cells = rows.map(({ value, bounds, count, found }) => [
      value,
      ...bounds.slice(0, QUANTITIES.length),
      count,
      ...found.flatMap(({ fixes, rmse }) => [fixes, ...rmse]),
      expectedIn(bounds),
      freeGainIn(bounds),
    ]);
    const lines = columns([
      [
        name,
        ...limits.map(({ label }) => `${label} (m)`),
        ...estimators.flatMap((estimator) => [`RMSE, ${estimator} (m)`, "fixed"]),
      ],
      ...rows.map(({ value, bounds, count, found }) => [
        `${value}`,
        ...limits.map(({ of }) => figures(of(bounds))),
        ...found.flatMap(({ fixes, rmse }) =>
          count > 0 ? [figures(rmse[0]), percent(fixes / count)] : ["too large to simulate", ""],
        ),
      ]),
    ]);
    const described = new Set(plan.cases.map(({ scenario }) => describeScenario(scenario)));
    if (described.size === 1) lines.unshift(...described);
    const points = rows.map(({ value, bounds, count, found }, point) => ({
      value,
      pebM: bounds[0],
      switching: syncs[point] && { pebM: expectedIn(bounds), freeGainPebM: freeGainIn(bounds) },
      trials: count,
      estimators: found.map(({ fixes, rmse }, i) => ({ estimator: estimators[i], fixes, rmseM: rmse[0] })),
    }));
    return { files: { "sweep.svg": toSvg(chart), "sweep.csv": toCsv(header, cells) }, lines, summary: { points } };
  }
  return { tasks: cases.flatMap(({ bound, blocks }) => [bound, ...blocks]), report };
}
