import { planFor } from "../bench/open.js";
import { InputError } from "../model/errors.js";
import { add, scale, type Vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { statesOf } from "../study/board.js";
import { numericPart, type Panel } from "../study/panel.js";

/** The pilot symbols that this bench averages under each profile. One where it names no board, or cannot run as it is. */
export function symbolsOf(testbed: Testbed): number {
  const { ris, radio } = testbed;
  if (radio.symbolsPerProfile !== undefined || ris.board === "auto") return radio.symbolsPerProfile ?? 1;
  try {
    return planFor(testbed).symbols;
  } catch (error) {
    if (error instanceof InputError) return 1;
    throw error;
  }
}

export function panelOf(testbed: Testbed): Panel {
  return { testbed: numericPart(testbed), states: statesOf(testbed), symbols: symbolsOf(testbed) };
}

/** The place that the testbed itself gives the receiver, if any. */
export function usualPosition({ sim, ue: { region } }: Testbed): Vec3 | undefined {
  return sim.position ?? (region && scale(add(region.min, region.max), 0.5));
}

/** @param source the testbed's file */
export function requiredPosition(testbed: Testbed, source: string): Vec3 {
  const position = usualPosition(testbed);
  if (position) return position;
  throw new InputError("NO_POSITION", `${source} does not say where the receiver is.`, "Add --at=x,y,z.");
}
