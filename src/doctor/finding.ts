import { partsOf } from "../model/errors.js";

export const CHECKS = [
  "ports",
  "usb",
  "lengths",
  "band",
  "board",
  "radio",
  "rate",
  "pilots",
  "step",
  "latency",
  "levels",
  "carrier",
  "hops",
  "faults",
  "crosstalk",
  "switching",
  "wiring",
  "position",
  "accuracy",
] as const;
export type Check = (typeof CHECKS)[number];

/** The result of one check. A warning leaves the bench usable. A check is skipped when an earlier failure blocks it. */
export interface Finding {
  readonly check: Check;
  readonly status: "ok" | "warning" | "failed" | "skipped";
  /** Which one was checked, where the testbed lists `panels` or `receivers`. */
  readonly panel?: string;
  readonly receiver?: string;
  readonly detail: string;
  /** Present with every warning and failure. */
  readonly remedy?: string;
  /** The figures behind `detail`, for programs. */
  readonly values?: object;
}

export const passed = (check: Check, detail: string, values?: object): Finding => ({
  check,
  status: "ok",
  detail,
  values,
});

export const BLOCKED = "A failure is in the way.";

export const skipped = (check: Check, detail: string): Finding => ({ check, status: "skipped", detail });

export const failed = (check: Check, detail: string, remedy: string, values?: object): Finding => ({
  check,
  status: "failed",
  detail,
  remedy,
  values,
});

/** From one sentence on what happened, and then what to do. */
export function failedFor(check: Check, reason: string): Finding {
  const [, problem = reason, remedy = "See docs/troubleshooting.md."] = /^(.*?\.) (.+)$/s.exec(reason) ?? [];
  return failed(check, problem, remedy);
}

/** Throws an error that is not for the user. */
export function failure(check: Check, error: unknown): Finding {
  const { problem, remedy } = partsOf(error);
  return failed(check, problem, remedy);
}

/** Turns a finding that passed into a warning. */
export const warned = (finding: Finding, trouble: string, remedy: string): Finding => ({
  ...finding,
  status: "warning",
  detail: `${finding.detail} ${trouble}`.trim(),
  remedy,
});
