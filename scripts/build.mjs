// Builds dist/: one JavaScript file for each source file, the bundled console and, with --types, the declarations.
import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, rmSync } from "node:fs";
import { join, sep } from "node:path";
import { build } from "esbuild";

const NOT_FOR_NODE = [join("src", "web") + sep, join("src", "dsp", "assembly") + sep];

await import("./build-kernels.mjs");

const sources = ["src", "drivers", "calibration", "benchmarks"]
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
  .filter((path) => /(?<!\.d)\.ts$/.test(path) && !NOT_FOR_NODE.some((folder) => path.startsWith(folder)));

rmSync("dist", { recursive: true, force: true });
await build({ entryPoints: sources, outdir: "dist", outbase: ".", format: "esm", target: "node20" });
chmodSync("dist/src/cli/main.js", 0o755);
await import("./build-bundles.mjs");
await import("./build-web.mjs");
if (process.argv.includes("--types")) {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.types.json"], {
    stdio: "inherit",
  });
}
