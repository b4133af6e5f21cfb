import type { Plan } from "../study/plan.js";
import { readPublished } from "../study/published.js";
import { type Findings, mergeStudy, runStudy, type Shard } from "../study/run.js";
import { costOf, type Task } from "../study/tasks.js";
import { INTERRUPTED } from "./interrupt.js";
import { print, printJson, remark, shellWord } from "./output.js";
import { Progress } from "./progress.js";

interface ReportFlags {
  readonly published?: string;
  readonly json?: boolean;
}

export interface StudyFlags extends ReportFlags {
  readonly out: string;
  readonly shard?: Shard;
  readonly threads?: number;
  readonly force?: boolean;
}

const publishedIn = ({ published }: ReportFlags) => (published === undefined ? undefined : readPublished(published));
const totalCost = (tasks: readonly Task[]): number => tasks.reduce((sum, task) => sum + costOf(task), 0);

function show({ kind, lines, summary, paths }: Findings, { json }: ReportFlags): void {
  if (json) printJson({ study: kind, ...summary, files: paths });
  else print([...lines, `Wrote ${paths.join(", ")}.`].join("\n"));
}

export async function runAndShow(plan: Plan, flags: StudyFlags): Promise<void> {
  const { out, shard } = flags;
  let progress: Progress | undefined;
  const watch = (own: readonly Task[], left: readonly Task[]) => {
    if (left.length < own.length) remark(`${own.length - left.length} of ${own.length} tasks are already in ${out}.`);
    progress = new Progress(totalCost(own) || 1, totalCost(own) - totalCost(left));
    return (task: Task) => progress?.advance(costOf(task));
  };
  const interrupted = (): void => {
    progress?.close();
    remark("Stopped. The same command goes on from here, without --force.");
    process.exit(INTERRUPTED);
  };
  process.once("SIGINT", interrupted);
  const findings = await runStudy(plan, out, { ...flags, published: publishedIn(flags), watch }).finally(() => {
    process.off("SIGINT", interrupted);
    progress?.close();
  });
  if (findings) show(findings, flags);
  else remark(`Shard ${shard?.index}/${shard?.count} is done. When all are: rislab study merge ${shellWord(out)}`);
}

export const mergeAndShow = (paths: readonly string[], flags: ReportFlags): void =>
  show(mergeStudy(paths, publishedIn(flags)), flags);
