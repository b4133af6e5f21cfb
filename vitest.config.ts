import { defineConfig } from "vitest/config";

/** System tests need Debian packages, which `.ci/run` installs. Slow ones are long statistical runs and soaks. */
const [SYSTEM, SLOW] = ["test/**/*.system.test.ts", "test/**/*.slow.test.ts"];
/** Generous, for a starved machine. */
const limits = { testTimeout: 180_000, hookTimeout: 180_000, expect: { poll: { timeout: 120_000, interval: 20 } } };

export default defineConfig({
  test: {
    maxWorkers: "100%",
    projects: [
      { test: { name: "unit", include: ["test/**/*.test.ts"], exclude: [SYSTEM, SLOW], ...limits } },
      { test: { name: "slow", include: [SLOW], ...limits } },
      { test: { name: "system", include: [SYSTEM], ...limits } },
    ],
  },
});
