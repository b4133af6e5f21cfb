// Every threshold that accepts or refuses a fix. Odds are in nats, the natural log of a likelihood ratio.

/** Noise passes for a reflection in one burst of 100,000: hours of a live bench. */
export const FALSE_ALARM_NATS = Math.log(1e5);

/**
 * The filter that quiets a walker is fitted to what the path leaves, with about a dozen weights, and so favours any
 * path. So the odds must be raised to a power. In simulated bursts read with the wrong profiles, false paths reached 2.0
 * where they left no more than noise, and 4.2 where they left more.
 */
export const CLUTTER_ODDS_POWER = { clean: 2.25, misfit: 4.5 };

/** With fewer columns, any further unknown (a Doppler, an echo, a slight drift) would fit the model's errors. */
export const MANY_COLUMNS = 32;

/**
 * A switched signal that has nothing to do with the profiles leaves the share x to one of B beams with the chance
 * B·(1 − x)^ν, for ν degrees of freedom. A dozen columns of a real panel cannot push that down to the odds above, so
 * there a path must explain more than it leaves, and beat that chance by these odds.
 */
export const FEW_COLUMNS_NATS = Math.log(12);

/** Noise passes for a static path in one burst of 3000. A false one would still have to agree with the reflection. */
export const STATIC_PATH_NATS = 8;

/** A static path this much weaker than the strongest can still be the direct one. Band ripple makes weaker false ones. */
export const EARLIEST_PATH_SHARE = 10 ** (-15 / 10);

/** A path whose log gain usually moves more than this from column to column is no static one: a switched one moves by 0.4. */
export const STEADY_GAIN_SPREAD = 0.2;

/** What a missed step must gain. Chance gains it once in e^12 bursts for each case tried, and some hundred are tried. */
export const MISSED_STEP_NATS = 12;

/** A place must be 1000 times likelier than every other, so that at most one fix in 1000 is at the wrong one. */
export const RIVAL_NATS = Math.log(1000);

/** A reading that has no place, or one outside the region, refutes another when it is a million times likelier. */
export const REFUTING_NATS = 2 * RIVAL_NATS;

/**
 * A geometry that is a little wrong costs a strong path much likelihood, but little of its energy. A place still holds
 * if it leaves a path this share, which is a miss of a quarter of a beam or of a delay cell.
 */
export const HELD_SHARE = 0.8;

/** A miss of more standard deviations than this is no accident: noise gives it about once in 1000 times in three dimensions. */
export const MOST_SIGMAS = 4;

/** χ² beyond which surplus measurements disagree: once in 1000 times for two of them. */
export const DISAGREEMENT = 13.8;

/** The delays measure 1/range, so a range with this relative error is within MOST_SIGMAS of infinity. */
export const VAGUEST_RANGE = 1 / MOST_SIGMAS;

/**
 * Where hops overlap they see the same channel. This share of its power differs if the paths slip by a fourteenth of a
 * wavelength between them, and beyond that the stitched delays soon mean nothing.
 */
export const MOST_HOP_MISMATCH = 0.2;

/**
 * What it costs to refuse a path that others contradict. A blocked direct path is common, one burst in 20. A panel must
 * be bumped, and its three observables must then fit by chance: that is as rare as a refuted reading.
 */
export const REFUSAL_NATS = { direct: Math.log(20), panel: REFUTING_NATS };

/** Wavefronts are fitted down to a range of twice the way from a panel's centre to its corner. A bad fit near that has stopped there. */
export const NEAREST_RADII = 2.5;

/** A room's echoes come within this of a path. On a band whose cell is longer, its delay does not give an echo away. */
export const BLENDING_CELL_M = 6;

/**
 * A receiver stood still if the static response changed by less than this share, and some panel's path kept its gain
 * against that, and its direction to so many deviations. docs/method.md has the rates of misses and false alarms.
 */
export const STILL = { staticChange: 0.05, gainChange: 0.35, sigmas: 2 };

/** For a still receiver a direction repeats far better than it is known: to one deviation in 99 bursts of 100. */
export const TURN_SIGMAS = { steady: 1, jumped: 3 };

/**
 * A wall's echo has the elevation of the path, so its ray crosses another panel's too. Where a reading leaves this many
 * times its own energy unexplained, the true path may be among the rest. In simulated rooms that costs one fix in 140.
 */
export const MOST_UNEXPLAINED = 2.25;
