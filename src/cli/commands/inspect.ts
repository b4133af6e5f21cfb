import type { Command } from "commander";
import { CaptureReader } from "../../files/capture/index.js";
import { type Inspection, inspectCapture, refuseChanged } from "../../files/capture/inspect.js";
import { benchOf } from "../../model/bench.js";
import { formatHz } from "../../model/hertz.js";
import { counted, formatBytes } from "../../model/words.js";
import { example, flags } from "../flags.js";
import { print, printJson, remark } from "../output.js";

const STATES = {
  closed: "closed by its writer",
  interrupted: "not closed: the recording was interrupted",
  recording: "still being recorded",
};
const HASHES = {
  ok: "the SHA-512 matches",
  mismatch: "the SHA-512 of matrices.sigmf-data DOES NOT MATCH",
  absent: "no SHA-512 until it is closed",
  unchecked: "SHA-512 not checked",
};

function summary({ folder, meta, count }: CaptureReader, seen: Inspection, verified: boolean): [string, string?][] {
  const { name, ofdm } = meta.testbed;
  const { panels, carriersHz } = benchOf(meta.testbed);
  const sizes = panels.map(
    ({ name, elements }) => `${panels.length > 1 ? `${name} with ` : ""}${elements.join(" × ")} elements`,
  );
  const span = `${carriersHz.length} from ${formatHz(carriersHz[0])} to ${formatHz(Math.max(...carriersHz))}`;
  const kept = seen.segments ? `; a burst has ${[...new Set(seen.segments)].join(" to ")}` : "";
  const hops = carriersHz.length > 1;
  const { firstTimeS = 0, lastTimeS = 0 } = seen;
  const share = (some: number): string => (some === 0 ? "none" : `${some} of ${counted(count, "burst")}`);
  const changes = seen.profileChanges === 0 ? "the same throughout" : `changed ${counted(seen.profileChanges, "time")}`;
  const checksums =
    seen.damaged > 0
      ? `${share(seen.damaged)} DAMAGED`
      : verified
        ? "every burst passes its checksums"
        : "arrays not read";
  return [
    ["Capture", `${folder}, ${formatBytes(seen.bytes)}, ${STATES[seen.state]}`],
    ["Written", `${meta.created} by ${meta.recorder}`],
    ["About", meta.description],
    [
      "Bursts",
      count === 0
        ? "0"
        : `${count} over ${(lastTimeS - firstTimeS).toFixed(1)} s, from ${new Date(1000 * firstTimeS).toISOString()}`,
    ],
    ["Testbed", `${name ? `${name}: ` : ""}${sizes.join(", ")}`],
    [
      "Receivers",
      Object.entries(seen.receivers)
        .map(([name, bursts]) => `${name} (${counted(bursts, "burst")})`)
        .join(", "),
    ],
    ["Band", `${ofdm.subcarriers} subcarriers ${formatHz(ofdm.spacingHz)} apart around ${formatHz(ofdm.carrierHz)}`],
    ["Hops", hops ? span + kept : undefined],
    [
      "Profiles",
      count === 0 ? undefined : `${seen.profileCounts.join(" or ")} in a ${hops ? "hop" : "burst"}, ${changes}`,
    ],
    ["States", share(seen.withStates)],
    [
      "Settings",
      `${meta.estimator ?? "default"} estimator, ${meta.calibration === undefined ? "no" : "with a"} calibration`,
    ],
    ["Truth", share(seen.withTruth)],
    ["Samples", share(seen.withSamples)],
    ["Labels", seen.labels.join(", ")],
    ["Hashes", `${checksums}; ${HASHES[seen.sha512]}`],
  ];
}

async function run(path: string, { quick, json }: { quick?: boolean; json?: boolean }): Promise<void> {
  const capture = new CaptureReader(path);
  try {
    const { folder, count, tornTail, meta } = capture;
    const seen = await inspectCapture(capture, !quick);
    if (json) {
      const { created, recorder, description, estimator, testbed } = meta;
      const calibrated = meta.calibration !== undefined;
      const settings = { created, recorder, description, estimator, calibrated, testbed };
      printJson({ folder, bursts: count, ...seen, tornTail, ...settings });
    } else {
      for (const [label, text] of summary(capture, seen, !quick)) {
        if (text) print(`${label.padEnd(9)} ${text.replace(/\p{Cc}/gu, " ")}`);
      }
    }
    for (const sentence of [tornTail ?? [], seen.damage].flat()) remark(sentence);
    refuseChanged(capture, seen);
  } finally {
    capture.close();
  }
}

export function define(command: Command): void {
  command
    .description("summarise a capture and check its hashes")
    .argument("<capture>", "the capture's folder")
    .option("--quick", "read only the metadata, and check no array")
    .addOption(flags.json())
    .addHelpText("after", example("rislab inspect day1"))
    .action(run);
}
