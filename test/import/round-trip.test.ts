import { readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { exportCapture } from "../../src/daemon/export.js";
import { CaptureReader, CaptureWriter } from "../../src/files/capture/index.js";
import { burstOf, REFLECTIONS, readAll, recordWide, statesOf, TESTBED, WIDE } from "../capture/support.js";
import { lab } from "./support.js";

const OWN = { testbed: undefined, codebooks: undefined };

async function exported(folder: string, file: string, selection = {}) {
  const capture = new CaptureReader(folder);
  const interruptible = (work) => work(new AbortController().signal);
  const reports = [];
  const job = {
    capture,
    setup: { testbed: capture.meta.testbed },
    selection,
    out: [file],
    remark: () => {},
    interruptible,
  };
  for await (const report of exportCapture(job)) reports.push(report);
  capture.close();
  return reports[0];
}
const unlabelled = (bursts) => bursts.map((burst) => ({ ...burst, labels: undefined }));

test.each(["wide.mat", "wide.sigmf"])(
  "hops, panels, states, receivers, times and truth come back from %s",
  async (name) => {
    const { at, run } = lab();
    await recordWide(at("wide"), 3);
    await exported(at("wide"), at(name));
    const back = await run([at(name)], OWN);
    expect(unlabelled(back.bursts)).toEqual(readAll(at("wide")).bursts);
    expect([back.meta.testbed, back.notes]).toEqual([WIDE, []]);
  },
);

test("hops and panels come back from .npy files, the states through the testbed's board", async () => {
  const { at, put, run } = lab();
  await recordWide(at("wide"), 2);
  const { beside } = await exported(at("wide"), at("Y.npy"));
  expect(beside).toEqual(["Y.profiles.npy", "Y.states.npy", "Y.profiles2.npy", "Y.testbed.json"].map(at));
  const board = put(
    "board.json",
    JSON.stringify({ version: 1, name: "b", reflection: REFLECTIONS, settleS: 1e-5, transport: { kind: "ft232h" } }),
  );
  const testbed = JSON.parse(readFileSync(beside[3], "utf8"));
  testbed.ris.board = testbed.panels[0].board = board;
  writeFileSync(beside[3], JSON.stringify(testbed));
  const untimed = ({ segments }) => segments.map((segment) => ({ ...segment, columnTimesS: undefined }));
  const codebooks = [
    { kind: "states", path: beside[1] },
    { kind: "profiles", path: beside[2] },
  ];
  const back = await run([at("Y.npy")], { testbed: beside[3], codebooks });
  expect(back.bursts.map(untimed)).toEqual(readAll(at("wide")).bursts.map(untimed));
});

test("a packed archive of one receiver's bursts opens", async () => {
  const { at, put, run } = lab();
  await recordWide(at("wide"), 3);
  expect(await exported(at("wide"), at("a.sigmf"), { receiver: "cart" })).toMatchObject({ bursts: 2 });
  const { bursts } = await run([put("a.sigmf.gz", gzipSync(readFileSync(at("a.sigmf"))))], OWN);
  expect(bursts.map(({ truth }) => truth.position[0])).toEqual([0, 2]);
  await expect(exported(at("wide"), at("b.sigmf"), { receiver: "nobody" })).rejects.toThrow("has the receiver nobody");
});

test("an export keeps its calibration and its changing codebooks, and refuses a testbed of another band", async () => {
  const { at, put, run } = lab();
  const writer = await CaptureWriter.open(at("day"), { testbed: { ...TESTBED, name: "📡" }, calibration: { aoa: 1 } });
  for (const k of [0, 1, 2]) await writer.append(burstOf(k, statesOf(4, k % 2)));
  await writer.close();
  await exported(at("day"), at("day.mat"));
  const back = await run([at("day.mat")], OWN);
  expect(unlabelled(back.bursts)).toEqual(readAll(at("day")).bursts);
  expect(back.meta).toMatchObject({ calibration: { aoa: 1 }, testbed: { name: "📡" } });
  const testbed = put("other.json", JSON.stringify({ ...TESTBED, ofdm: { ...TESTBED.ofdm, spacingHz: 1.25e6 } }));
  await expect(run([at("day.mat")], { ...OWN, testbed })).rejects.toThrow(/frequenciesHz in .* none at 3.4975 GHz/);
});
