import { join } from "node:path";
import { expect, it } from "vitest";
import { readBoard } from "../../drivers/ris/description.js";
import { boundsAt } from "../../src/bounds/bounds.js";
import { Random } from "../../src/dsp/random.js";
import { writeProfiles } from "../../src/files/formats/npy.js";
import { readTestbed } from "../../src/files/testbed.js";
import { makeCodebook } from "../../src/model/codebook.js";
import { degrees } from "../../src/model/geometry.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { rislab, scratch } from "../support/cli.js";

const lab = readTestbed("lab");
const bound = (...words) => rislab(["bound", "--testbed", "lab", ...words]);

it("without --profiles, takes the testbed's codebook with its board's states and the 8 symbols that it averages", async () => {
  const { profiles } = makeCodebook(lab, readBoard(lab).reflection);
  const { pebM, azimuthRad } = boundsAt(lab, profiles, [-1, 2, 0]);
  const [front, behind] = (await bound("--at=-1,2,0", "--at", "-1,-2,0", "--json")).lines();
  expect(front).toMatchObject({
    position: [-1, 2, 0],
    pebM: expect.closeTo(pebM / Math.sqrt(8), 8),
    azimuthDeg: expect.closeTo(degrees(azimuthRad) / Math.sqrt(8), 8),
  });
  expect(behind).toMatchObject({ pebM: null, unbounded: expect.stringMatching(/behind the panel/) });
});

it("reads profiles from a file, and shows both shapes if they are another panel's", async () => {
  const [right, wrong] = ["right.npy", "wrong.npy"].map((name) => join(scratch(), name));
  const profiles = randomProfiles(new Random(1), 8, [16, 16]);
  writeProfiles(right, profiles);
  writeProfiles(wrong, randomProfiles(new Random(1), 8, [16, 8]));
  const [{ pebM }] = (await bound("--profiles", right, "--at=-1,2,0", "--json")).lines();
  expect(pebM).toBe(boundsAt(lab, profiles, [-1, 2, 0]).pebM);
  expect(await bound("--profiles", wrong)).toMatchObject({ code: 2, stderr: expect.stringMatching(/16, 8.*16/) });
});

it("speaks to people without --json", async () => {
  const { stdout } = await bound("--at=-1,2,0", "--at=3,3,0.4");
  expect(stdout).toMatch(/position \(PEB\) +[\d.]+ [cm]m .*clock bias +[\d.]+ ns.*azimuth +[\d.]+°/s);
  expect(stdout).toMatch(/unbounded\. The receiver is at the transmitter/);
});
