// Prints the milliseconds that a pool on all allowed cores takes for 320 stored bursts, once its code is compiled.
import { median } from "../src/dsp/complex.js";
import { readTestbed } from "../src/files/testbed.js";
import { EstimatorPool } from "../src/workers/pool.js";

const [testbedPath, profilesPath, path] = process.argv.slice(2);
const testbed = readTestbed(testbedPath);
const pool = new EstimatorPool({ testbed });

const timesMs: number[] = [];
for (let round = 0; round < 24; round++) {
  const start = performance.now();
  let batch = 0;
  const lane = async (): Promise<void> => {
    while (batch < 40)
      await pool.estimateStored(
        { kind: "matrices", path, testbed, codebooks: [{ path: profilesPath }] },
        8 * (batch++ % 20),
        8,
      );
  };
  await Promise.all(Array.from({ length: 2 * pool.threads }, lane));
  timesMs.push(performance.now() - start);
}
await pool.close();
console.log(median(timesMs.slice(12)));
