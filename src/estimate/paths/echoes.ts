import { addScaled } from "../../dsp/complex.js";
import { lowest, sum } from "../../model/statistics.js";
import type { AlignedBurst } from "../preprocess/aligned-burst.js";
import type { Residual } from "../preprocess/decimated-channel.js";
import { excessLimit } from "../statistics.js";
import { MANY_COLUMNS } from "../thresholds.js";
import type { ReflectionFit } from "./reflection.js";
import { type Candidate, type Contenders, fitsBadly, ranked, type Search } from "./search.js";

const MOST_ECHOES = 6;
/** A path that arrives this much earlier, with this share of the strongest's energy, is the line of sight. */
const EARLIER_CELLS = 0.3;
const EARLIER_SHARE = 0.05;
/** A free phase leaves ghosts of a path within a cell of it, about 10 dB down. */
const BLURRED_SHARE = 0.25;
const FAINTEST_SHARE = 1e-4;

/** Whether some earlier delay holds more power than noise and this path's sidelobes would put there. */
function hasEarlierPower({ channel, spectrum, noise }: AlignedBurst, { best, snr }: ReflectionFit): boolean {
  const { gate, stepsPerCell, symbols } = channel;
  for (
    let step = Math.floor((gate.fromM / gate.cellM) * stepsPerCell);
    step < (best.cells - 1) * stepsPerCell;
    step++
  ) {
    const sidelobe = 1.5 / (Math.PI * (best.cells - step / stepsPerCell)) ** 2;
    const level = noise * (symbols * excessLimit(symbols / 2) + snr * Math.max(sidelobe, EARLIER_SHARE / 2));
    if (spectrum[step & (spectrum.length - 1)] > level) return true;
  }
  return false;
}

/** What a panel switches, in a search that sees no other path. */
export interface Found extends Contenders {
  /** The energy of the echoes that were taken out, against the noise. */
  readonly echoSnr: number;
}

interface Cancelled {
  readonly search: Search;
  readonly candidate: Candidate;
}

/** The switched part of a fit, as it stands in the burst. */
const matrixOf = ({ model, step }: ReflectionFit): Float64Array => model.subspace.undrifted(model.switchedAfter(step));

/** residual += factor·the fit */
export function addFit(residual: Residual, fit: ReflectionFit, factor: number): Residual {
  fit.model.subspace.addTo(residual, matrixOf(fit), factor);
  return residual;
}

/** The best candidate replaced by a later fit, or by another path, and its rivals fitted as that was. */
export function withRivals({ search, candidates }: Contenders, main: Candidate): Candidate[] {
  if (main.start === candidates[0].start)
    return ranked([main, ...candidates.slice(1).map((rival) => search.refit(rival))]);
  return ranked([
    main,
    ...search.follow({ path: main.start, energy: main.reflection.snr * search.burst.noise }, main.penalty),
  ]);
}

/** A panel's strongest path, unless another arrives clearly earlier. */
function lineOfSight(paths: readonly Cancelled[]): Cancelled {
  const strongest = lowest(paths, ({ candidate }) => -candidate.reflection.snr);
  const top = strongest.candidate.reflection;
  return paths.reduce((first, path) => {
    const { best, snr } = path.candidate.reflection;
    const isEarlier = best.cells < first.candidate.reflection.best.cells - EARLIER_CELLS;
    const isBlurred = path.search.burst.alignment.free.phase && top.best.cells - best.cells < 1;
    const isStrong = snr > (isBlurred ? BLURRED_SHARE : EARLIER_SHARE) * top.snr && path.search.isReal(path.candidate);
    return isEarlier && isStrong && path.search.panel.grid.reaches([best.cosX, best.cosZ]) ? path : first;
  }, strongest);
}

/**
 * Takes the other panels' paths and all echoes out of a copy of the burst, one by one (CLEAN), and fits each panel's
 * line of sight again without them.
 *
 * @param others the searches of the other panels, the strongest first
 */
export function separate(first: Found, others: readonly Search[]): Found[] {
  const { burst } = first.search;
  const { reflection } = first.candidates[0];
  const hasEchoes =
    burst.channel.symbols >= MANY_COLUMNS &&
    !burst.clutter &&
    (fitsBadly(reflection) || hasEarlierPower(burst, reflection));
  if (!hasEchoes && others.length === 0) return [first];
  const residual = burst.channel.residual();
  const searches = [first.search, ...others].map((search) => search.within({ switched: residual }));
  const takeOut = (search: Search, candidate: Candidate): Cancelled => {
    addFit(residual, candidate.reflection, -1);
    return { search, candidate };
  };
  const refitted = ({ search, candidate }: Cancelled): Cancelled => {
    addFit(residual, candidate.reflection, 1);
    return takeOut(search, search.refit(candidate));
  };
  let paths: Cancelled[] = [];
  const rivals = searches.map((search, i) => {
    const candidates = i === 0 ? first.candidates : search.within({ spectrum: residual.spectrum() }).run();
    if (i === 0 || candidates.slice(0, 1).some((best) => search.isLikely(best)))
      paths.push(takeOut(search, candidates[0]));
    return candidates;
  });
  if (paths.length > 1) paths = paths.map(refitted);

  const mostPaths = Math.min(searches.length + MOST_ECHOES + 2 * others.length, burst.channel.symbols / 5);
  while (hasEchoes && paths.length < mostPaths) {
    const spectrum = residual.spectrum();
    const leads = searches.flatMap((search) => {
      const [lead] = search.plainLeads(
        spectrum,
        paths.find((path) => path.search === search)?.candidate.reflection.best.shift,
      );
      return lead ? [{ search, lead }] : [];
    });
    if (leads.length === 0) break;
    const { search, lead } = lowest(leads, (each) => -each.lead.energy);
    const [next] = ranked(search.follow(lead, 0));
    if (!next || !search.isLikely(next) || next.reflection.snr < FAINTEST_SHARE * reflection.snr) break;
    paths.push(takeOut(search, next));
  }
  if (paths.length === 1 && others.length === 0) return [first];
  // Each path was first fitted among the later ones. A second round leaves only what none of them explains.
  paths = paths.map(refitted);

  return searches.flatMap((search, i) => {
    const own = paths.filter((path) => path.search === search);
    if (own.length === 0) return [];
    const { candidate } = lineOfSight(own);
    const [{ subspace }, matrix] = [candidate.reflection.model, matrixOf(candidate.reflection)];
    const project = (vector: Float64Array): Float64Array =>
      addScaled(residual.project(vector), subspace.along(vector, matrix), 1, 0);
    const alone = search.within({ switched: { ...residual, project } });
    const candidates = withRivals(
      { search: alone, candidates: rivals[i].length > 0 ? rivals[i] : [own[0].candidate] },
      alone.refit(candidate),
    );
    const echoSnr = sum(
      own.filter((path) => path.candidate !== candidate).map((path) => path.candidate.reflection.snr),
    );
    return candidates.length > 0 ? [{ search: alone, candidates, echoSnr }] : [];
  });
}
