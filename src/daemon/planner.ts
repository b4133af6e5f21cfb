import { Piscina } from "piscina";
import { packagePath } from "../files/package.js";
import type { Codebook } from "../model/codebook.js";
import { checkPlan } from "../model/codebook-phases.js";
import { distance, type Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import type { ProfilesPlan } from "../model/testbed/profiles.js";
import { THREAD_LIMITS } from "../workers/pool.js";
import type { PlannerData } from "./planner-thread.js";

/** Makes codebooks and bounds in a thread of its own: for a large panel either would stall the event loop. */
export class Planner {
  private readonly thread: Piscina;
  private known?: { readonly codebook: Codebook; readonly position: Vec3; readonly pebM: number };

  constructor(
    private readonly testbed: Testbed,
    reflections: Reflections,
  ) {
    this.thread = new Piscina({
      filename: packagePath("dist", "src", "daemon", "planner-thread.js"),
      workerData: { testbed, reflections } satisfies PlannerData,
      resourceLimits: THREAD_LIMITS,
      minThreads: 1,
      maxThreads: 1,
    });
  }

  /** As `makeCodebook`. */
  async codebook(changes: Partial<ProfilesPlan> = {}): Promise<Codebook> {
    // An InputError would lose its class on the way back from the thread.
    checkPlan(this.testbed, { ...this.testbed.profiles, ...changes });
    return this.thread.run(changes, { name: "codebook" });
  }

  /** The position error bound on the bench as it really is. It is worked out once for a receiver that stands still. */
  async pebM(actual: Testbed, codebook: Codebook, position: Vec3): Promise<number> {
    if (this.known?.codebook === codebook && distance(this.known.position, position) === 0) return this.known.pebM;
    const pebM: number = await this.thread.run({ actual, table: codebook.table, position }, { name: "bound" });
    this.known = { codebook, position, pebM };
    return pebM;
  }

  close(): Promise<void> {
    return this.thread.destroy();
  }
}
