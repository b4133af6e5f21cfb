import { benchOf } from "../src/model/bench.js";
import { InputError } from "../src/model/errors.js";
import { distance } from "../src/model/geometry.js";
import type { Testbed } from "../src/model/testbed/index.js";
import { counted, formatPoint } from "../src/model/words.js";
import { delaysAcrossBand } from "./across-band.js";
import { type Calibration, type Hardware, versionFor } from "./file.js";
import { nextPoint } from "./geometry/advice.js";
import type { Channel } from "./geometry/channels.js";
import { residualsOf } from "./geometry/fit.js";
import { limitOf } from "./geometry/limit.js";
import { type Model, modelOf } from "./geometry/model.js";
import { isOnItsRay } from "./geometry/outliers.js";
import { type Reading, readingsOf, stationsOf, without } from "./geometry/readings.js";
import { type Solution, solveDetermined, solveGeometry } from "./geometry/solve.js";
import { correctsAnything, type HardwareSurvey, surveyHardware } from "./hardware/index.js";
import { type Locations, locate, locateHeldOut, medianErrorM } from "./held-out.js";
import { recordOf, setupOf } from "./record.js";
import { measureStations, type Station, type Visit } from "./stations.js";
import { absenceLines } from "./words.js";

export const DEFAULT_SURVEY_SIGMA_M = 0.005;
/** Hardware corrections are dropped if they make the error on points left out this many times larger. */
const HARMFUL = 1.25;

export interface CalibrateOptions {
  /** How well each surveyed coordinate is known, one standard deviation. */
  readonly surveySigmaM?: number;
  /** False fits the geometry alone. */
  readonly hardware?: boolean;
  /** Whether the bursts came from the simulator. */
  readonly simulated?: boolean;
  readonly progress?: (step: string) => void;
}

/** The stations measured under one setup, and the geometry fitted to them. */
interface Pass {
  readonly visits: readonly Visit[];
  readonly readings: readonly Reading[];
  readonly solution: Solution;
}

interface Outcome extends Pass, HardwareSurvey {
  readonly heldOut: Locations;
}

const usesDirect = ({ readings }: Solution, { clock }: Testbed): boolean =>
  readings.some(({ channel }) => channel === (clock.biasS === undefined ? "path" : "direct"));

class Calibrator {
  readonly surveySigmaM: number;

  constructor(
    private readonly model: Model,
    private readonly stations: readonly Station[],
    private readonly options: CalibrateOptions,
  ) {
    this.surveySigmaM = options.surveySigmaM ?? DEFAULT_SURVEY_SIGMA_M;
  }

  /** @param first the stations, measured on the declared bench */
  async run(first: readonly Visit[]): Promise<Outcome> {
    const { model, options } = this;
    const declared = model.testbed;
    let plain = this.solve(first);
    // The wavefront's curvature depends on the geometry, so the first measurements were made with the wrong one.
    if (declared.wavefront === "spherical") plain = await this.pass(plain.solution);
    const used = stationsOf(plain.solution.readings);
    const { solution } = plain;
    const refit = (left: readonly Station[]) => solveDetermined(model, without(solution.readings, left), solution);

    options.progress?.("Testing on points left out of the fit");
    const heldOut = await locateHeldOut(used, (left) => setupOf(model, refit(left), {}));
    if (options.hardware === false) return { ...plain, heldOut, hardware: {}, absent: {} };

    options.progress?.("Examining the hardware");
    const survey = await this.hardwareIn(plain.visits, solution);
    if (!correctsAnything(survey.hardware)) return { ...plain, heldOut, ...survey };

    options.progress?.("Fitting and testing again with the hardware corrected");
    const corrected = await this.pass(solution, survey.hardware);
    const correctedHeldOut = await locateHeldOut(stationsOf(corrected.solution.readings), async (left) => {
      const first = refit(left);
      const { hardware } = await this.hardwareIn(plain.visits, first);
      const rest = stationsOf(without(corrected.solution.readings, left));
      const readings = this.readingsIn(await measureStations(setupOf(model, first, hardware), rest));
      const usable = readings.filter(({ channel }) => channel !== "direct" || usesDirect(corrected.solution, declared));
      return setupOf(model, solveDetermined(model, usable, first), hardware);
    });
    if (medianErrorM(correctedHeldOut) > HARMFUL * medianErrorM(heldOut)) {
      const why = "something was found, but correcting it made the error on points left out larger";
      const { band = why, states = why, elements = why } = survey.absent;
      const healthy = survey.hardware.elements?.faults.length === 0 ? survey.hardware.elements : undefined;
      return {
        ...plain,
        heldOut,
        hardware: { elements: healthy },
        absent: { band, states, elements: healthy ? undefined : elements },
      };
    }
    return { ...corrected, heldOut: correctedHeldOut, ...survey };
  }

  private readingsIn(visits: readonly Visit[]): Reading[] {
    return readingsOf(this.model, visits, this.surveySigmaM);
  }

