import { choleskyColumns, invert } from "../../dsp/least-squares.js";
import { benchOf } from "../../model/bench.js";
import type { Bearing, NoFix } from "../../model/fix.js";
import { anglesOf, degrees, scale, toRoom } from "../../model/geometry.js";
import { contendingDirections, directionWeights, type Paths, type SwitchedPath } from "../paths/paths.js";
import { VAGUEST_RANGE } from "../thresholds.js";
import { directionAt } from "./layout.js";
import type { Locator } from "./locator.js";
import { predictSwitched } from "./terms.js";

/** A bearing is that of a far receiver, which the panel's own position does not change. */
const FAR_M = 1e3;

/**
 * The direction from one panel, with the geometry's errors in its uncertainty. Undefined if it is not known.
 *
 * @param chosen the reading that a position has borne out
 */
export function bearingOf(
  { declared, errors, setup }: Locator,
  paths: Paths,
  index: number,
  chosen?: SwitchedPath,
): Bearing | undefined {
  const panel = paths.panels[index];
  const [reading, ...rivals] = chosen ? [chosen] : contendingDirections(paths, index);
  if ("status" in panel || panel.blind.includes(true) || !reading || rivals.length > 0) return undefined;
  const spread = invert(directionWeights(reading));
  if (!spread) return undefined;
  const direction = directionAt(declared, index, reading.best);
  const { slopes } = predictSwitched(
    { ...declared, receiver: toRoom(declared.panels[index], scale(direction, FAR_M)) },
    index,
  );
  const misses = [...choleskyColumns(spread), ...errors.map((change) => slopes(change).slice(1, 3))];
  const [x, y, z] = direction;
  const sigmaRad = Math.hypot(...misses.flatMap(([dx, dz]) => [dx, dz, (x * dx + z * dz) / y]));
  if (!(sigmaRad < VAGUEST_RANGE)) return undefined;
  const { azimuthRad, elevationRad } = anglesOf(direction);
  const { name } = benchOf(setup.testbed).panels[index];
  return {
    panel: name,
    azimuthDeg: degrees(azimuthRad),
    elevationDeg: degrees(elevationRad),
    sigmaDeg: degrees(sigmaRad),
  };
}

/** What a no-fix says of the first panel's direction. */
export function directionFields(
  locator: Locator,
  paths: Paths,
): Pick<NoFix, "azimuthDeg" | "elevationDeg" | "directionSigmaDeg"> {
  const bearing = bearingOf(locator, paths, 0);
  return bearing
    ? { azimuthDeg: bearing.azimuthDeg, elevationDeg: bearing.elevationDeg, directionSigmaDeg: bearing.sigmaDeg }
    : {};
}
