import { InputError } from "../model/errors.js";
import { LIMITS, refuseOver } from "./limits.js";
import { formatShape, product } from "./numbers.js";

type Shape = readonly number[];
type Triple = readonly [number, number, number];

/** The axes of an array of bursts in the usual order, for a testbed with this many hops. */
export function burstAxes(shape: Shape, complex: boolean, hops: number, source: string): string {
  const axes = ["NT", hops > 1 ? "HNT" : "KNT", "KHNT"][shape.length - 2];
  if (!axes || shape.includes(0)) {
    throw new InputError(
      "BAD_SHAPE",
      `${source} has shape ${formatShape(shape)}${shape.includes(0) ? ", so it is empty" : ""}.`,
      "Bursts have shape (K, N, T), or (N, T) for one: N subcarriers and T profiles. With H hops it is (K, H, N, T).",
    );
  }
  if (!complex) {
    throw new InputError("NOT_COMPLEX", `${source} holds real numbers.`, "Bursts are complex: save Y with its phase.");
  }
  refuseOver(LIMITS.burstValues, product(shape.slice(axes.startsWith("K") ? 1 : 0)), "values in one burst", source);
  return axes;
}

/** [T, nx, nz] of an array of profiles. One of the panel's own shape is a single profile. */
export function profilesShape(shape: Shape, elements: readonly [number, number] | undefined, source: string): Triple {
  const [count, nx, nz] = shape.length === 2 && elements ? [1, ...shape] : shape;
  const fits = !elements || (nx === elements[0] && nz === elements[1]);
  if (nz !== undefined && shape.length <= 3 && !shape.includes(0) && fits) return [count, nx, nz];
  const wanted = elements ? `(T, ${elements.join(", ")}) for the testbed's ris.elements` : "(T, nx, nz)";
  throw new InputError(
    "BAD_SHAPE",
    `${source} has shape ${formatShape(shape)}, but profiles need shape ${wanted}.`,
    shape.length > 3
      ? 'For profiles that change between bursts or hops, make a capture with "rislab import".'
      : "Check that it holds the profiles of this panel, with the profile's number as the first axis.",
  );
}

/** Refuses bursts whose last two axes are not the testbed's subcarriers and the profiles' count. */
export function checkBurstsFit(
  bursts: { readonly source: string; readonly shape: Shape },
  subcarriers: number,
  profiles: { readonly source: string; readonly shape: Shape },
): void {
  const [rows, columns] = bursts.shape.slice(-2);
  const symbols = profiles.shape[0];
  if (rows === subcarriers && columns === symbols) return;
  const wanted = formatShape([...bursts.shape.slice(0, -2), subcarriers, symbols]);
  throw new InputError(
    "SHAPES_DISAGREE",
    `${bursts.source} has shape ${formatShape(bursts.shape)}, but the testbed's ${subcarriers} subcarriers and ` +
      `${profiles.source}, of shape ${formatShape(profiles.shape)}, need ${wanted}.`,
    rows === symbols && columns === subcarriers
      ? "Swap its last two axes: subcarriers come before profiles."
      : "Check that the testbed, the profiles and the bursts belong together.",
  );
}

/** Refuses bursts that do not have one matrix for each of the testbed's hops. */
export function checkHopsFit(
  bursts: { readonly source: string; readonly shape: Shape },
  found: number,
  hops: number,
): void {
  if (found === hops) return;
  const wanted = formatShape(["K", ...(hops > 1 ? [hops] : []), ...bursts.shape.slice(-2)]);
  throw new InputError(
    "SHAPES_DISAGREE",
    `${bursts.source} has shape ${formatShape(bursts.shape)}, but a testbed ${hops > 1 ? `with ${hops}` : "without"} hops needs ${wanted}.`,
    "Check the testbed's ofdm.hopsHz, which lists the carrier of each hop.",
  );
}
