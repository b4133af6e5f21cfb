import { DirectionMap } from "../src/estimate/paths/direction-map.js";
import { ReflectionFitter } from "../src/estimate/paths/reflection.js";
import { Locator } from "../src/estimate/position/locator.js";
import { Alignment } from "../src/estimate/preprocess/alignment.js";
import { DecimatedChannel } from "../src/estimate/preprocess/decimated-channel.js";
import { Probe } from "../src/estimate/preprocess/probe.js";
import type { BurstSource } from "../src/files/source.js";
import type { Setup } from "../src/model/setup.js";
import { Desk } from "../src/workers/desk.js";

const ROUNDS = 3;

/** Mean milliseconds a burst in each stage of the default estimator, once the compiler has warmed up. */
export function stageTimes(setup: Setup, source: BurstSource): Record<string, number> {
  const totals: Record<string, number> = {};
  const undo: (() => void)[] = [];
  let inside = false;
  function clock<Key extends string>(
    stage: string,
    owner: Record<Key, (...values: never[]) => unknown>,
    key: Key,
  ): void {
    const method = owner[key];
    totals[stage] = 0;
    undo.push(() => Object.assign(owner, { [key]: method }));
    owner[key] = function (this: unknown, ...values) {
      if (inside) return method.apply(this, values);
      inside = true;
      const start = performance.now();
      const result = method.apply(this, values);
      totals[stage] += performance.now() - start;
      inside = false;
      return result;
    };
  }
  const desk = new Desk(setup);
  const round = (): void => {
    for (let index = 0; index < source.count; index++) desk.estimateStored(source, index);
  };
  round();
  clock("read", source, "read");
  clock("probe", Probe.prototype, "run");
  clock("decimate", DecimatedChannel.prototype, "decimate");
  clock("align", Alignment.prototype, "align");
  clock("directions", DirectionMap.prototype, "peaks");
  clock("fit", ReflectionFitter.prototype, "fit");
  clock("place", Locator.prototype, "placeFrom");
  const start = performance.now();
  for (let done = 0; done < ROUNDS; done++) round();
  const total = performance.now() - start;
  for (const restore of undo) restore();
  const rest = Object.values(totals).reduce((left, ms) => left - ms, total);
  const entries = Object.entries({ ...totals, rest, total });
  return Object.fromEntries(entries.map(([stage, ms]) => [stage, ms / (ROUNDS * source.count)]));
}
