import type { Paths } from "../estimate/paths/paths.js";
import { directionAt, layoutOf } from "../estimate/position/layout.js";
import { benchOf } from "../model/bench.js";
import { degrees } from "../model/geometry.js";
import type { Setup } from "../model/setup.js";

/** One path of a burst, in a fix's units. */
export interface Path {
  /** "direct", or a panel's name. */
  readonly path: string;
  /** Its delay × c, with the clock bias. It wraps at c/spacingHz. */
  readonly lengthM: number;
  /** Its energy over the whole burst, against the noise in one sample. */
  readonly snrDb: number;
  /** From its panel, in that panel's frame. */
  readonly azimuthDeg?: number;
  readonly elevationDeg?: number;
}

/** The direct path if there is one, then each panel's best reading and its rivals. */
export function listPaths(setup: Setup, { direct, panels }: Paths): Path[] {
  const [layout, named] = [layoutOf(setup), benchOf(setup.testbed).panels];
  const reflected = panels
    .flatMap((panel) => ("readings" in panel ? panel.readings : []))
    .map(({ panel, best, snr }) => {
      const [x, y, z] = directionAt(layout, panel, best);
      const angles = { azimuthDeg: degrees(Math.atan2(y, x)), elevationDeg: degrees(Math.acos(z)) };
      return { path: named[panel].name, lengthM: best[0], snrDb: 10 * Math.log10(snr), ...angles };
    });
  return direct
    ? [{ path: "direct", lengthM: direct.lengthM, snrDb: 10 * Math.log10(direct.snr) }, ...reflected]
    : reflected;
}
