import { indices, lowest } from "../../model/statistics.js";
import { Clutter } from "../preprocess/clutter.js";
import { addFit } from "./echoes.js";
import { type Candidate, type Contenders, ranked, type Search } from "./search.js";

const ROUNDS = 2;
const MOST_RIVALS = 4;
const SCAN_STEP_CELLS = 0.4;
const SCAN_STEPS = 6;

/** The clutter that is left in the burst without a path, if there is any. */
export const clutterBeside = ({ burst }: Search, { reflection }: Candidate): Clutter | undefined =>
  Clutter.of(burst, addFit(burst.channel.residual(), reflection, -1));

/** The filter cuts a notch at the walker's delay, and a fit that starts on the wrong side of it stays there. */
function rescanned(search: Search, candidate: Candidate): Candidate {
  const { best, snr } = candidate.reflection;
  const starts = indices(2 * SCAN_STEPS + 1).map((i) => ({
    ...best,
    doppler: undefined,
    cells: best.cells + (i - SCAN_STEPS) * SCAN_STEP_CELLS,
  }));
  const { at } = lowest(
    starts.map((start) => search.fitter.linearise(start, snr)),
    ({ cost }) => cost,
  );
  return {
    ...candidate,
    reflection: search.fitter.fit({ ...at, curvature: search.fitter.focusOf(at).curvature }, snr),
  };
}

/** The likeliest paths under a walker's echo. Prediction alone keeps their delays, and whitening finds fainter ones. */
export function underClutter(plain: Search, clutter: Clutter): Candidate[] {
  const leads = [false, true].flatMap((whitens) => {
    const switched = clutter.quieten(plain.burst.channel.residual(), whitens);
    return plain
      .within({ switched })
      .plainLeads(switched.spectrum())
      .slice(0, MOST_RIVALS / 2);
  });
  const search = plain.within({ clutter, mostDoppler: 0 });
  return ranked(leads.flatMap((lead) => search.follow(lead, 0)));
}

/**
 * Fits paths through the filter that quiets people who move, and fits the filter anew to what the best path leaves. No
 * path may have a Doppler, as it could be theirs.
 */
export function pastClutter(plain: Search, first: Clutter, starts: readonly Candidate[]): Contenders {
  let search = plain.within({ clutter: first, mostDoppler: 0 });
  let candidates = ranked(starts.slice(0, MOST_RIVALS).map((each) => search.refit(each)));
  for (let round = 0; round < ROUNDS && candidates.length > 0; round++) {
    const best = rescanned(search, candidates[0]);
    const clutter = clutterBeside(plain, best);
    search = clutter ? plain.within({ clutter, mostDoppler: 0 }) : plain;
    candidates = ranked([best, ...candidates.slice(1)].map((each) => search.refit(each)));
    if (!clutter) break;
  }
  return { search, candidates };
}
