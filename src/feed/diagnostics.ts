import type { Diagnostics } from "../model/fix.js";
import { degrees } from "../model/geometry.js";
import type { Profiles } from "../model/profiles.js";
import type { Message } from "./messages.js";

const MOST_ELEMENTS_A_SIDE = 128;
const FLOOR_DB = -99;

/** Tenths of a decibel keep the message small. */
const rounded = (levelsDb: readonly number[]): number[] =>
  Array.from(levelsDb, (level) =>
    Number.isFinite(level) ? Math.max(FLOOR_DB, Math.round(level * 10) / 10) : FLOOR_DB,
  );

/** The last profile of a burst, which the panel is left holding. */
function patternOf({ count, elements: [nx, nz], values }: Profiles): Message<"diagnostics">["pattern"] {
  const stride = Math.ceil(Math.max(nx, nz) / MOST_ELEMENTS_A_SIDE);
  const phaseDeg: number[] = [];
  for (let i = 0; i < nx; i += stride) {
    for (let k = 0; k < nz; k += stride) {
      const at = 2 * (((count - 1) * nx + i) * nz + k);
      phaseDeg.push((Math.round(degrees(Math.atan2(values[at + 1], values[at]))) + 360) % 360 || 0);
    }
  }
  const elements = [Math.ceil(nx / stride), Math.ceil(nz / stride)] as const;
  return { profile: count - 1, profiles: count, elements, stride, phaseDeg };
}

/** The fields of a diagnostics message. */
export function describeBurst(seen: Diagnostics | undefined, shown: readonly Profiles[], hopsHz?: readonly number[]) {
  const patterns = shown.map(patternOf);
  return {
    delay: seen && {
      ...seen.delay,
      staticDb: rounded(seen.delay.staticDb),
      switchedDb: rounded(seen.delay.switchedDb),
    },
    angle: seen && { ...seen.angle, levelDb: rounded(seen.angle.levelDb) },
    pattern: patterns[0],
    patterns: patterns.length > 1 ? patterns : undefined,
    hopsHz,
  };
}
