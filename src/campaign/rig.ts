import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { OpenBench } from "../bench/open.js";
import { boundsAt } from "../bounds/bounds.js";
import type { Burst } from "../model/burst.js";
import { withPilots } from "../model/link.js";
import type { Testbed } from "../model/testbed/index.js";
import type { CheckedPlan } from "./check.js";
import type { Operator } from "./operator.js";
import { runPositioner } from "./positioner.js";
import type { Rig } from "./run.js";
import { pointInWords } from "./schedule.js";

interface RigParts {
  readonly checked: CheckedPlan;
  readonly bench: OpenBench;
  /** With the calibration applied. */
  readonly testbed: Testbed;
  say(line: string): void;
  /** Present when a person moves the receiver. */
  readonly operator?: Operator;
  readonly keepSamples?: boolean;
  /** Of the last burst that an earlier run saved. */
  readonly lastTimeS?: number;
  readonly signal: AbortSignal;
}

/** Joins a bench and whatever moves the receiver. What other receivers hear is left out, as their places are unknown. */
export function rigOf({ checked, bench, testbed, say, operator, keepSamples, lastTimeS, signal }: RigParts): Rig {
  const { plan, schedule, mover } = checked;
  const { receiver } = schedule;
  const { sim } = bench;
  /** Simulated time can run ahead of the wall clock, and a capture's times must not go back when it is resumed. */
  let shiftS = sim && lastTimeS !== undefined ? undefined : 0;
  let bound: { readonly terms: readonly unknown[]; readonly pebM: number } | undefined;

  return {
    reflections: bench.panels.map(({ reflections }) => reflections),
    faults: () => bench.health.faults,

    async moveTo(point, index) {
      signal.throwIfAborted();
      const arrival = await operator?.ask(
        `${pointInWords(schedule, index)}: put the receiver${receiver === undefined ? "" : ` "${receiver}"`} there.${point.note ? ` ${point.note}` : ""}`,
        signal,
      );
      if (arrival === "skipped") return arrival;
      if (plan.positioner && mover === "positioner") {
        say(`${pointInWords(schedule, index)}: moving.`);
        await runPositioner(plan.positioner, dirname(plan.path), point, index, signal);
      }
      sim?.moveTo(point.position, receiver);
      if (mover !== "sim") await sleep(1000 * plan.settleS, undefined, { signal });
      return "arrived";
    },

    async measure(codebooks, txGainDb, position) {
      bench.setTxGainDb(txGainDb);
      let burst: Burst | undefined;
      while (!burst)
        burst = (await bench.measure(codebooks, { signal, keepSamples })).find((each) => each.receiver === receiver);
      const sent = sim?.testbed ?? withPilots(testbed, bench.plan.symbols, bench.sentGainDb);
      const terms = [
        burst.segments.length,
        position,
        sent.link.txPowerDbm,
        ...burst.segments.flatMap(({ profiles }) => profiles),
      ];
      if (!bound?.terms.every((term, i) => term === terms[i])) {
        const direct = !sim || sent.sim.directPath;
        bound = { terms, pebM: boundsAt(sent, burst.segments, position, { direct }).pebM };
      }
      shiftS ??= Math.max(0, (lastTimeS ?? 0) + 1 - burst.timeS);
      const truth = sim?.truthAt(burst.timeS, receiver) ?? { position };
      return { burst: { ...burst, timeS: burst.timeS + shiftS }, truth, pebM: bound.pebM };
    },
  };
}
