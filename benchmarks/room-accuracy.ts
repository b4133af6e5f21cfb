// npm run accuracy:rooms [-- ROOMS PLACES]: the table of rooms in docs/method.md, and the times of docs/performance.md.
import type { Testbed } from "../src/model/testbed/index.js";
import { formatLength, percent } from "../src/model/words.js";
import { BANDS, labBench, type Radio, ROOM, runRooms } from "./rooms.js";

const [rooms = 8, places = 10] = process.argv.slice(2).map(Number);
const furnished = { room: ROOM };
const isotropic = { room: { ...ROOM, antennas: "isotropic" } } as const;
const blocked = { ...furnished, directPath: false };
const withProfiles = (testbed: Testbed, count: number): Testbed => ({
  ...testbed,
  profiles: { ...testbed.profiles, count },
});

const SCENES: Record<string, [Testbed, Radio]> = {
  "free space, 78 MHz": [labBench(BANDS.wide), {}],
  "the same, crosstalk 10 dB over the direct path": [labBench(BANDS.wide), { crosstalkDb: 10 }],
  "free space, stepped, a person walks by": [labBench(BANDS.wide, { people: [{}] }), { stepped: true }],
  "room, 78 MHz": [labBench(BANDS.wide, furnished), {}],
  "room, 78 MHz, stepped": [labBench(BANDS.wide, furnished), { stepped: true }],
  "the same, crosstalk as strong as the direct path": [
    labBench(BANDS.wide, furnished),
    { stepped: true, crosstalkDb: 0 },
  ],
  "the same, no crosstalk, a person walks by": [
    labBench(BANDS.wide, { ...furnished, people: [{}] }),
    { stepped: true },
  ],
  "room, 24 MHz, stepped": [labBench(BANDS.narrow, furnished), { stepped: true }],
  "room, 37 hops, every profile on each": [labBench(BANDS.hopping, furnished), {}],
  "room, 37 hops, stepped": [labBench(BANDS.hopping, furnished), { stepped: true }],
  "the same, isotropic antennas": [labBench(BANDS.hopping, isotropic), { stepped: true }],
  "room, 24 MHz, two panels, no direct path": [labBench(BANDS.narrow, blocked, 2), {}],
  "the same, stepped, 192 profiles": [withProfiles(labBench(BANDS.narrow, blocked, 2), 192), { stepped: true }],
};

console.log("| scene | fixed | median error | stated | in 95% ellipsoid | worst, in deviations | direction | time |");
console.log("| --- | --- | --- | --- | --- | --- | --- | --- |");
for (const [name, [testbed, radio]] of Object.entries(SCENES)) {
  const { fixed, medianM, statedM, coverage, worstSigmas, aimed, medianDeg, medianMs } = runRooms(
    testbed,
    radio,
    rooms,
    places,
  );
  const lengths = [medianM, statedM].map((metres) => formatLength(Number(metres.toPrecision(2))));
  const direction = `${medianDeg.toFixed(2)}° from ${percent(aimed)}`;
  const cells = [percent(fixed), ...lengths, percent(Number(coverage.toFixed(2))), worstSigmas.toFixed(1), direction];
  console.log(`| ${[name, ...cells, `${medianMs.toFixed(0)} ms`].join(" | ")} |`);
}
