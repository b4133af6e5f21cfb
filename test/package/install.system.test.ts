import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { packagePath } from "../../src/files/package.js";
import { scratch } from "../support/cli.js";

const TEN_MINUTES = 600_000;
/** Variables that npm set for this checkout's scripts would steer the other installs. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
);
const run = async (cwd, program, ...words) => (await promisify(execFile)(program, words, { cwd, env })).stdout;

/** The working tree as a repository of its own, so that building it leaves this checkout's dist/ alone. */
async function repository(folder) {
  const copy = join(folder, "rislab");
  const files = await run(packagePath(), "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter(Boolean)) cpSync(packagePath(file), join(copy, file));
  await run(copy, "git", "init", "-q");
  await run(copy, "git", "add", ".");
  await run(copy, "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-qm", "test");
  return copy;
}

async function expectToWorkFrom(folder, source) {
  const user = join(folder, "user");
  mkdirSync(user);
  writeFileSync(join(user, "package.json"), '{ "type": "module" }');
  await run(user, "npm", "install", "--prefer-offline", "--no-audit", source);

  const printed = await run(
    user,
    "node_modules/.bin/rislab",
    "run",
    "--sim",
    "lab",
    "--bursts",
    "2",
    "--port",
    "0",
    "--json",
  );
  const fixes = printed.trim().split("\n").map(JSON.parse);
  expect(fixes.map((fix) => fix.errorM < 5 * fix.sigmaM)).toEqual([true, true]);

  const installed = join(user, "node_modules", "rislab");
  for (const name of ["library.ts", "bench.ts", "estimator.mjs"])
    cpSync(join(installed, "examples", name), join(user, name));
  const compiler = packagePath("node_modules/typescript/bin/tsc");
  await run(
    user,
    process.execPath,
    compiler,
    ..."--strict --module nodenext --skipLibCheck library.ts bench.ts".split(" "),
  );
  expect(await run(user, process.execPath, "library.js")).toMatch(/^error 0\.\d+ m, bound 0\.3\d* m/);
  expect(await run(user, process.execPath, "bench.js")).toMatch(/paths, track at -1\.[45]\d,[12]\.\d+,-0\.[56]\d\n$/);
  const own = await run(user, "node_modules/.bin/rislab", "estimate", "bench-capture", "--estimator", "estimator.mjs");
  expect(own.match(/\(-1\.[45]/g)).toHaveLength(3);
  const python = `import sys; sys.path.insert(0, "node_modules/rislab/python"); import rislab
with rislab.Bench.start(sim="small") as bench: print(bench.measure().fix["status"], len(rislab.Capture("bench-capture")))`;
  expect(await run(user, "python3", "-c", python)).toBe("ok 3\n");
}

test("the package works when installed from npm pack", { timeout: TEN_MINUTES }, async () => {
  const folder = scratch();
  const copy = await repository(folder);
  await run(copy, "npm", "ci", "--prefer-offline", "--no-audit", "--ignore-scripts");
  await run(copy, "npm", "pack", "--pack-destination", folder);
  await expectToWorkFrom(
    folder,
    join(
      folder,
      readdirSync(folder).find((name) => name.endsWith(".tgz")),
    ),
  );
});

test("the package works when installed from a git URL", { timeout: TEN_MINUTES }, async () => {
  const folder = scratch();
  await expectToWorkFrom(folder, `git+${pathToFileURL(await repository(folder))}`);
});
