import { peakOffset, powerAt, weighted } from "../../dsp/complex.js";
import { argmax, indices, lowest, sum } from "../../model/statistics.js";
import { decibels, excessLimit, RAMP_RAD } from "../statistics.js";
import { EARLIEST_PATH_SHARE, MOST_SIGMAS, STATIC_PATH_NATS } from "../thresholds.js";
import { firstPath } from "./first-path.js";
import { delayProfile, fitRays, gainsAt, lessRay, powerOf, type Ray, type Response, toneOf } from "./response.js";
import { FEWEST_FREQUENCIES, MOST_SPAN_CELLS } from "./taps.js";

export interface DirectPath extends Ray {
  /** `variance` over what noise alone would give. */
  readonly widenedBy: number;
}

export interface StaticPaths {
  readonly direct?: DirectPath;
  /** The strongest path that comes too early to be the direct one. */
  readonly crosstalk?: Ray;
  /** The power that neither they nor the noise explain, against the direct path's. */
  readonly echoShare: number;
}

/** Where the direct path can lie, and how well it is worth knowing. */
export interface DirectSearch {
  readonly fromCells: number;
  readonly toCells: number;
  /** Crosstalk is looked for from here on. */
  readonly crosstalkFromCells: number;
  /** A guess, which saves the search where the response holds only one path. */
  readonly nearCells?: number;
  /** The variance that noise gives a path's gain. */
  readonly noise: number;
  /** The power that an error of the reflection's static part could leave. */
  readonly faintest: number;
  /** Echoes that pull less than this are left alone. */
  readonly goodEnoughCells: number;
}

const PROFILE_STEP_CELLS = 0.25;
/** Hann's first sidelobe is 31 dB down. */
const CROSSTALK_SHARE = 10 ** (-28 / 10);
/** Sidelobes of several paths add up to this many times their mean power about once in 50. */
const SIDELOBE_MARGIN = 4;
/** Up to so many paths, this far apart and each with this share of what the others leave, are fitted one by one. */
const [MOST_RAYS, DISTINCT_CELLS, SPARSE_SHARE] = [5, 0.6, 0.35];
/** Crosstalk this far before the earliest direct path needs no care. */
const APART_CELLS = 6;
const TWINS = { db: 3.5, cells: 1 };
const MOST_CROSSTALK_PATHS = 2;
/** A peak lies up to this far from the path that it is made of, when echoes are near. */
const PEAK_SLACK_CELLS = 0.5;
/** Echoes of relative amplitude a pull a single fitted path by up to about a/2 cells. */
const PULL_CELLS = 0.55;

/** The peaks that may be the first path: the earliest that is strong enough, and the strongest where the direct path can lie. */
function peaksOf(response: Response, search: DirectSearch, least: number, crosstalk: boolean): number[] {
  const fromCells = crosstalk ? search.crosstalkFromCells : search.fromCells - 1;
  const count = Math.ceil((search.toCells + PEAK_SLACK_CELLS - fromCells) / PROFILE_STEP_CELLS) + 2;
  const profile = delayProfile(response, fromCells, PROFILE_STEP_CELLS, count);
  const sidelobes = delayProfile({ ...response, values: toneOf(response, 0) }, 0, PROFILE_STEP_CELLS, count);
  const tops = indices(count).filter(
    (k) => profile[k] > least && profile[k] > profile[k - 1] && profile[k] >= profile[k + 1],
  );
  // Gaps in the band give each path sidelobes, earlier ones too.
  const paths: number[] = [];
  for (const k of tops.sort((a, b) => profile[b] - profile[a])) {
    if (profile[k] > SIDELOBE_MARGIN * sum(paths.map((other) => profile[other] * sidelobes[Math.abs(k - other)])))
      paths.push(k);
  }
  const peaks = paths
    .sort((a, b) => a - b)
    .map((k) => ({
      cells: fromCells + PROFILE_STEP_CELLS * (k + peakOffset(profile[k - 1], profile[k], profile[k + 1])),
      power: profile[k],
    }));
  const strongestOf = (some: typeof peaks) => lowest(some, ({ power }) => -power);
  const [early, timely] = [true, false].map((side) =>
    peaks.filter(({ cells }) => cells < search.fromCells - PEAK_SLACK_CELLS === side),
  );
  if (crosstalk && early.some(({ power }) => power > CROSSTALK_SHARE * Math.max(...profile)))
    return [strongestOf(early).cells];
  const strongest = strongestOf(timely);
  const earliest = timely.find(({ power }) => power >= EARLIEST_PATH_SHARE * strongest.power);
  if (!earliest) return [];
  return strongest.cells - earliest.cells < MOST_SPAN_CELLS ? [earliest.cells, strongest.cells] : [earliest.cells];
}

