import type { AlignedBurst } from "../preprocess/aligned-burst.js";
import { excessLimit } from "../statistics.js";
import { MANY_COLUMNS } from "../thresholds.js";
import type { ReflectionFit } from "./reflection.js";
import { type Candidate, fitsBadly, type Search } from "./search.js";

const MOST_ECHOES = 6;
/** A path that arrives this much earlier, with this share of the strongest's energy, is the line of sight. */
const EARLIER_CELLS = 0.3;
const EARLIER_SHARE = 0.05;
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

/**
 * Takes further switched paths out of a copy of the burst one by one (CLEAN), and fits the line of sight again without
 * them. That is the strongest path, unless another arrives clearly earlier.
 *
 * @returns the search in that copy and the line of sight, or nothing if there are no echoes
 */
export function cancelEchoes(whole: Search, strongest: Candidate): { search: Search; main: Candidate } | undefined {
  const { burst } = whole;
  if (burst.channel.symbols < MANY_COLUMNS) return undefined;
  if (!fitsBadly(strongest.reflection) && !hasEarlierPower(burst, strongest.reflection)) return undefined;
  const residual = burst.channel.residual();
  const search = whole.within(residual);
  const add = (path: Candidate, factor: number): Candidate => {
    path.reflection.model.subspace.addTo(residual, path.reflection.fitted, factor);
    return path;
  };
  const paths = [add(strongest, -1)];
  while (paths.length <= MOST_ECHOES) {
    const next = search.runPlain(strongest.reflection.best.shift);
    if (!next || !search.isReal(next) || next.reflection.snr < FAINTEST_SHARE * strongest.reflection.snr) break;
    paths.push(add(next, -1));
  }
  if (paths.length === 1) return undefined;
  const earliest = paths.reduce((first, path) => {
    const { best, snr } = path.reflection;
    const isEarlier = best.cells < first.reflection.best.cells - EARLIER_CELLS;
    const isStrong = snr > EARLIER_SHARE * strongest.reflection.snr;
    return isEarlier && isStrong && search.panel.grid.reaches([best.cosX, best.cosZ]) ? path : first;
  });
  // Each path was first fitted among the later ones. A second round leaves only what none of them explains.
  const [main] = [earliest, ...paths.filter((path) => path !== earliest)].map((path) =>
    add(search.refit(add(path, 1)), -1),
  );
  return { search, main: search.refit(add(main, 1)) };
}
