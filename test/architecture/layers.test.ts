import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeNpy } from "../../src/files/formats/npy.js";
import { packagePath } from "../../src/files/package.js";
import { benchFlags, burstOf } from "../capture/support.js";
import { PROGRAM, scratch } from "../support/cli.js";
import { cyclesIn, IMPORTS, importsIn } from "./imports.js";

const NATIVE = ["serialport", "usb", "zeromq"];

/** The rows of the manual's table of folders, from the top. */
const LAYERS = readFileSync(packagePath("docs/architecture.md"), "utf8")
  .split(/^## /m)
  .find((section) => section.startsWith("Folders"))
  .match(/^\| `[^|]+/gm)
  .map((cell) => cell.match(/[\w./]+/g));

const within = (file, folder) => file === folder || file.startsWith(`${folder}/`);
const folderOf = (file) => LAYERS.flat().find((folder) => within(file, folder));
const depthOf = (file) => LAYERS.findIndex((layer) => layer.includes(folderOf(file)));

const EDGES = [...IMPORTS].flatMap(([file, imports]) => imports.map((each) => ({ file, ...each })));
const edgesWhere = (holds) => EDGES.filter(holds).map(({ file, target }) => `${file} → ${target}`);

test("every form of import is seen, and a cycle of types too", () => {
  const text = `import type { A } from "./a.js";\nimport {\n  b,\n} from "../b.js";\nexport * from "c";\nimport "d";\nawait import("e");`;
  const imports = importsIn("x/y.ts", text);
  expect(imports.map(({ target, loaded }) => `${target} ${loaded}`).join()).toBe(
    "x/a.ts false,b.ts true,c true,d true,e false",
  );
  const back = importsIn("x/a.ts", 'import type { Y } from "./y.js";');
  expect(cyclesIn(new Map(Object.entries({ "x/y.ts": imports, "x/a.ts": back })))).toEqual([
    "x/y.ts → x/a.ts → x/y.ts",
  ]);
});

test("the table has every folder, and no other", () => {
  expect(new Set([...IMPORTS.keys()].map((file) => folderOf(file) ?? file))).toEqual(new Set(LAYERS.flat()));
});

test("imports point down the table", () => {
  const crosses = ({ file, target }) => IMPORTS.has(target) && folderOf(target) !== folderOf(file);
  expect(edgesWhere(crosses).length).toBeGreaterThan(100);
  expect(edgesWhere((edge) => crosses(edge) && depthOf(edge.target) <= depthOf(edge.file))).toEqual([]);
});

test("no imports form a cycle", () => {
  expect(cyclesIn(IMPORTS)).toEqual([]);
});

test("only commands and benchmarks know the simulator, and it loads no driver", () => {
  const knowsTruth = ({ file }) => ["drivers/sim", "src/bench", "src/cli", "benchmarks"].includes(folderOf(file));
  expect(edgesWhere((edge) => within(edge.target, "drivers/sim") && !knowsTruth(edge))).toEqual([]);
  const isDriver = (target) => /^drivers\/(ris|radio)\/.*(index|driver|serial|tcp|usb)\.ts$/.test(target);
  expect(edgesWhere(({ file, target, loaded }) => within(file, "drivers/sim") && loaded && isDriver(target))).toEqual(
    [],
  );
});

test("the numerics import no I/O", () => {
  const isPure = (file) => depthOf(file) >= depthOf("src/estimate");
  expect(edgesWhere(({ file, target }) => isPure(file) && /^node:(?!zlib$)/.test(target))).toEqual([]);
});

test("no driver loads a native package before it is opened", () => {
  const loadsNative = ({ target, loaded }) => loaded && NATIVE.includes(target);
  // The simulator is itself loaded only when it is opened.
  expect(edgesWhere((edge) => loadsNative(edge) && !within(edge.file, "drivers/sim"))).toEqual([]);
  expect(edgesWhere(loadsNative)).toContain("drivers/sim/flowgraph.ts → zeromq");
});

test("estimate loads none of the native packages, and a simulated run only ZeroMQ", () => {
  const folder = scratch();
  const report = 'process.on("exit", () => console.log(JSON.stringify(Object.keys(require.cache))));';
  writeFileSync(join(folder, "report.cjs"), report);
  writeNpy(join(folder, "Y.npy"), [5, 4], [burstOf(0).segments[0].y]);
  const nativeIn = (...words) => {
    const output = execFileSync(process.execPath, ["-r", "./report.cjs", PROGRAM, ...words], {
      cwd: folder,
      stdio: "pipe",
    });
    const loaded = JSON.parse(String(output).trim().split("\n").at(-1));
    return NATIVE.filter((name) => loaded.some((path) => path.includes(join("node_modules", name, "/"))));
  };
  expect(nativeIn("estimate", "Y.npy", ...benchFlags(folder))).toEqual([]);
  expect(nativeIn(..."run --sim small --bursts 1 --port 0".split(" "))).toEqual(["zeromq"]);
});
