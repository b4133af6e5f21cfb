import { Random } from "../dsp/random.js";
import { lowest, mean, sum } from "../model/statistics.js";

/** An AD9361, as in a B210, calibrates itself anew when it is tuned further than this from where it last did. */
const QUICK_SPAN_HZ = 100e6;
const CANDIDATES = 64;

function shuffled<Item>(items: readonly Item[], random: Random): Item[] {
  return items
    .map((item) => ({ item, key: random.uniform() }))
    .sort((a, b) => a.key - b.key)
    .map(({ item }) => item);
}

/**
 * The order in which to visit the hops: always the same, and with no trend of carrier against time, so that a receiver
 * that moves smears the delay and does not shift it. Hops that lie close together are visited together.
 *
 * @param carriersHz rising
 */
export function hopOrder(carriersHz: readonly number[]): number[] {
  const groups: number[][] = [];
  for (const hz of carriersHz) {
    const last = groups.at(-1);
    if (last && hz - last[0] <= QUICK_SPAN_HZ) last.push(hz);
    else groups.push([hz]);
  }
  const random = new Random(carriersHz.length);
  const orders = Array.from({ length: CANDIDATES }, () =>
    shuffled(groups, random).flatMap((group) => shuffled(group, random)),
  );
  const middleHz = mean(carriersHz);
  return lowest(orders, (order) => Math.abs(sum(order.map((hz, visit) => (hz - middleHz) * visit))));
}
