import type { OpenBench } from "../bench/open.js";
import type { Controls, Feed } from "../feed/index.js";
import type { ScriptRequest, WireCodebook } from "../feed/scripting.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import type { Observation } from "../model/burst.js";
import { InputError } from "../model/errors.js";
import { codebookFromStates } from "../model/own-codebook.js";
import type { Profiles } from "../model/profiles.js";
import { type Reflections, reflectionsAt } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import { fitCodebooks } from "../setup/codebooks.js";
import type { EstimatorPool } from "../workers/pool.js";
import { decodeBytes, decodeComplex, encodeArray, encodeBurst } from "../workers/wire.js";
import type { Daemon } from "./daemon.js";
import { fixRecord } from "./publish.js";

interface Parts {
  /** With the calibration applied. */
  readonly testbed: Testbed;
  readonly daemon: Daemon;
  readonly bench: OpenBench;
  readonly pool: EstimatorPool;
  readonly feed: Pick<Feed, "publish">;
}

const disagree = (problem: string, remedy: string): InputError => new InputError("SHAPES_DISAGREE", problem, remedy);

/** A transposed array has the right length, so only its shape gives it away. */
function checkSides(testbed: Testbed, panel: number, shape: readonly number[]): void {
  const { panels } = benchOf(testbed);
  if (panel >= panels.length) throw disagree("There are more arrays than panels.", "Give one for each panel.");
  const { name, elements } = panels[panel];
  if (String(shape.slice(-2)) === String(elements)) return;
  const problem = `An array has shape (${shape.join(", ")}), but the panel ${name} has ${elements.join(" × ")} elements.`;
  throw disagree(problem, "Its last two axes run along the panel's x and z.");
}

function decodeCodebook(testbed: Testbed, panel: number, { states, profiles }: WireCodebook): Uint8Array | Profiles {
  const [count, nx, nz] = (states ?? profiles)?.shape ?? [];
  checkSides(testbed, panel, [count, nx, nz]);
  if (states) return decodeBytes(states, "The states");
  return { count, elements: [nx, nz], values: profiles ? decodeComplex(profiles, "The profiles") : new Float32Array() };
}

/** States reflect as the bench's boards do, and complex profiles stay as they are. */
function observationFrom(
  testbed: Testbed,
  reflections: readonly Reflections[],
  { sync, codebooks, segments }: ScriptRequest<"locate">["burst"],
): Observation {
  const known = new Map<string, Profiles>();
  const profilesOf = (at: number, panel: number): Profiles => {
    if (at >= codebooks.length) throw disagree(`The burst has no codebook ${at}.`, "Count them from 0.");
    const given = known.get(`${at} ${panel}`) ?? decodeCodebook(testbed, panel, codebooks[at]);
    const profiles =
      "count" in given ? given : codebookFromStates(narrowedTo(testbed, panel), given, reflections[panel]).profiles;
    known.set(`${at} ${panel}`, profiles);
    return profiles;
  };
  const { carriersHz } = benchOf(testbed);
  return {
    sync,
    segments: segments.map(({ carrierHz, y, codebooks: shown, columnTimesS }, hop) => {
      const profiles = shown.map(profilesOf);
      const due = [testbed.ofdm.subcarriers, profiles[0].count];
      if (String(y.shape) !== String(due) || (columnTimesS && columnTimesS.length !== due[1])) {
        const problem = `Y has shape (${y.shape.join(", ")}), and the subcarriers and profiles make (${due.join(", ")}).`;
        throw disagree(problem, "Give Y, and any columnTimesS, a column for each profile.");
      }
      if (!carriersHz.some((hz) => Math.abs(hz - carrierHz) < 1) || carrierHz <= segments[hop - 1]?.carrierHz) {
        throw disagree(`This bench has no segment ${hop} at ${carrierHz} Hz.`, "Use its own carriers, rising.");
      }
      return {
        carrierHz,
        y: decodeComplex(y, "Y"),
        profiles,
        columnTimesS: columnTimesS && Float64Array.from(columnTimesS),
      };
    }),
  };
}

/** The controls with which a script takes the bench from the daemon's own loop. The feed sees that there is only one. */
export function scriptControls({ testbed, daemon, bench, pool, feed }: Parts): Controls {
  const reflections = bench.panels.map((panel) => panel.reflections);
  let signal = AbortSignal.abort();
  let resume = false;
  /** A board uploads, and a capture stores, each codebook object once, so one that comes again keeps its object. */
  let last: { readonly text: string; readonly fitted: ReturnType<typeof fitCodebooks> } | undefined;

  function fit(codebooks: readonly WireCodebook[]) {
    const text = JSON.stringify(codebooks);
    if (last?.text !== text) {
      const given = codebooks.map((each, panel) => decodeCodebook(testbed, panel, each));
      last = { text, fitted: fitCodebooks(testbed, reflections, given) };
    }
    return last.fitted;
  }

  return {
    claim() {
      // A claim that follows an idle one inherits its duty.
      resume = daemon.locating || (resume && !signal.aborted);
      signal = daemon.takeOver({ transmitting: true });
      feed.publish({ type: "notice", level: "info", text: "A script drives the bench." });
      const { sim: _, ...known } = testbed;
      const atCarrier = reflections.map((each) => reflectionsAt(each, testbed.ofdm.carrierHz));
      return { testbed: known, reflections: atCarrier.map((each) => encodeArray(each, [each.length / 2])) };
    },
    release: () => (resume ? daemon.start() : daemon.stop()),
    async show({ patterns }) {
      for (const [panel, { states }] of patterns.entries()) checkSides(testbed, panel, states.shape);
      const readings = await bench.read(
        patterns.map(({ states }) => decodeBytes(states, "The states")),
        signal,
      );
      return { readings: readings.map(({ receiver = bench.receivers[0].name, powerDb }) => ({ receiver, powerDb })) };
    },
    async measure({ codebooks }) {
      const fitted = codebooks && fit(codebooks);
      const results = await daemon.measure(fitted?.codebooks, signal);
      return {
        lossDb: fitted?.lossDb ?? reflections.map(() => 0),
        results: results.map(({ result, number }) => ({
          burst: encodeBurst(result.burst),
          fix: fixRecord(result, number),
          track: result.track ?? { state: "lost" },
        })),
      };
    },
    async locate({ burst, paths }) {
      const observation = observationFrom(testbed, reflections, burst);
      const { fix } = await pool.estimate(observation);
      return { fix, paths: paths ? await pool.listPaths(observation) : undefined };
    },
  };
}
