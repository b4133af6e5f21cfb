import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { constants } from "node:os";
import { abandon, SIGNALS } from "./interrupt.js";

/** Without it, V8 reserves 10 GB of addresses for each WebAssembly memory. It cannot be set once Node runs. */
const FLAG = "--disable-wasm-trap-handler";
const LIMITS = "/proc/self/limits";

/**
 * Under `ulimit -v`, as on many clusters, runs the command in a Node that reserves only what it uses.
 *
 * @returns that run's exit code, or nothing if this process can do the work itself
 */
export async function runWithinAddressLimit(): Promise<number | undefined> {
  if (process.execArgv.includes(FLAG)) {
    // The process that started this one may be killed outright, and must leave no transmitter running.
    if (process.channel) process.once("disconnect", () => abandon(1)).channel?.unref();
    return undefined;
  }
  const limited = existsSync(LIMITS) && /^Max address space +\d/m.test(readFileSync(LIMITS, "latin1"));
  if (!limited || process.env.NODE_OPTIONS?.includes(FLAG)) return undefined;
  const child = spawn(process.execPath, [FLAG, ...process.execArgv, ...process.argv.slice(1)], {
    stdio: ["inherit", "inherit", "inherit", "ipc"],
    // glibc otherwise reserves 64 MB for each thread, up to eight times the number of cores.
    env: { MALLOC_ARENA_MAX: "4", ...process.env },
  });
  for (const name of SIGNALS) process.on(name, () => child.kill(name));
  const [code, signal] = (await once(child, "exit")) as [number, null] | [null, NodeJS.Signals];
  return signal ? 128 + constants.signals[signal] : code;
}
