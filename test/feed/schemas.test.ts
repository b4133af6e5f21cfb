import { readdirSync, readFileSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { MESSAGES } from "../../src/feed/messages.js";
import { SCHEMA_FILES } from "../../src/feed/schemas.js";
import { packagePath } from "../../src/files/package.js";
import { readTestbed } from "../../src/files/testbed.js";
import { openDaemon } from "../daemon/support.js";
import { until } from "../support/wait.js";
import { ask, fixOf, noFixOf, openFeed } from "./support.js";

const published = (file) => new Ajv2020().compile(JSON.parse(readFileSync(packagePath("docs/schemas", file), "utf8")));

// After a change to the messages: npx vitest run test/feed/schemas.test.ts --update
test("the published schemas are the ones that the daemon serves", async () => {
  const feed = await openFeed();
  expect((await ask(feed, "GET /schemas")).json).toEqual(SCHEMA_FILES);
  for (const file of SCHEMA_FILES) {
    await expect((await ask(feed, `GET /schemas/${file}`)).text).toMatchFileSnapshot(packagePath("docs/schemas", file));
  }
  expect(readdirSync(packagePath("docs/schemas")).sort()).toEqual(SCHEMA_FILES.toSorted());
});

test("the fix schema accepts new fields and refuses wrong ones", () => {
  const valid = (message) => published("fix.json")({ version: 1, seq: 1, ...message });
  expect([fixOf(1), noFixOf(1), fixOf(1, { added: true })].map(valid)).toEqual([true, true, true]);
  for (const wrong of [{ position: [1, 2] }, { position: [1, 2, 3, 4] }, { version: 2 }, { covariance: undefined }]) {
    expect(valid(fixOf(1, wrong)), JSON.stringify(wrong)).toBe(false);
  }
});

test("what the daemon really sends fits the published schemas, which name every field", async () => {
  const { client } = await openDaemon(readTestbed("small"));
  await until(() => ["fix", "track", "health", "controls", "diagnostics"].every((type) => client.of(type).length));
  for (const type of new Set(client.messages.map((message) => message.type))) {
    const fits = published(`${type}.json`);
    for (const message of client.of(type)) {
      expect(fits(message) || fits.errors).toBe(true);
      expect(MESSAGES[type].parse(message)).toEqual(message);
    }
  }
});
