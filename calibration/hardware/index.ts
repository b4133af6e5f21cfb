import type { Complex } from "../../src/dsp/complex.js";
import { magnitude, minus, plus } from "../../src/dsp/complex.js";
import { correctedProfiles } from "../../src/estimate/preprocess/corrections.js";
import { benchOf, narrowedTo } from "../../src/model/bench.js";
import type { Segment } from "../../src/model/burst.js";
import type { Profiles } from "../../src/model/profiles.js";
import type { Setup } from "../../src/model/setup.js";
import { indices, lowest } from "../../src/model/statistics.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { anchorOf } from "../across-band.js";
import { hardwareCorrections } from "../apply.js";
import type { Hardware } from "../file.js";
import { measureStations, narrowedStation, type Visit } from "../stations.js";
import { findBand } from "./band.js";
import { type ElementMap, findElements } from "./elements.js";
import { ones } from "./shapes.js";
import { type Knowledge, soundingsAt } from "./soundings.js";
import { type Constellation, centreOf, findConstellation, radiusOf, SMALLEST_SHARE, statesIn } from "./states.js";
import { type Bounded, findUnswitched } from "./unswitched.js";

export interface HardwareSurvey {
  readonly hardware: Hardware;
  /** For each item that is absent, why. */
  readonly absent: Partial<Record<keyof Hardware, string>>;
}

type Fault = NonNullable<Hardware["elements"]>["faults"][number];

/** Whether a fix would change with this hardware applied. */
export const correctsAnything = ({ band, states, elements }: Hardware): boolean =>
  Boolean(band || states || elements?.faults.length);

function knowing(testbed: Testbed, direct: boolean, hardware: Hardware): Knowledge {
  const corrections = hardwareCorrections(hardware, testbed);
  const shown = new Map<Profiles, Profiles>();
  return {
    testbed,
    direct,
    band: corrections.bandResponse ? Float64Array.from(corrections.bandResponse) : ones(testbed.ofdm.subcarriers),
    shown(profiles) {
      const corrected = shown.get(profiles) ?? correctedProfiles(profiles, corrections);
      shown.set(profiles, corrected);
      return corrected;
    },
  };
}

/** An element that does not switch is dead if it reflects nothing, and stuck if it shows one of the states. */
function silentKind(states: readonly Complex[], extra?: Bounded): Omit<Fault, "element"> {
  if (!extra) return { kind: "silent" };
  const reflection = plus(states.length > 0 ? centreOf(states) : [0, 0], extra.value);
  const candidates: Complex[] = [[0, 0], ...states];
  const apart = (candidate: Complex) => magnitude(minus(candidate, reflection));
  const nearest = lowest(candidates, apart);
  const margin = Math.min(
    1,
    ...candidates.filter((other) => other !== nearest).map((other) => magnitude(minus(other, nearest))),
  );
  if (Math.max(apart(nearest), 3 * extra.sigma) > margin / 2) return { kind: "silent" };
  return nearest === candidates[0] ? { kind: "dead" } : { kind: "stuck", reflection: nearest };
}

interface Panel {
  readonly declared: readonly Complex[];
  readonly constellation?: Constellation;
  readonly map?: ElementMap;
  /** One for each element that does not switch, in order, or none. */
  readonly extras?: readonly Bounded[];
}

function panelRecord({ declared, constellation, map, extras = [] }: Panel, nz: number): Hardware {
  const reflections = constellation?.reflections ?? declared;
  let silentCount = 0;
  const faults = (map?.factors ?? []).flatMap((factor, m): Fault[] => {
    if (factor === 1) return [];
    const kind = factor === 0 ? silentKind(reflections, extras[silentCount++]) : { kind: "reversed" as const };
    return [{ element: [Math.floor(m / nz), m % nz], ...kind }];
  });
  return {
    states: constellation?.reflections.map((measured, s) => ({
      declared: declared[s],
      measured,
      sigma: constellation.sigma,
    })),
    elements: map && {
      response: map.response.map((value) => Number(value.toFixed(3))),
      sigma: map.sigma,
      centre: reflections.length > 0 ? centreOf(reflections) : [0, 0],
      faults,
    },
  };
}

