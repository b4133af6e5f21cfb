import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { packagePath } from "../../src/files/package.js";

/** Compiles the stand-in radio into a folder, where SoapySDR finds it. */
export function buildStandIn(folder: string): void {
  const source = packagePath("benchmarks/stream/stand-in.cpp");
  const flags = ["-std=c++17", "-O1", "-shared", "-fPIC"];
  execFileSync("g++", [...flags, source, "-lSoapySDR", "-o", join(folder, "stand-in.so")]);
}

/**
 * Starts a program that sees the stand-in and no network but its own loopback, since UHD and SoapySDR search every
 * network for radios. Sockets in the file system still reach it.
 */
export function startIsolated(plugins: string, command: readonly string[], env: NodeJS.ProcessEnv = {}) {
  const unshare = process.getuid?.() === 0 ? "-n" : "-rn";
  const child = spawn("unshare", [unshare, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...command], {
    env: { ...process.env, SOAPY_SDR_PLUGIN_PATH: plugins, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  let output = "";
  const ended = once(child, "close");
  /** Rejects with what the program printed, if it ends first. */
  const running = new Promise<void>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (bytes) => {
        output += bytes;
        if (output.includes("is running.")) resolve();
      });
    }
    void ended.then(() => reject(new Error(output)));
  });
  const stop = async (): Promise<void> => {
    child.kill("SIGINT");
    await ended;
  };
  return { child, running, stop, output: () => output };
}
