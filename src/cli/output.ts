import { once } from "node:events";
import type { Fix, NoFix } from "../model/fix.js";
import type { Testbed } from "../model/testbed/index.js";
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

const formatDirection = (azimuthDeg: number, elevationDeg: number, sigmaDeg?: number): string =>
  `azimuth ${azimuthDeg.toFixed(1)}°, elevation ${elevationDeg.toFixed(1)}°${sigmaDeg ? ` ± ${Number(sigmaDeg.toPrecision(2))}°` : ""}`;

/** What is known of the receiver's direction when its range is not. */
function bearingsOf({ bearings, azimuthDeg, elevationDeg, directionSigmaDeg }: NoFix): string[] {
  if (bearings?.length) {
    return bearings.map(
      (each) => `from ${each.panel}: ${formatDirection(each.azimuthDeg, each.elevationDeg, each.sigmaDeg)}`,
    );
  }
  if (azimuthDeg === undefined || elevationDeg === undefined) return [];
  return [formatDirection(azimuthDeg, elevationDeg, directionSigmaDeg)];
}

/** @param withBias false for a burst from an untimed radio, whose delays count from its own arrival */
export function formatFix(fix: Fix, withBias = true): string {
  const { hops, paths = [] } = fix;
  const refused = paths.filter(({ used }) => !used).map(({ path }) => path);
  const findings = [
    hops && `${hops.used} of ${hops.used + hops.leftOut} hops`,
    refused.length > 0 && `without ${refused.join(", ")}`,
  ];
  const parts =
    fix.status === "no-fix"
      ? [
          ...bearingsOf(fix).map((words) => `bearing ${words}`),
          `no fix: ${fix.reason}${fix.candidates ? ` Candidates: ${fix.candidates.map(formatPoint).join(", ")}.` : ""}`,
          ...findings,
        ]
      : [
          `${formatPoint(fix.position)} ± ${formatLength(fix.sigmaM).padEnd(7)}`,
          withBias && Number.isFinite(fix.clockBiasS) && `clock bias ${(fix.clockBiasS * 1e9).toFixed(2)} ns`,
          Number.isFinite(fix.reflectedSnrDb) && `SNR ${fix.reflectedSnrDb.toFixed(0)} dB`,
          ...findings,
          ...fix.warnings,
        ];
  return parts.filter(Boolean).join("  ");
}

/** The start of a burst's line: its number, and its receiver where the testbed names them. */
export function formatBurst({ receivers = [] }: Testbed, number: number, receiver?: string): string {
  const width = Math.max(0, ...receivers.map(({ name }) => name.length));
  return `${String(number).padStart(4)}${receiver === undefined ? "" : `  ${receiver.padEnd(width)}`}`;
}
