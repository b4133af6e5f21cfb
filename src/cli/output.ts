import { once } from "node:events";
import type { Fix } from "../model/fix.js";
import { formatLength, formatPoint } from "../model/words.js";

export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

export function printJson(value: object): void {
  print(JSON.stringify(value));
}

/** Waits while a slow reader has output queued, so that memory stays flat. */
export async function drained(signal?: AbortSignal): Promise<void> {
  // A pipe that breaks meanwhile is dealt with in main.ts.
  if (process.stdout.writableNeedDrain) await once(process.stdout, "drain", { signal }).catch(() => {});
}

/** Progress and remarks go to standard error, so that standard output holds only results. */
export function remark(line: string): void {
  process.stderr.write(`${line}\n`);
}

/** A path as it must be typed in a suggested command. */
export const shellWord = (path: string): string =>
  /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;

/** @param withBias false for a burst from an untimed radio, whose delays count from its own arrival */
export function formatFix(fix: Fix, withBias = true): string {
  if (fix.status === "no-fix") {
    return `no fix: ${fix.reason}${fix.candidates ? ` Candidates: ${fix.candidates.map(formatPoint).join(", ")}.` : ""}`;
  }
  return [
    `${formatPoint(fix.position)} ± ${formatLength(fix.sigmaM).padEnd(7)}`,
    ...(withBias ? [`clock bias ${(fix.clockBiasS * 1e9).toFixed(2)} ns`] : []),
    `SNR ${fix.reflectedSnrDb.toFixed(0)} dB`,
    ...fix.warnings,
  ].join("  ");
}
