import { energyOf, inner } from "../../dsp/complex.js";
import type { AlignedBurst } from "../preprocess/aligned-burst.js";
import { MISSED_STEP_NATS } from "../thresholds.js";
import type { ReflectionFit } from "./reflection.js";

/**
 * Whether the columns before or after some point fit better under a neighbouring profile, as when the panel missed a
 * step or took one too many. Each such model m explains |mᴴy|²/|m|², and running sums give that for every point.
 */
export function missedStep(
  { noise, sync }: AlignedBurst,
  { model: { subspace, data }, fitted, freedom }: ReflectionFit,
): boolean {
  if (sync === "confirmed") return false;
  const [y, model] = [data, fitted].map((matrix) => subspace.views(matrix)[0]?.row);
  if (!y) return false;
  const { live } = subspace;
  const whole = [...inner(model, y), energyOf(model)];
  const explained = (whole[0] ** 2 + whole[1] ** 2) / whole[2];
  const residual = Math.max(energyOf(y) - explained, noise * freedom);
  const needed = explained - residual * Math.expm1(-MISSED_STEP_NATS / freedom);
  for (const slip of [-3, -2, -1, 1, 2, 3]) {
    for (const way of [1, -1]) {
      let [re, im, norm] = whole;
      for (let t = way > 0 ? 0 : live.length - 1; t >= 0 && t < live.length; t += way) {
        if (!live[t] || !live[t + slip]) continue;
        const [i, k] = [2 * t, 2 * (t + slip)];
        re += (model[k] - model[i]) * y[i] + (model[k + 1] - model[i + 1]) * y[i + 1];
        im += (model[k] - model[i]) * y[i + 1] - (model[k + 1] - model[i + 1]) * y[i];
        norm += model[k] ** 2 + model[k + 1] ** 2 - model[i] ** 2 - model[i + 1] ** 2;
        if (re * re + im * im > needed * norm) return true;
      }
    }
  }
  return false;
}