/** A drooping band looks like two close paths of about equal power. */
function areDistinct(a: Ray, b: Ray): boolean {
  const areTwins = Math.abs(decibels(powerAt(a.gain, 0) / powerAt(b.gain, 0))) < TWINS.db;
  return Math.abs(a.cells - b.cells) > (areTwins ? TWINS.cells : DISTINCT_CELLS);
}

/** A few distinct paths that explain the response so well that what they leave cannot matter, if there are such. */
function sparseRays(
  response: Response,
  nearCells: number,
  { noise, goodEnoughCells }: DirectSearch,
  least: number,
): Ray[] | undefined {
  const count = response.nu.length;
  for (let fit = fitRays(response, [nearCells], noise); ; ) {
    const { rays, cost } = fit;
    const isDistinct = rays.every((a, i) => rays.slice(0, i).every((b) => areDistinct(a, b)));
    if (!isDistinct) return undefined;
    const unexplained = Math.max(0, cost - excessLimit(count) * count * noise);
    const pulled = (ray: Ray): Ray => ({
      ...ray,
      variance: ray.variance + (PULL_CELLS ** 2 * unexplained) / powerAt(ray.gain, 0),
    });
    const strongest = Math.max(...rays.map(({ gain }) => powerAt(gain, 0)));
    const suffices = PULL_CELLS * Math.sqrt(unexplained / strongest) <= goodEnoughCells;
    if (suffices || count < FEWEST_FREQUENCIES) return rays.filter(({ gain }) => powerAt(gain, 0) > least).map(pulled);
    if (rays.length === MOST_RAYS) return undefined;
    const rest = rays.reduce(lessRay, response);
    const gains = gainsAt(rest.nu, weighted(rest.values, rest.weights), nearCells - count / 2, 0.5, 2 * count);
    const step = argmax(2 * count, (k) => powerAt(gains, k));
    // A room's rest is spread over many echoes, and a few more paths will not explain it.
    if (powerAt(gains, step) < SPARSE_SHARE * cost) return undefined;
    fit = fitRays(response, [...rays.map(({ cells }) => cells), nearCells - count / 2 + step / 2], noise);
  }
}

/** Any crosstalk, and then the first path that is not too early, each weighed against dense echoes. */
function raysInRoom(whole: Response, search: DirectSearch, least: number, isEarly: (ray: Ray) => boolean): Ray[] {
  const { noise, fromCells } = search;
  const known: Ray[] = [];
  let response = whole;
  for (let round = 0; round <= MOST_CROSSTALK_PATHS; round++) {
    const nearCells = peaksOf(response, search, least, round < MOST_CROSSTALK_PATHS);
    if (nearCells.length === 0) break;
    const isApart = nearCells[0] < fromCells - APART_CELLS;
    const [path] = isApart
      ? fitRays(response, nearCells, noise).rays
      : [firstPath(response, { nearCells, noise, known, directFromCells: fromCells })];
    if (!(powerAt(path.gain, 0) > least)) continue;
    known.push(path);
    if (!isEarly(path)) break;
    response = lessRay(response, path);
  }
  return known;
}

/** The direct path in a static response, and the radio's own crosstalk, which skips the cables and comes earlier. */
export function findDirect(whole: Response, search: DirectSearch): StaticPaths {
  const { fromCells, toCells, noise, nearCells } = search;
  const least = search.faintest + noise * (Math.log(whole.nu.length) + STATIC_PATH_NATS);
  const slackOf = ({ variance }: Ray): number => MOST_SIGMAS * Math.sqrt(variance);
  const isEarly = (ray: Ray): boolean => ray.cells < fromCells - Math.min(slackOf(ray), PEAK_SLACK_CELLS);
  const strongestOf = (rays: readonly Ray[]): Ray => lowest(rays, ({ gain }) => -powerAt(gain, 0));

  const rays =
    (nearCells === undefined ? undefined : sparseRays(whole, nearCells, search, least)) ??
    raysInRoom(whole, search, least, isEarly);
  const timely = rays.filter((ray) => !isEarly(ray) && ray.cells < toCells + slackOf(ray));
  const strong = timely.filter(
    ({ gain }) => powerAt(gain, 0) >= EARLIEST_PATH_SHARE * powerAt(strongestOf(timely).gain, 0),
  );
  const direct: Ray | undefined = lowest(strong, ({ cells }) => cells);
  const fromNoise = direct && noise / (2 * powerAt(direct.gain, 0) * RAMP_RAD ** 2);
  const explained = rays.filter((ray) => ray === direct || isEarly(ray)).reduce(lessRay, whole);
  const unexplained = Math.max(0, powerOf(explained) - excessLimit(whole.nu.length) * whole.nu.length * noise);
  return {
    echoShare: direct ? Math.min(1, unexplained / powerAt(direct.gain, 0)) : 0,
    direct: direct && { ...direct, widenedBy: Math.max(1, direct.variance / fromNoise) },
    crosstalk: strongestOf(rays.filter((ray) => isEarly(ray) && ray.cells > search.crosstalkFromCells)),
  };
}
