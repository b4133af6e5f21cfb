import { Piscina } from "piscina";
import { packagePath } from "../files/package.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import type { Burst } from "../model/burst.js";
import type { Codebook } from "../model/codebook.js";
import { checkPlan } from "../model/codebook-phases.js";
import { distance, type Vec3 } from "../model/geometry.js";
import type { Profiles } from "../model/profiles.js";
import type { Reflections } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import { THREAD_LIMITS } from "../workers/pool.js";
import type { BoundRequest, PlannerData } from "./planner-thread.js";
import type { Share } from "./shares.js";

interface Known {
  readonly profiles: readonly Profiles[];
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
  async pebM(actual: Testbed, { segments, receiver }: Burst, position: Vec3): Promise<number> {
    const profiles = segments.flatMap((segment) => segment.profiles);
    const known = this.known.get(receiver);
    const isSame =
      known?.profiles.length === profiles.length && known.profiles.every((each, at) => each === profiles[at]);
    if (isSame && distance(known.position, position) === 0) return known.pebM;
    const planned = segments.map((segment) => ({
      carrierHz: segment.carrierHz,
      shown: segment.profiles.map((each) => each.states?.table ?? each),
    }));
    const pebM: number = await this.thread.run({ actual, position, segments: planned } satisfies BoundRequest, {
      name: "bound",
    });
    this.known.set(receiver, { profiles, position, pebM });
    return pebM;
  }

  close(): Promise<void> {
    return this.thread.destroy();
  }
}
