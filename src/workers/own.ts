import { z } from "zod";
import { Program } from "../../drivers/program/index.js";
import type { Observation } from "../model/burst.js";
import { RislabError } from "../model/errors.js";
import { type Fix, noFix } from "../model/fix.js";
import { degrees, IDENTITY, type Mat3, mat3, toPanel } from "../model/geometry.js";
import type { Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import { point } from "../model/testbed/values.js";
import { encodeBurst } from "./wire.js";

/** A user's estimator. Only a flag makes one, and no file stores it. */
export interface OwnProgram {
  /** As the user named it. */
  readonly name: string;
  readonly run: readonly string[];
  readonly timeoutS?: number;
}

/** A setup whose estimator may be the user's own. */
export type AnySetup = Setup & { readonly own?: OwnProgram };

export const estimatorName = ({ own, estimator }: AnySetup): string => own?.name ?? estimator ?? "default";

/** A coordinate that is known exactly has no variance, and rounding may then leave a minor just below zero. */
const ROUNDING = 1e-6;

/** Whether it is symmetric, and has no negative principal minor. */
function isCovariance(matrix: Mat3): boolean {
  const trace = matrix[0][0] + matrix[1][1] + matrix[2][2];
  const [[a, b, c], [d, e, f], [g, h, i]] = mat3((row, column) => matrix[row][column] / trace);
  const determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g);
  const minors = [a, e, i, a * e - b * d, a * i - c * g, e * i - f * h, determinant];
  return trace > 0 && Math.hypot(b - d, c - g, f - h) < ROUNDING && minors.every((minor) => minor > -ROUNDING);
}

const row = z.tuple([z.number(), z.number(), z.number()]);
const answerSchema = z.object({
  position: point.optional(),
  covariance: z.tuple([row, row, row]).refine(isCovariance, "not symmetric and positive semidefinite").optional(),
  sigmaM: z.number().positive().optional(),
  clockBiasS: z.number().optional(),
  reason: z.string().max(2000).optional(),
});

/** What the estimator does not give is NaN, and is neither printed nor sent on the feed. */
function fixOf({ ris }: Testbed, name: string, answer: z.output<typeof answerSchema>): Fix {
  const { position, sigmaM, reason, clockBiasS = Number.NaN } = answer;
  if (!position && reason !== undefined) return noFix("unsolvable", reason.replace(/\p{Cc}/gu, " "));
  const covariance = answer.covariance ?? (sigmaM && mat3((i, j) => (IDENTITY[i][j] * sigmaM ** 2) / 3));
  if (!position || !covariance) {
    const remedy = 'Answer with "position" and either "sigmaM" or "covariance", or else with a "reason".';
    return noFix(
      "estimator-failed",
      `The estimator ${name} gave no ${position ? "uncertainty" : "position"}. ${remedy}`,
    );
  }
  const [x, y, z] = toPanel(ris, position);
  return {
    status: "ok",
    position,
    covariance,
    sigmaM: Math.sqrt(covariance[0][0] + covariance[1][1] + covariance[2][2]),
    clockBiasS,
    clockBiasSigmaS: Number.NaN,
    reflectedDelayS: Number.NaN,
    azimuthDeg: degrees(Math.atan2(y, x)),
    elevationDeg: degrees(Math.atan2(Math.hypot(x, y), z)),
    reflectedSnrDb: Number.NaN,
    fit: { misfit: Number.NaN, widenedBy: 1 },
    warnings: [],
  };
}

/** A user's estimator in a process of its own, so that whatever it does costs only that fix. It gets bursts in order. */
export class OwnEstimator {
  private readonly program: Program;
  private closed = false;

  constructor(
    private readonly testbed: Testbed,
    private readonly own: OwnProgram,
  ) {
    this.program = new Program("estimator", own, (line) => process.stderr.write(`${line}\n`));
  }

  async estimate({ segments, sync }: Observation): Promise<Fix> {
    // The simulator's section holds the truth.
    const { sim: _, ...testbed } = this.testbed;
    try {
      if (this.closed) return noFix("estimator-failed", "The run ended before the estimator had this burst.");
      const answer = await this.program.ask({ testbed, burst: encodeBurst({ segments, sync }) }, answerSchema);
      return fixOf(this.testbed, this.own.name, answer);
    } catch (error) {
      if (!(error instanceof RislabError)) throw error;
      return noFix("estimator-failed", `${error.problem} See docs/own-experiment.md.`);
    }
  }

  close(): Promise<void> {
    this.closed = true;
    return this.program.close();
  }
}
