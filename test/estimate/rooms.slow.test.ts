import { expect, test } from "vitest";
import { BANDS, labBench, ROOM, runRooms } from "../../benchmarks/rooms.js";

const furnished = { room: ROOM };

test.each([
  ["78 MHz", labBench(BANDS.wide, furnished), {}, 0.3],
  ["78 MHz, stepped, with crosstalk", labBench(BANDS.wide, furnished), { stepped: true, crosstalkDb: 0 }, 0.45],
  ["a walker", labBench(BANDS.wide, { people: [{}] }), {}, 0.15],
  ["every profile on 37 hops", labBench(BANDS.hopping, furnished), {}, 0.025],
  ["four beams on 37 hops", labBench(BANDS.hopping, furnished), { stepped: true }, 0.05],
  ["two panels", labBench(BANDS.narrow, { ...furnished, directPath: false }, 2), {}, 0.1],
])("in rooms, %s: most bursts are fixed, with an error that is stated fairly", (_, testbed, radio, limitM) => {
  const { fixed, medianM, statedM, coverage, worstSigmas } = runRooms(testbed, radio, 6, 5);
  expect(fixed).toBeGreaterThanOrEqual(0.75);
  expect(medianM).toBeLessThan(limitM);
  expect(coverage).toBeGreaterThan(0.75);
  expect(worstSigmas).toBeLessThan(6.5);
  expect(statedM / medianM).toBeLessThan(3.5);
});

test("a walker in a furnished room leaves most bursts their fix", () => {
  const { fixed, medianM, coverage } = runRooms(labBench(BANDS.wide, { ...furnished, people: [{}] }), {}, 8, 4);
  expect(fixed).toBeGreaterThan(0.6);
  expect(medianM).toBeLessThan(0.3);
  expect(coverage).toBeGreaterThan(0.75);
});