  private async pass(earlier: Solution, hardware: Hardware = {}): Promise<Pass> {
    return this.solve(await measureStations(setupOf(this.model, earlier, hardware), this.stations));
  }

  private solve(visits: readonly Visit[]): Pass {
    const readings = this.readingsIn(visits);
    if (readings.length > 0) return { visits, readings, solution: solveGeometry(this.model, readings) };
    throw new InputError(
      "NOTHING_MEASURED",
      `No surveyed point can be used. At the first, ${formatPoint(visits[0].station.position)}: ${visits[0].failure}`,
      "Check that the testbed, the profiles and the survey belong to these bursts.",
    );
  }

  private hardwareIn(visits: readonly Visit[], solution: Solution): Promise<HardwareSurvey> {
    const used = stationsOf(solution.readings);
    return surveyHardware(
      setupOf(this.model, solution, {}),
      visits.filter(({ station }) => used.includes(station)),
      usesDirect(solution, this.model.testbed),
    );
  }
}

/** The delay that each panel's description implies, where the bursts have its states. */
const stateDelaysIn = (declared: Testbed, visits: readonly Visit[]): number[] =>
  benchOf(declared).panels.map(
    (_, panel) =>
      visits.flatMap(({ measured }) => measured).find(({ panels }) => panels[panel])?.panels[panel]?.stateDelayM ?? 0,
  );

/** A pose has six unknowns, and each point gives two angles. */
const FEWEST_POINTS_A_PANEL = 4;

function unheardPanels(declared: Testbed, { readings }: Solution): string[] {
  const { panels } = benchOf(declared);
  return panels.flatMap(({ name }, panel) => {
    const points = stationsOf(readings.filter((reading) => reading.panel === panel)).length;
    if (panels.length === 1 || points >= FEWEST_POINTS_A_PANEL) return [];
    return [
      `${name} was heard at ${counted(points, "point")}, too few for its pose. Check that it switches, and add points near it with --add-to.`,
    ];
  });
}

const finite = (value?: number): number | undefined => (Number.isFinite(value) ? value : undefined);

function outlierText(station: Station, located: Locations, mayBeEcho: boolean): string {
  const found = located.get(station)?.position;
  const where = found
    ? ` Its bursts place it at ${formatPoint(found)}, ${distance(found, station.position).toFixed(2)} m away.`
    : "";
  const cause = `The other points contradict it: look for ${mayBeEcho ? "a strong echo there, or for " : ""}a typing error in the survey.`;
  return cause + where;
}

/**
 * Calibrates a bench from bursts at surveyed points.
 *
 * @throws InputError if the panel is mirrored, or if the bursts and the survey do not belong together
 */
export async function calibrate(
  declared: Testbed,
  stations: readonly Station[],
  options: CalibrateOptions = {},
): Promise<Calibration> {
  options.progress?.("Fitting the geometry");
  const first = await measureStations({ testbed: declared }, stations);
  // Stitched hops give lengths only relative to each other, whatever the clocks.
  const model = modelOf(declared.ofdm.hopsHz ? { ...declared, clock: {} } : declared, stateDelaysIn(declared, first));
  const calibrator = new Calibrator(model, stations, options);
  const { visits, readings, solution, hardware, absent, heldOut } = await calibrator.run(first);
  const [used, calibrated] = [stationsOf(solution.readings), setupOf(model, solution, hardware)];
  const before = await locate({ testbed: declared }, used);
  const strays = await locate(calibrated, solution.outliers);
  const limit = limitOf(model, solution, calibrator.surveySigmaM);
  const misses = residualsOf(model, readings, solution.changes);
  const residuals = visits.map(({ station, measured, failure }) => {
    const miss = (channel: Channel): number | undefined =>
      misses[
        readings.findIndex(
          (reading) => reading.station === station && reading.channel === channel && reading.panel === 0,
        )
      ];
    return {
      position: station.position,
      rows: [...station.rows],
      bursts: measured.length,
      leftOut: solution.outliers.includes(station)
        ? outlierText(station, strays, limit?.cause === "echoes" || isOnItsRay(model, readings, station, solution))
        : failure,
      pathM: miss("path"),
      cosineX: miss("cosineX"),
      cosineZ: miss("cosineZ"),
      errorBeforeM: finite(before.get(station)?.errorM),
      errorAfterM: finite(heldOut.get(station)?.errorM),
    };
  });
  const tested = { points: heldOut.size, beforeM: finite(medianErrorM(before)), afterM: finite(medianErrorM(heldOut)) };
  const calibration: Calibration = {
    ...recordOf(model, solution, hardware),
    residuals,
    heldOut: heldOut.size > 0 ? tested : undefined,
    nextPoint: nextPoint(model, solution),
    limit,
    acrossBand: await delaysAcrossBand(calibrated, used),
    notes: [...unheardPanels(declared, solution), ...absenceLines(absent)],
    ...(options.simulated && { simulated: true }),
  };
  return { ...calibration, version: versionFor(calibration) };
}
