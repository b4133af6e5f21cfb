import type { Result } from "../daemon/pipeline.js";
import { fixRecord } from "../daemon/publish.js";
import { isTimed } from "../model/clock.js";
import type { Testbed } from "../model/testbed/index.js";
import { formatLength } from "../model/words.js";
import { formatBurst, formatFix, print, printJson } from "./output.js";

const column = (name: string, metres: number | undefined): string[] =>
  metres === undefined ? [] : [`${name} ${formatLength(metres).padEnd(7)}`];

/** One line for a burst of `run` or `replay`. `number` counts the bursts from 0. */
export function printResult(testbed: Testbed, result: Result, number: number, json?: boolean): void {
  const record = fixRecord(result, number);
  const accuracy =
    record.errorM === undefined ? [] : [...column("error", record.errorM), ...column("bound", record.pebM)];
  const withBias = result.burst.sync === undefined || isTimed(testbed);
  if (json) printJson(record);
  else print([formatBurst(testbed, number, record.receiver), ...accuracy, formatFix(result.fix, withBias)].join("  "));
}
