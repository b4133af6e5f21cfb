import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { packagePath } from "../../src/files/package.js";
import * as library from "../../src/index.js";
import { PAGES, readPage } from "./manual.js";

const { programFor } = await import(packagePath("dist/src/cli/program.js"));
const program = await programFor();
const { scripts } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
const below = (command) => command.commands.flatMap((child) => [child, ...below(child)]);
const nameOf = (command) => (command.parent ? `${nameOf(command.parent)} ${command.name()}` : command.name());
const flagsOf = (command) => ["--help", ...command.options.map((option) => option.long)];
const flagsIn = (text) => text.match(/(?<![\w-])--[a-z][\w-]*/g) ?? [];

/** What a line of shell names that does not exist: a command or flag of rislab, or a script of npm. */
function unknownIn(line) {
  const unknown = [...line.matchAll(/\bnpm run ([a-z][\w:-]*)/g)]
    .filter(([, name]) => !(name in scripts))
    .map(([all]) => all);
  for (const [, call] of line.matchAll(/(?:^|[;&|(] *|npx )rislab ([^;&|>#)]*)/g)) {
    let command = program;
    for (const word of call.trim().split(/\s+/)) {
      if (command.commands.length === 0 || !/^[a-z]/.test(word)) break;
      const child = command.commands.find((each) => each.name() === word);
      if (!child) return [...unknown, `${nameOf(command)} ${word}`];
      command = child;
    }
    for (const flag of flagsIn(call)) if (!flagsOf(command).includes(flag)) unknown.push(`${nameOf(command)} ${flag}`);
  }
  return unknown;
}

/** The anchors that GitHub gives a page's headings. */
const anchorsOf = (path) =>
  [...readPage(path).prose.matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );

function resolves(from, link) {
  const [file, anchor] = link.split("#");
  const path = file === "" ? from : join(dirname(from), file);
  return existsSync(packagePath(path)) && (anchor === undefined || anchorsOf(path).includes(anchor));
}

test("the checks notice what is wrong", () => {
  expect(unknownIn("rislab study map --floor=1,2 --trials 3 && rislab walk")).toEqual([
    "rislab study map --trials",
    "rislab walk",
  ]);
  expect(unknownIn("npm run nothing")).toEqual(["npm run nothing"]);
  const links = ["feed.md#http", "feed.md#nothing", "nothing.md"];
  expect(links.map((link) => resolves("docs/console.md", link))).toEqual([true, false, false]);
});

describe.each(PAGES)("$path", ({ path, prose, blocks, spans }) => {
  test("names only commands, flags and scripts that exist", () => {
    const shell = blocks.filter(({ kind }) => /^(sh|bash|shell|console)\b/.test(kind));
    expect(shell.filter(({ kind }) => kind !== "sh" && kind !== "sh manual")).toEqual([]);
    const lines = shell.flatMap(({ body }) => body.replaceAll("\\\n", " ").split("\n"));
    expect([...lines, ...spans].flatMap((line) => unknownIn(line.trim()))).toEqual([]);
  });

  test("has no dead link", () => {
    const links = [...prose.replace(/`[^`]+`/g, "").matchAll(/\]\(([^)\s]+)\)/g)].map(([, link]) => link);
    expect(links.filter((link) => !/^[a-z]+:/.test(link) && !resolves(path, link))).toEqual([]);
  });
});

test.each(below(program).map((command) => [nameOf(command), command]))("%s --help has an example", (name, command) => {
  let help = "";
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  const examples = help.split("\nExample:\n")[1]?.trim().split(/\n\s*/) ?? [];
  expect(examples).toContainEqual(expect.stringContaining(`${name} `));
  expect(examples.flatMap(unknownIn)).toEqual([]);
  expect(command.description()).not.toBe("");
});

test("the page of commands lists them all", () => {
  expect(readPage("docs/commands.md").spans).toEqual(
    expect.arrayContaining(program.commands.map((each) => each.name())),
  );
});

test("the library's page lists every export, and shows the example as it is", () => {
  const { spans, blocks } = readPage("docs/library.md");
  expect(spans.map((span) => span.replace(/\(.*/, ""))).toEqual(expect.arrayContaining(Object.keys(library)));
  expect(blocks.map(({ body }) => body)).toContain(readFileSync(packagePath("examples/library.ts"), "utf8"));
});
