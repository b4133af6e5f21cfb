import { Matrix } from "ml-matrix";
import { type Change, ORIGIN } from "../src/estimate/position/layout.js";
import { benchOf } from "../src/model/bench.js";
import { anglesOf, degrees, distance, toPanel, vec3 } from "../src/model/geometry.js";
import type { Setup } from "../src/model/setup.js";
import { applyCalibration, boardName } from "./apply.js";
import { type Calibration, FORMAT, FORMAT_VERSION, type Hardware, type Quantity } from "./file.js";
import { directionsAt, layoutAt, type Model, UNKNOWN, unknownsOf } from "./geometry/model.js";
import type { Solution } from "./geometry/solve.js";

/** The covariance in the order of `Corrections.geometryCovariance`. */
function geometryCovariance(model: Model, { changes, covariance }: Solution): number[][] {
  const entriesOf = ({ transmitter = ORIGIN, biasM = 0, panels }: Change): number[] =>
    model.declared.panels.flatMap((_, panel) => {
      const { turn = ORIGIN, position = ORIGIN, delayM = 0 } = panels?.[panel] ?? {};
      return panel > 0 ? [...turn, delayM, ...position] : [...turn, ...transmitter, delayM, biasM, ...position];
    });
  const slopes = new Matrix(directionsAt(model, changes).map((change) => entriesOf(change).slice(0, changes.length)));
  return slopes.transpose().mmul(covariance).mmul(slopes).to2DArray();
}

/** A solution as the file holds it, without residuals. */
export function recordOf(model: Model, solution: Solution, hardware: Hardware): Calibration {
  const { changes, statuses } = solution;
  const { ofdm, bs, name, speedOfLight, clock } = model.testbed;
  const layout = layoutAt(model, changes);
  const quantity = (unknown: number, unit: number, value = changes[unknown]): Quantity => ({
    value: value * unit,
    sigma: Math.sqrt(solution.covariance.get(unknown, unknown)) * unit,
    status: statuses[unknown],
  });
  const three = ([x, y, z]: number[], unit: number): [Quantity, Quantity, Quantity] => [
    quantity(x, unit),
    quantity(y, unit),
    quantity(z, unit),
  ];
  const [first, ...others] = layout.panels.map(({ position, rotation, delayM }, panel) => {
    const { turn, delay, shift } = unknownsOf(panel);
    return {
      rotation,
      turnDeg: three(turn, degrees(1)),
      panelDelayS: quantity(delay, 1 / speedOfLight, delayM),
      ...(model.shifts && { position, shiftM: three(shift, 1) }),
      ...(model.declared.panels[panel].delayM !== 0 && {
        stateDelayS: model.declared.panels[panel].delayM / speedOfLight,
      }),
    };
  });
  const [ris, ...otherPanels] = benchOf(model.testbed).panels.map(
    ({ name, position, rotation, elements, pitchM, board }) => ({
      ...(others.length > 0 && { name }),
      ...{ position, rotation, elements, pitchM, board: boardName(board) },
    }),
  );
  const angles = anglesOf(toPanel(layout.panels[0], layout.transmitter));
  const az = quantity(UNKNOWN.azimuth, degrees(1), angles.azimuthRad);
  const el = quantity(UNKNOWN.elevation, degrees(1), angles.elevationRad);
  const covariance = geometryCovariance(model, solution);
  return {
    format: FORMAT,
    version: FORMAT_VERSION,
    date: new Date().toISOString(),
    testbed: { name, ofdm, bs: { position: bs.position }, ris, ...(others.length > 0 && { others: otherPanels }) },
    aoa: {
      azDeg: az.value,
      elDeg: el.value,
      azSigmaDeg: az.sigma,
      elSigmaDeg: el.sigma,
      azStatus: az.status,
      elStatus: el.status,
    },
    geometry: {
      ...first,
      transmitter: {
        position: layout.transmitter,
        sigmaM: vec3((axis) => Math.sqrt(covariance[3 + axis][3 + axis])),
        rangeM: quantity(UNKNOWN.range, 1, distance(layout.transmitter, layout.panels[0].position)),
      },
      clockBiasS: clock.biasS === undefined ? undefined : quantity(UNKNOWN.clockBias, 1 / speedOfLight, layout.biasM),
      ...(others.length > 0 && { others }),
      covariance,
    },
    hardware,
    residuals: [],
    notes: [],
  };
}

export const setupOf = (model: Model, solution: Solution, hardware: Hardware): Setup =>
  applyCalibration(model.testbed, recordOf(model, solution, hardware));
