// npm run accuracy [-- BURSTS]: the accuracy table of docs/method.md.

import { Random } from "../src/dsp/random.js";
import type { Vec3 } from "../src/model/geometry.js";
import { randomProfiles } from "../src/model/profiles.js";
import { formatLength } from "../src/model/words.js";
import { benchOf, compactPaper, type Flaws, paperPoint } from "./scenes.js";
import { runTrials, type Trial } from "./trials.js";

const bursts = Number(process.argv[2] ?? 500);
const profiles = randomProfiles(new Random(1), 256, [64, 64]);
const paper = (position: Vec3, flaws?: Flaws): Trial => ({ testbed: compactPaper(), profiles, position, flaws });
const spherical = (position: Vec3): Trial => ({
  ...paper(position),
  testbed: compactPaper({ wavefront: "spherical" }),
});
const lab = (flaws?: Flaws): Trial => ({
  testbed: benchOf("lab"),
  profiles: randomProfiles(new Random(1), 64, [16, 16], 1),
  position: [-2.5, 3.5, -0.8],
  flaws,
});

const SCENES: Record<string, Trial> = {
  "r = 5 m": paper(paperPoint(5)),
  "r = 35 m": paper(paperPoint(35)),
  "r = 70 m": paper(paperPoint(70)),
  "exact wavefronts, 14 m from the panel": spherical(paperPoint(10)),
  "exact wavefronts, 2.7 m from the panel": spherical([-1.5, 2, -1]),
  "r = 20 m, drift": paper(paperPoint(20), { drift: true }),
  "r = 20 m, a Doppler of 0.8 turns": paper(paperPoint(20), { dopplerTurns: 0.8 }),
  "r = 10 m, echoes of both paths": paper(paperPoint(10), {
    directEchoes: [
      { extraM: 1, amplitude: 0.4 },
      { extraM: 6, amplitude: 0.3 },
    ],
    panelEchoes: [{ toward: [-7, 7, 9], extraM: 1.2, amplitude: 0.5 }],
  }),
  "`lab`, one bit": lab(),
  "`lab`, one bit, drift": lab({ drift: true }),
};

const percent = (share: number): string => `${(100 * share).toFixed(0)}%`;
const ratio = ({ overBound }: { overBound: number }): string =>
  Number.isNaN(overBound) ? "–" : overBound.toFixed(overBound < 10 ? 2 : 0);

console.log("| scene | PEB | RMSE / PEB | fixed | in 95% ellipsoid | paper's: RMSE / PEB | paper's: fixed |");
console.log("| --- | --- | --- | --- | --- | --- | --- |");
for (const [name, trial] of Object.entries(SCENES)) {
  const [ours, theirs] = [runTrials(trial, bursts), runTrials({ ...trial, estimator: "paper" }, bursts)];
  const cells = [formatLength(ours.pebM), ratio(ours), percent(ours.fixed), percent(ours.coverage)];
  console.log(`| ${[name, ...cells, ratio(theirs), percent(theirs.fixed)].join(" | ")} |`);
}
