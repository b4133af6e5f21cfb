import { parentPort, workerData } from "node:worker_threads";
import { type BurstSource, reopenSource } from "../files/source.js";
import { partsOf } from "../model/errors.js";
import type { Profiles } from "../model/profiles.js";
import { Desk } from "./desk.js";
import type { Answer, Reply, Task } from "./protocol.js";

const desk = new Desk(workerData);
let kept: Profiles[] = [];
let source: Promise<BurstSource> | undefined;

async function perform(task: Task): Promise<Answer> {
  if (task.kind === "stored") {
    source ??= reopenSource(task.source);
    const bursts = await source;
    return { estimates: Array.from({ length: task.count }, (_, i) => desk.estimateStored(bursts, task.from + i)) };
  }
  kept = task.profiles.map((each) =>
    typeof each === "number" ? kept[each] : { ...each, values: each.values.slice() },
  );
  const segments = task.segments.map((segment) => ({ ...segment, profiles: segment.profiles.map((at) => kept[at]) }));
  const burst = { segments, sync: task.sync };
  if (task.wanted === "paths") return { estimates: [], paths: desk.listPaths(burst) };
  return { estimates: [desk.estimate(burst, task.wanted === "diagnostics")] };
}

async function replyTo(task: Task): Promise<Reply> {
  try {
    return await perform(task);
  } catch (error) {
    return { failure: partsOf(error) };
  }
}

parentPort?.on("message", async (task: Task) => parentPort?.postMessage(await replyTo(task)));
