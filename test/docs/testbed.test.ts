import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { z } from "zod";
import { packagePath } from "../../src/files/package.js";
import { readTestbed } from "../../src/files/testbed.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { PAGES, rowsOf } from "./manual.js";

const { properties } = z.toJSONSchema(testbedSchema, { io: "input" });
/** A panel of the list has the keys of `ris`, and a name. */
const ownKeys = (name, schema) =>
  name === "panels" ? { name: schema.items.properties.name } : (schema.items ?? schema).properties;
/** Each key as "name", "section.name" or "list[].name", with its JSON Schema. */
const KEYS = new Map(
  Object.entries(properties).flatMap(([name, schema]) => {
    const prefix = schema.items ? `${name}[]` : name;
    const inner = Object.entries(ownKeys(name, schema) ?? {}).map(([key, each]) => [`${prefix}.${key}`, each]);
    return inner.length > 0 ? inner : [[name, schema]];
  }),
);

const rowsIn = (page) => rowsOf(PAGES.find(({ path }) => path === `docs/${page}.md`)?.prose ?? "");

/** On the testbed's page, or on that of the part which reads the key. The simulator's may leave out "sim.". */
function rowFor(key) {
  const named = (name) => (row) => row[0].includes(`\`${name}\``);
  const own = key.startsWith("sim.") ? "simulator" : /^(radio|receivers)/.test(key) ? "radios" : "boards";
  const rows = key.includes(".") && own === "radios" ? [own, "testbed"] : ["testbed", own];
  return rows.flatMap(rowsIn).find(named(key)) ?? rowsIn(own).find(named(key.replace(/^sim\./, "")));
}

test("every key has a row in the manual, with its default and what it holds", () => {
  expect(KEYS.size).toBeGreaterThan(50);
  const wanting = [...KEYS].flatMap(([key, schema]) => {
    const row = rowFor(key);
    if (!row) return [`${key} has no row`];
    const words = [...(schema.enum ?? []), ...(key === "profiles.region" ? [] : Object.keys(schema.properties ?? {}))];
    const unnamed = words.filter((word) => !row.join().includes(word)).map((word) => `${key} lacks ${word}`);
    const usual = JSON.stringify(schema.default ?? []);
    const stated =
      usual === "[]" ||
      row.length < 3 ||
      row[1]
        .replace(/[` ]/g, "")
        .match(/^\[.*|[^,]+/g)
        .includes(usual);
    return stated ? unnamed : [...unnamed, `${key} is ${usual} by default`];
  });
  expect(wanting).toEqual([]);
});

test("the manual names no key that does not exist", () => {
  const sections = Object.keys(properties).join("|");
  const looksLikeKey = new RegExp(`^(${sections})\\.(?!(npy|ts|md|json|csv)$)\\w+$`);
  const named = PAGES.flatMap(({ spans }) => spans).filter((span) => looksLikeKey.test(span));
  expect(named).toContain("radio.switching");
  expect(named.filter((key) => !KEYS.has(key))).toEqual([]);
});

test("a file of version 1, with every key, still means what it says", () => {
  const path = packagePath("test/samples/testbed-v1.json");
  expect(readTestbed(path)).toMatchObject(JSON.parse(readFileSync(path, "utf8")));
});