const nothing = (why: string): HardwareSurvey => ({ hardware: {}, absent: { band: why, states: why, elements: why } });

/** Of hopped bursts, the hardware is examined on one hop. */
async function onOneBand(
  setup: Setup,
  visits: readonly Visit[],
): Promise<{ testbed: Testbed; visits: readonly Visit[] }> {
  const { ofdm } = setup.testbed;
  if (!ofdm.hopsHz) return { testbed: setup.testbed, visits };
  const { carrierHz } = anchorOf((await visits[0].measured[0].read()).segments, ofdm.carrierHz);
  const testbed = narrowedTo(setup.testbed, 0, carrierHz);
  const onAnchor = (segments: readonly Segment[]) => segments.filter((segment) => segment.carrierHz === carrierHz);
  const stations = visits.map(({ station }) => narrowedStation(station, onAnchor));
  const measured = await measureStations({ ...setup, testbed }, stations);
  return { testbed, visits: measured.filter((visit) => visit.measured.length > 0) };
}

/**
 * Measures the radio's ripple, the panel's states and its elements, in the order in which each sharpens the next.
 *
 * @param setup with the fitted geometry
 * @param direct whether the strongest static path is the direct one
 */
export async function surveyHardware(
  setup: Setup,
  visited: readonly Visit[],
  direct: boolean,
): Promise<HardwareSurvey> {
  if (benchOf(setup.testbed).panels.length > 1) return nothing("it takes a walk with one panel alone");
  const { testbed, visits } = await onOneBand(setup, visited);
  const given = (hardware: Hardware) => knowing(testbed, direct, hardware);
  const record = (panel: Panel) => panelRecord(panel, testbed.ris.elements[1]);
  let soundings = await soundingsAt(given({}), visits);
  if (soundings.length === 0) return nothing("the bursts have too few profiles");

  const declared = statesIn(new Set(soundings.map(({ profiles }) => profiles))) ?? [];
  const healthy = indices(soundings[0].steering.length / 2).map(() => 1);
  let elements = findElements(soundings, (profiles) => profiles);
  let constellation = findConstellation(soundings, declared, elements.found?.factors ?? healthy);
  if (constellation) {
    elements = findElements(soundings, given(record({ declared, constellation })).shown);
    constellation = findConstellation(soundings, declared, elements.found?.factors ?? healthy);
  }
  const map = elements.found;
  const switching = record({ declared, constellation, map });
  if (correctsAnything(switching)) soundings = await soundingsAt(given(switching), visits);

  const band = findBand(soundings);
  const known = given({ ...switching, band: band.found });
  if (band.found) soundings = await soundingsAt(known, visits);
  const silent = (map?.factors ?? []).flatMap((factor, m) => (factor === 0 ? [m] : []));
  const unswitched = findUnswitched(soundings, known.band, silent);
  const offset = declared.length > 1 ? unswitched?.offset : undefined;
  if (offset && magnitude(offset.value) > Math.max(offset.bound, SMALLEST_SHARE * radiusOf(declared))) {
    constellation = {
      reflections: (constellation?.reflections ?? declared).map((state) => plus(state, offset.value)),
      sigma: Math.hypot(offset.sigma, constellation?.sigma ?? 0),
    };
  }

  let whyNoStates = "as declared, as far as the points show";
  if (declared.length < 2) whyNoStates = "the profiles have no small set of states";
  else if (declared.length === 2 && !(offset && offset.bound < radiusOf(declared) / 3)) {
    whyNoStates = "it takes four points, one near the transmitter's mirror direction, and few echoes";
  }
  return {
    hardware: { band: band.found, ...record({ declared, constellation, map, extras: unswitched?.extras }) },
    absent: {
      band: band.found ? undefined : band.why,
      states: constellation ? undefined : whyNoStates,
      elements: elements.found ? undefined : elements.why,
    },
  };
}
