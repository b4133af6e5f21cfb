import { Piscina } from "piscina";
import { packagePath } from "../files/package.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import type { Codebook } from "../model/codebook.js";
import { checkPlan } from "../model/codebook-phases.js";
import { distance, type Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import { THREAD_LIMITS } from "../workers/pool.js";
import type { PlannerData } from "./planner-thread.js";
import type { Share } from "./shares.js";

interface Known {
  readonly codebooks: readonly Codebook[];
  readonly position: Vec3;
  readonly pebM: number;
}

/** Throws an InputError if some panel cannot have such a codebook. */
export function checkShare(testbed: Testbed, share: Share = {}): void {
  for (const panel of benchOf(testbed).panels.keys())
    checkPlan(narrowedTo(testbed, panel), { ...testbed.profiles, ...share });
}

/** Makes codebooks and bounds in a thread of its own: for a large panel either would stall the event loop. */
export class Planner {
  private readonly thread: Piscina;
  private readonly known = new Map<string | undefined, Known>();

  constructor(
    private readonly testbed: Testbed,
    reflections: readonly Reflections[],
  ) {
    this.thread = new Piscina({
      filename: packagePath("dist", "src", "daemon", "planner-thread.js"),
      workerData: { testbed, reflections } satisfies PlannerData,
      resourceLimits: THREAD_LIMITS,
      minThreads: 1,
      maxThreads: 1,
    });
  }

  /** A codebook for each panel, made of these shares. By default the testbed's. */
  async codebooks(shares: readonly Share[] = [{}]): Promise<Codebook[]> {
    // An InputError would lose its class on the way back from the thread.
    for (const share of shares) checkShare(this.testbed, share);
    return this.thread.run(shares, { name: "codebooks" });
  }

  /** The position error bound on the bench as it really is. It is worked out once for a receiver that stands still. */
  async pebM(actual: Testbed, codebooks: readonly Codebook[], position: Vec3, receiver?: string): Promise<number> {
    const known = this.known.get(receiver);
    if (known?.codebooks === codebooks && distance(known.position, position) === 0) return known.pebM;
    const tables = codebooks.map(({ table }) => table);
    const pebM: number = await this.thread.run({ actual, tables, position }, { name: "bound" });
    this.known.set(receiver, { codebooks, position, pebM });
    return pebM;
  }

  close(): Promise<void> {
    return this.thread.destroy();
  }
}
