import { execFile, spawn } from "node:child_process";
import { once, setMaxListeners } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { messageOf, RislabError } from "../../../src/model/errors.js";
import type { EndFlowgraph } from "./index.js";

/** A flowgraph that has not stopped by then is killed. */
const STOP_MS = 5000;

/** The compiler, and the Python that it runs under. The first Python on the path may not see GNU Radio. */
function findGnuRadio(): { readonly compiler: string; readonly python: readonly string[] } {
  const compiler = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, "grcc"))
    .find(existsSync);
  if (!compiler) {
    throw new RislabError(
      "NO_GNURADIO",
      "GNU Radio's compiler, grcc, is not on the path.",
      'Install GNU Radio 3.10, on Debian with "apt install gnuradio".',
    );
  }
  const interpreter = /^#! *(.*python.*)/.exec(readFileSync(compiler, "utf8"))?.[1] ?? "python3";
  return { compiler, python: interpreter.trim().split(/\s+/) };
}

/** Compiles a flowgraph into `folder`, and returns the command that runs it. */
export async function compileFlowgraph(grc: string, folder: string, signal?: AbortSignal): Promise<string[]> {
  const { compiler, python } = findGnuRadio();
  const source = join(folder, "flowgraph.grc");
  writeFileSync(source, grc);
  try {
    await promisify(execFile)(compiler, ["-o", folder, source], { signal });
  } catch (error) {
    const output = error instanceof Error && "stdout" in error ? String(error.stdout) : "";
    throw new RislabError(
      "FLOWGRAPH_COMPILE",
      `GNU Radio cannot compile the flowgraph:\n${messageOf(error)}${output}`,
      "It needs version 3.10, with the ZeroMQ blocks and those of your radio.",
    );
  }
  return [...python, join(folder, `${/^ {4}id: '(\w+)'$/m.exec(grc)?.[1]}.py`)];
}

/** Compiles a flowgraph and runs it until `signal` fires. What it prints goes to standard error. */
async function runFlowgraph({ end: { name, section }, grc }: EndFlowgraph, signal: AbortSignal): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "rislab-flowgraph-"));
  try {
    const [program, ...words] = await compileFlowgraph(grc, folder, signal);
    signal.throwIfAborted();
    // GNU Radio would else log the size of each buffer.
    const env = { GR_CONF_LOG_LOG_LEVEL: "warn", ...process.env };
    const child = spawn(program, words, { env, stdio: ["ignore", 2, 2] });
    signal.addEventListener("abort", () => {
      child.kill("SIGTERM");
      setTimeout(() => child.kill("SIGKILL"), STOP_MS).unref();
    });
    const [code, killedBy] = await once(child, "exit");
    throw new RislabError(
      "FLOWGRAPH_ENDED",
      `The flowgraph${name ? ` of ${name}` : ""} stopped by itself (${killedBy ?? `exit code ${code}`}), after the messages above.`,
      `If they name no remedy, check that the radio is plugged in and matches ${section}.args, and that ${section}.rx is a free port of this computer.`,
    );
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Runs them side by side. One that fails is reported at once and leaves the others running; the last one rejects. */
export async function runFlowgraphs(
  flowgraphs: readonly EndFlowgraph[],
  signal: AbortSignal,
  report: (failure: string) => void,
): Promise<void> {
  setMaxListeners(0, signal);
  let running = flowgraphs.length;
  await Promise.all(
    flowgraphs.map((flowgraph) =>
      runFlowgraph(flowgraph, signal).catch((error) => {
        if (--running === 0) throw error;
        report(messageOf(error));
      }),
    ),
  );
}
