import { expect, test } from "vitest";
import { testbedOf } from "../support/testbeds.js";
import { troubles, UNHOPPED, walk } from "./support.js";

test("pilots that are too weak to hear are named", async () => {
  const findings = await walk(testbedOf("small", { link: { txPowerDbm: -60 }, radio: { waitS: 0.1 } }));
  expect(findings.map(({ check }) => check)).toEqual(UNHOPPED.slice(2));
  expect(troubles(findings)).toEqual(["failed pilots", "warning accuracy"]);
  expect(JSON.stringify(findings)).toMatch(/not among them/);
});
