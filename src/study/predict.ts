import { type Bounds, boundsAt } from "../bounds/bounds.js";
import { plannedSegments } from "../bounds/segments.js";
import type { ProfileStream } from "../bounds/stream.js";
import { benchOf } from "../model/bench.js";
import type { Vec3 } from "../model/geometry.js";
import type { Profiles } from "../model/profiles.js";
import { roomOf } from "../model/room/layout.js";
import { passage } from "../model/room/rays.js";
import { filedProfiles, profilesForBounds } from "./codebooks.js";
import { averagedTestbed, type Scenario } from "./scenario.js";

export interface PredictOptions {
  /** False takes the direct path as blocked. */
  readonly direct?: boolean;
  /** In place of the scenario's own. */
  readonly profiles?: readonly (Profiles | ProfileStream)[];
}

/** The bounds of the burst that this bench would measure, wherever the receiver is. */
export function predictorOf(scenario: Scenario, options: PredictOptions = {}): (position: Vec3) => Bounds {
  const { profiles = profilesForBounds(scenario) } = options;
  const testbed = averagedTestbed(scenario);
  const [room, transmitter] = [roomOf(testbed), testbed.bs.position];
  const direct = (options.direct ?? true) && testbed.sim.directPath;
  return (position) => {
    const transmission = {
      direct: passage(room, transmitter, position),
      panels: benchOf(testbed).panels.map((panel) => passage(room, transmitter, panel.position, position)),
    };
    const segments = plannedSegments(scenario, profiles, position);
    return boundsAt(testbed, segments, position, { direct, transmission, sync: scenario.sync });
  };
}

/** What a user can expect: the bound with the switching mode's unknowns, where the mode is known. */
export const expectedPebM = ({ pebM, switching }: Bounds): number => switching?.pebM ?? pebM;

/** The same bench without one of its panels. */
export function withoutPanel(scenario: Scenario, panel: number): Scenario {
  const others = <Item>(items: readonly Item[]): Item[] => items.filter((_, i) => i !== panel);
  const panels = others(benchOf(scenario.testbed).panels);
  const { name: _, ...ris } = panels[0];
  const { testbed, boards, files } = scenario;
  return { ...scenario, testbed: { ...testbed, ris, panels }, boards: others(boards), files: files && others(files) };
}

export const isTakenAsFiled = ({ files }: Scenario): boolean =>
  files?.every(({ kind }) => kind === "profiles") ?? false;

export interface Prediction extends Bounds {
  /** With several panels: what is left of the expected bound without each. */
  readonly panels?: readonly { readonly name: string; readonly pebWithoutM: number }[];
}

/**
 * The bounds at each position. The paper's fields take a file of reflection coefficients as it is, with one symbol
 * under each profile, and `switching` takes it as the bench would send it.
 */
export function predict(scenario: Scenario, positions: readonly Vec3[], direct: boolean): Prediction[] {
  const onBench = predictorOf(scenario, { direct });
  const asFiled =
    isTakenAsFiled(scenario) &&
    predictorOf({ ...scenario, symbols: 1, sync: undefined }, { direct, profiles: filedProfiles(scenario) });
  const { panels } = benchOf(scenario.testbed);
  const without =
    panels.length > 1 ? panels.map((_, i) => predictorOf(withoutPanel(scenario, i), { direct })) : undefined;
  return positions.map((position) => {
    const bounds = onBench(position);
    return {
      ...(asFiled ? asFiled(position) : bounds),
      switching: bounds.switching,
      panels: without?.map((boundsOf, i) => ({ name: panels[i].name, pebWithoutM: expectedPebM(boundsOf(position)) })),
    };
  });
}
