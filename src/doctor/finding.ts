export const CHECKS = [
  "ports",
  "usb",
  "board",
  "radio",
  "pilots",
  "rate",
  "latency",
  "levels",
  "carrier",
  "faults",
  "switching",
  "position",
  "accuracy",
] as const;
export type Check = (typeof CHECKS)[number];

/** The result of one check. A warning leaves the bench usable. A check is skipped when an earlier failure blocks it. */
export interface Finding {
  readonly check: Check;
  readonly status: "ok" | "warning" | "failed" | "skipped";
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

export const skipped = (check: Check, detail: string): Finding => ({ check, status: "skipped", detail });

export const failed = (check: Check, detail: string, remedy: string): Finding => ({
  check,
  status: "failed",
  detail,
  remedy,
});

/** Turns a finding that passed into a warning. */
export const warned = (finding: Finding, trouble: string, remedy: string): Finding => ({
  ...finding,
  status: "warning",
  detail: `${finding.detail} ${trouble}`.trim(),
  remedy,
});
