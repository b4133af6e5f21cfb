import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeNpy, writeProfiles } from "../../src/files/formats/npy.js";
import { scratch } from "../support/cli.js";
import { declared, POINTS, surveyOf, truth } from "./support.js";

export const STORED = ["--testbed", "testbed.json", "--profiles", "P.npy", "Y.npy"];
export const CALIBRATE = ["calibrate", ...STORED, "--survey", "points.csv", "--out", "c.json"];

export function storedSurvey() {
  const folder = scratch();
  const { profiles, entries } = surveyOf(truth, POINTS, { bursts: 1 });
  const write = (name, text) => writeFileSync(join(folder, name), text);
  const writeSurvey = (points) => write("points.csv", `x,y,z\n${points.join("\n")}\n`);
  write("testbed.json", JSON.stringify(declared));
  writeProfiles(join(folder, "P.npy"), profiles);
  const matrices = entries.map(({ read }) => read().segments[0].y);
  writeNpy(join(folder, "Y.npy"), [entries.length, declared.ofdm.subcarriers, profiles.count], matrices);
  writeSurvey(POINTS);
  return { folder, write, writeSurvey, read: (name) => readFileSync(join(folder, name), "utf8") };
}
