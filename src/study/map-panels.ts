import { median } from "../dsp/complex.js";
import { benchOf } from "../model/bench.js";
import type { Vec3 } from "../model/geometry.js";
import { columns, figures, formatPoint, percent } from "../model/words.js";
import { type Layer, type Pair, toCsv } from "../plot/index.js";
import { placements } from "./placement.js";
import { withoutPanel } from "./predict.js";
import { expectedIn } from "./quantities.js";
import type { Scenario } from "./scenario.js";
import type { BoundsTask, Results } from "./tasks.js";

/** Each bench is judged on about this many cells, spread over the floor. */
const SAMPLED_CELLS = 64;
const LISTED_PLACES = 3;
/** Steps of this share of a list leave no pattern in its rows or columns. */
const GOLDEN_SHARE = (Math.sqrt(5) - 1) / 2;

interface Question {
  readonly scenario: Scenario;
  readonly floor: readonly Pair[];
  readonly targetM: number;
  readonly direct: boolean;
  readonly addPanel?: boolean;
}

/** What each panel of a bench adds to a map, and where one more would add most. Undefined if there is nothing to ask. */
export function comparePanels({ scenario, floor, targetM, direct, addPanel }: Question, cells: readonly Vec3[]) {
  const { panels } = benchOf(scenario.testbed);
  if (panels.length === 1 && !addPanel) return undefined;
  const positions =
    cells.length <= SAMPLED_CELLS
      ? cells
      : Array.from({ length: SAMPLED_CELLS }, (_, i) => cells[Math.floor(((i * GOLDEN_SHARE) % 1) * cells.length)]);
  const taskOf = (id: string, bench: Scenario): BoundsTask => ({
    kind: "bounds",
    id,
    scenario: bench,
    direct,
    positions,
  });
  const asItIs = taskOf("as it is", scenario);
  const without = panels.length > 1 ? panels.map((_, i) => taskOf(`without ${i}`, withoutPanel(scenario, i))) : [];
  const places = addPanel ? placements(scenario, floor) : [];
  const added = places.map((place, i) => taskOf(`added ${i}`, place.scenario));

  function report(results: Results) {
    const scoreOf = (task: BoundsTask) => {
      const pebsM = results(task).map(expectedIn);
      return {
        shareUnderTarget: pebsM.filter((pebM) => pebM <= targetM).length / pebsM.length,
        medianPebM: median(pebsM),
      };
    };
    const now = scoreOf(asItIs);
    const lacking = without.map((task, i) => ({ name: panels[i].name, ...scoreOf(task) }));
    const ranked = places
      .map(({ pose }, i) => ({ ...pose, ...scoreOf(added[i]) }))
      .sort((a, b) => b.shareUnderTarget - a.shareUnderTarget || a.medianPebM - b.medianPebM || 0);
    const best = ranked.slice(0, LISTED_PLACES);
    const row = (name: string, score: typeof now) => [name, percent(score.shareUnderTarget), figures(score.medianPebM)];
    const lines = [
      `On ${positions.length} of the cells:`,
      ...columns([
        ["bench", `under ${figures(targetM)} m`, "median bound (m)"],
        row("as it is", now),
        ...lacking.map((score) => row(`without ${score.name}`, score)),
        ...best.map((place) => row(`with a panel at ${formatPoint(place.position)}`, place)),
      ]),
      ...best
        .slice(0, 1)
        .map(
          ({ position, rotation }) =>
            `For the testbed's "panels", the best place is ${JSON.stringify({ position, rotation })}.`,
        ),
    ];
    const header = ["x", "y", "z", "facing_x", "facing_y", "share_under_target", "median_bound_m"];
    const table = ranked.map((at) => [
      ...at.position,
      ...at.rotation[1].slice(0, 2),
      at.shareUnderTarget,
      at.medianPebM,
    ]);
    const marks = best.map(({ position: [x, y] }, i) => ({ at: [x, y] as Pair, text: `${i + 1}` }));
    const layers: Layer[] = addPanel
      ? [{ label: "places for another panel", colour: 1, marker: "diamond", points: marks }]
      : [];
    const files: Record<string, string> = addPanel ? { "places.csv": toCsv(header, table) } : {};
    return { lines, layers, files, summary: { cells: positions.length, ...now, without: lacking, places: ranked } };
  }
  return { tasks: [asItIs, ...without, ...added], report };
}
