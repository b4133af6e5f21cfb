// node dist/benchmarks/bumps.js [ROOMS PLACES]: how often a bumped panel is named, for the table in docs/method.md.
import { turned } from "../drivers/sim/panel.js";
import { Random } from "../src/dsp/random.js";
import { BumpWatch } from "../src/estimate/track/bump-watch.js";
import { mapPanels } from "../src/model/bench.js";
import type { Fix } from "../src/model/fix.js";
import { add, scale, sub, unit, type Vec3, vec3 } from "../src/model/geometry.js";
import { indices } from "../src/model/statistics.js";
import type { Testbed } from "../src/model/testbed/index.js";
import { Desk } from "../src/workers/desk.js";
import type { Estimate } from "../src/workers/protocol.js";
import { BANDS, labBench, placeInRoom, ROOM, roomBursts } from "./rooms.js";
import { sigmasOff } from "./soak-verdict.js";

const [rooms = 10, places = 20] = process.argv.slice(2).map(Number);
const bench = labBench(BANDS.narrow, { room: ROOM, directPath: false }, 2);
const testbed = { ...bench, profiles: { ...bench.profiles, count: 192 } };
const desk = new Desk({ testbed });

/** The fix of a burst that follows another. */
function after(before: Estimate, now: Estimate): Fix {
  const watch = new BumpWatch({ testbed });
  watch.review(before.fix, before.paths);
  return watch.review(now.fix, now.paths);
}

const trials = indices(rooms).flatMap((seed) => {
  const random = new Random(seed, 0xb0b);
  const sound: Testbed = {
    ...testbed,
    sim: { ...testbed.sim, room: testbed.sim.room && { ...testbed.sim.room, seed } },
  };
  const estimateIn = (truth: Testbed, place: Vec3): Estimate =>
    desk.estimate(roomBursts(truth, { stepped: true })(random, () => place));
  return indices(places).map((trial) => {
    const [place, panel] = [placeInRoom(random), trial % 2];
    const turnDeg = scale(unit(vec3(() => random.normal())), random.between(5, 15));
    const bumped = mapPanels(sound, (ris, i) => (i === panel ? turned(ris, turnDeg) : ris));
    const toPanel = sub(testbed.panels?.[panel].position ?? place, place);
    const nearer = add(place, scale(toPanel, random.between(0.05, 0.3)));
    const [first, second] = [sound, bumped].map((truth) => estimateIn(truth, place));
    return {
      "a panel is bumped, and the receiver stands still": { fix: after(first, second), place },
      "the same, with no earlier burst from that place": { fix: second.fix, place },
      "no bump, and the receiver stands still": { fix: after(first, estimateIn(sound, place)), place },
      "no bump, and the receiver moves along one panel's ray": {
        fix: after(first, estimateIn(sound, nearer)),
        place: nearer,
      },
    };
  });
});

console.log(`| of ${trials.length} bursts | a bump is named | other no-fix | fixed | of those, beyond 6 deviations |`);
console.log("| --- | --- | --- | --- | --- |");
for (const [row, name] of Object.keys(trials[0]).entries()) {
  const results = trials.map((trial) => Object.values(trial)[row]);
  const named = results.filter(({ fix }) => fix.status === "no-fix" && fix.code === "moved").length;
  const sigmas = results.flatMap(({ fix, place }) => (fix.status === "ok" ? sigmasOff(fix, place) : []));
  const counts = [
    named,
    results.length - named - sigmas.length,
    sigmas.length,
    sigmas.filter((each) => each > 6).length,
  ];
  console.log(`| ${[name, ...counts].join(" | ")} |`);
}
