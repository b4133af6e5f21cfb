// Replaces the built commands and threads by bundles, since loading hundreds of modules one by one is most of a start-up.
import { readdirSync, readFileSync } from "node:fs";
import { build } from "esbuild";

const COMMANDS = "src/cli/commands";
/** main.js tells errors apart by their class, and stops the work that is under way, so it shares these modules. */
const sharedWithMain = {
  name: "shared with main",
  setup: (bundler) =>
    bundler.onResolve({ filter: /\/(errors|interrupt)\.js$/ }, ({ path, importer }) =>
      importer.includes("node_modules")
        ? undefined
        : { path: path.endsWith("errors.js") ? "../../model/errors.js" : "../interrupt.js", external: true },
    ),
};
const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));

const bundle = (entryPoints, options) =>
  build({
    entryPoints,
    outdir: "dist",
    outbase: ".",
    bundle: true,
    splitting: true,
    chunkNames: `${COMMANDS}/part-[hash]`,
    format: "esm",
    platform: "node",
    target: "node20",
    external: Object.keys(dependencies).filter((name) => name !== "zod"),
    footer: { js: `/* This file may include zod.\n\n${readFileSync("node_modules/zod/LICENSE", "utf8")}*/` },
    ...options,
  });

const commands = readdirSync(COMMANDS).map((name) => `${COMMANDS}/${name}`);
const isEstimate = (path) => path.endsWith("/estimate.ts");
await Promise.all([
  // By itself, it has the fewest parts to load.
  bundle(commands.filter(isEstimate), { plugins: [sharedWithMain] }),
  bundle(
    commands.filter((path) => !isEstimate(path)),
    { plugins: [sharedWithMain] },
  ),
  bundle(["src/workers/thread.ts", "src/daemon/planner-thread.ts"]),
]);
