import { benchOf, mapPanels, panelKey } from "../src/model/bench.js";
import { InputError } from "../src/model/errors.js";
import { distance, type Mat3, radians, type Vec3 } from "../src/model/geometry.js";
import type { Corrections, Setup } from "../src/model/setup.js";
import type { Testbed } from "../src/model/testbed/index.js";
import type { Calibration, Hardware } from "./file.js";

/** A value copied into the testbed file by hand is rounded by up to this, in metres or in a rotation's entry. */
const ROUNDING = 0.011;

/** A board's name, whatever folder its description lies in. */
export const boardName = (board: string): string => board.replace(/^.*[\\/]|\.jsonc?$/gi, "");

const sameNumber = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-6 * Math.abs(b);
const sameRotation = (a: Mat3, b: Mat3): boolean => a.every((row, i) => distance(row, b[i]) < ROUNDING);

function differences(testbed: Testbed, { testbed: made, geometry }: Calibration) {
  const { ofdm, bs } = testbed;
  const { panels } = benchOf(testbed);
  const [madePanels, solved] = [
    [made.ris, ...(made.others ?? [])],
    [geometry, ...(geometry.others ?? [])],
  ];
  const row = (what: string, key: string, there: unknown, here: unknown, same = `${there}` === `${here}`) =>
    same ? [] : [{ what, text: `${key} is ${JSON.stringify(there)} there and ${JSON.stringify(here)} in the testbed` }];
  /** As it was declared, or as the calibration found it. */
  const isAt = (here: Vec3, ...places: { position?: Vec3 }[]): boolean =>
    places.some(({ position }) => position && distance(position, here) < ROUNDING);
  const ofPanels = panels.slice(0, madePanels.length).flatMap((ris, i) => {
    const [key, then, board] = [panelKey(testbed, i), madePanels[i], boardName(ris.board)];
    const samePitch = ris.pitchM.every((pitch, axis) => sameNumber(pitch, then.pitchM[axis]));
    const sameTurn = [then, solved[i]].some(({ rotation }) => sameRotation(rotation, ris.rotation));
    return [
      row("panel", `${key}.elements`, then.elements, ris.elements),
      row("panel", `${key}.pitchM`, then.pitchM, ris.pitchM, samePitch),
      row("panel", `${key}.board`, then.board, board, [board, "auto"].includes(then.board) || board === "auto"),
      row("layout", `${key}.position`, then.position, ris.position, isAt(ris.position, then, solved[i])),
      row("layout", `${key}.rotation`, then.rotation, ris.rotation, sameTurn),
    ];
  });
  const was = made.ofdm;
  return [
    row("band", "ofdm.carrierHz", was.carrierHz, ofdm.carrierHz, sameNumber(was.carrierHz, ofdm.carrierHz)),
    row("band", "ofdm.subcarriers", was.subcarriers, ofdm.subcarriers),
    row("band", "ofdm.spacingHz", was.spacingHz, ofdm.spacingHz, sameNumber(was.spacingHz, ofdm.spacingHz)),
    row("layout", "the number of panels", madePanels.length, panels.length),
    ...ofPanels,
    row("layout", "bs.position", made.bs.position, bs.position, isAt(bs.position, made.bs, geometry.transmitter)),
  ].flat();
}

function elementCorrections(
  { faults, centre }: NonNullable<Hardware["elements"]>,
  [nx, nz]: readonly [number, number],
): Corrections["elements"] {
  const gain = Float32Array.from({ length: 2 * nx * nz }, (_, i) => 1 - (i % 2));
  const offset = new Float32Array(gain.length);
  for (const { element, kind, reflection } of faults) {
    const at = 2 * (element[0] * nz + element[1]);
    gain[at] = kind === "reversed" ? -1 : 0;
    if (kind === "reversed") offset.set([2 * centre[0], 2 * centre[1]], at);
    else if (kind !== "dead") offset.set(reflection ?? centre, at);
  }
  return { gain, offset };
}

/** The measured hardware in the form that the estimator applies. */
export function hardwareCorrections({ band, states, elements }: Hardware, { ris }: Testbed): Corrections {
  const polar = (gainDb: number, phaseDeg: number) =>
    [Math.cos, Math.sin].map((part) => 10 ** (gainDb / 20) * part(radians(phaseDeg)));
  return {
    ...(band && { bandResponse: Float32Array.from(band.gainDb.flatMap((db, n) => polar(db, band.phaseDeg[n]))) }),
    ...(states && {
      states: {
        declared: Float32Array.from(states.flatMap((state) => state.declared)),
        measured: Float32Array.from(states.flatMap((state) => state.measured)),
      },
    }),
    ...(elements?.faults.length && { elements: elementCorrections(elements, ris.elements) }),
  };
}

/**
 * The declared testbed with the calibrated geometry, and the corrections. A calibration made for another band, panel
 * or layout is refused.
 *
 * @param source where the calibration came from, for messages
 */
export function applyCalibration(declared: Testbed, calibration: Calibration, source = "The calibration"): Setup {
  const found = differences(declared, calibration);
  if (found.length > 0) {
    throw new InputError(
      "CALIBRATION_MISMATCH",
      `${source} was made for another ${found[0].what}: ${found.map(({ text }) => text).join("; ")}.`,
      'Use the testbed file that it was made with, or run "rislab calibrate" again.',
    );
  }
  const { geometry } = calibration;
  const { transmitter, panelDelayS, clockBiasS, covariance, others } = geometry;
  const clock = declared.clock.biasS !== undefined && clockBiasS ? { biasS: clockBiasS.value } : declared.clock;
  const { tolerance, ...posed } = mapPanels(declared, (ris, panel) => {
    const { rotation, position = ris.position } = [geometry, ...(others ?? [])][panel];
    return { ...ris, rotation, position };
  });
  // The covariance covers all that the tolerance does, but for a position that was no unknown.
  const left = tolerance?.panelM && !geometry.position && { panelDeg: 0, panelM: tolerance.panelM, bsM: 0, delayM: 0 };
  return {
    testbed: {
      ...posed,
      bs: { ...declared.bs, position: transmitter.position },
      clock,
      ...(left && { tolerance: left }),
    },
    corrections: {
      ...hardwareCorrections(calibration.hardware, declared),
      panelDelayS: panelDelayS.value,
      ...(others && { others: others.map((panel) => ({ panelDelayS: panel.panelDelayS.value })) }),
      geometryCovariance: covariance,
    },
  };
}

/** What to tell someone who is about to use this calibration on hardware, if anything. */
export function hardwareWarning(calibration?: Calibration): string | undefined {
  if (!calibration?.simulated) return undefined;
  return 'This calibration was made on the simulator, so on hardware its fixes are further off than they state. Run "rislab calibrate --testbed" on this bench.';
}
