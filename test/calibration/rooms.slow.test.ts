import { expect, test } from "vitest";
import { applyCalibration } from "../../calibration/apply.js";
import { calibrate } from "../../calibration/calibrate.js";
import { planSurvey } from "../../calibration/geometry/advice.js";
import { groupStations } from "../../calibration/stations.js";
import { acrossBandLines, limitLine } from "../../calibration/words.js";
import { readTestbed } from "../../src/files/testbed.js";
import { mapPanels } from "../../src/model/bench.js";
import { add, distance, multiply, rotationOf } from "../../src/model/geometry.js";
import { walkSurvey } from "../../src/survey/walk.js";
import { testbedOf } from "../support/testbeds.js";
import { moved, POINTS, walkOf } from "./support.js";

const ROOM = { min: [-4.5, -0.3, -1.4], max: [4.5, 6.5, 1.5] };
const WRONG = { turnDeg: [1, -1.5, 3], position: [3.1, 2.9, 0.5] };
const geometryOf = (declared, stations) => calibrate(declared, stations, { hardware: false });

function expectCovered({ geometry: { turnDeg, transmitter } }) {
  for (const axis of [0, 1, 2]) {
    expect(Math.abs(turnDeg[axis].value - WRONG.turnDeg[axis])).toBeLessThan(4 * turnDeg[axis].sigma);
    expect(Math.abs(transmitter.position[axis] - WRONG.position[axis])).toBeLessThan(4 * transmitter.sigmaM[axis]);
  }
}

test("in a furnished room the turn is found, its error is covered, and the echoes are named as the limit", async () => {
  const declared = testbedOf("lab", { sim: { room: ROOM } });
  const calibration = await calibrate(declared, walkOf(moved(declared, WRONG), planSurvey(declared, 10)));
  expectCovered(calibration);
  expect(Math.abs(calibration.geometry.turnDeg[2].value - 3)).toBeLessThan(1.5);
  expect(limitLine(calibration)).toMatch(/Echoes are the limit, and not the survey/);
  expect(calibration.hardware.band).toBeUndefined();
});

test("the radio's crosstalk does not move the result", async () => {
  const sim = { panelTurnDeg: WRONG.turnDeg, bsPosition: WRONG.position, crosstalk: { levelDb: 0 } };
  const testbed = testbedOf("lab", { sim, radio: { symbolsPerProfile: 1 }, link: { txPowerDbm: 20 } });
  const bursts = await walkSurvey({ testbed, sim: true }, { points: 6, bursts: 1 }, { remark: () => {} });
  const calibration = await geometryOf(testbed, groupStations(bursts));
  expectCovered(calibration);
  expect(distance(calibration.geometry.transmitter.position, WRONG.position)).toBeLessThan(0.04);
});

test("hops in that room give the transmitter to centimetres, and a delay that is even across the band", async () => {
  const declared = readTestbed("b210");
  const calibration = await geometryOf(declared, walkOf(moved(declared, WRONG), planSurvey(declared, 8)));
  expectCovered(calibration);
  expect(distance(calibration.geometry.transmitter.position, WRONG.position)).toBeLessThan(0.15);
  expect(acrossBandLines(calibration)).toEqual([expect.stringMatching(/That is even/)]);
});

test("hops show a delay that changes across the band, where the bursts do not describe the panel", async () => {
  const b210 = readTestbed("b210");
  const declared = { ...b210, sim: { ...b210.sim, room: undefined } };
  const radAt = (hz) => 0.6 * ((hz - declared.ofdm.carrierHz) / 350e6) ** 2;
  const described = (reflections) =>
    reflections.map((row) => ({
      ...row,
      states: row.states.map((state) => ({
        ...state,
        phaseDeg: state.phaseDeg + (radAt(row.frequencyHz) * 180) / Math.PI,
      })),
    }));
  const stations = walkOf(declared, POINTS.slice(0, 5)).map((station) => {
    const segments = station.bursts[0]().segments.map(({ profiles: [shown], ...segment }) => ({
      ...segment,
      profiles: [{ ...shown, states: { ...shown.states, reflections: described(shown.states.reflections) } }],
    }));
    return { ...station, bursts: [() => ({ segments })] };
  });
  const calibration = await geometryOf(declared, stations);
  const [{ upperLongerS }] = calibration.acrossBand;
  // The phase that the description has too much of rises by 0.6 rad over each half's 350 MHz.
  expect(upperLongerS / (1.2 / (2 * Math.PI * 350e6))).toBeCloseTo(1, 0);
  expect(acrossBandLines(calibration)).toEqual([expect.stringMatching(/uneven/)]);
});

test("one walk gives the poses of two panels, and fixes with them", async () => {
  const preset = readTestbed("two-panels");
  const declared = { ...preset, sim: { ...preset.sim, room: undefined } };
  const truth = mapPanels(declared, (ris, i) => ({
    ...ris,
    position: add(ris.position, i ? [0.1, -0.15, 0.1] : [-0.08, 0.05, 0.1]),
    rotation: multiply(rotationOf(i ? [0.05, -0.04, 0.06] : [-0.03, 0.04, 0.02]), ris.rotation),
  }));
  const calibration = await geometryOf(declared, walkOf(truth, planSurvey(declared, 10)));
  for (const [i, { position }] of applyCalibration(declared, calibration).testbed.panels.entries()) {
    expect(distance(position, truth.panels[i].position)).toBeLessThan(0.04);
  }
  expect(calibration.heldOut.afterM).toBeLessThan(0.04);
});
