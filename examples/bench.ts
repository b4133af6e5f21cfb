// Measures on the simulated bench, saves the bursts in ./bench-capture, and locates and tracks from the capture.
//
// Copy it into a project where rislab is installed, and run: npx tsx bench.ts
import { createCapture, createLocator, openBench, openCapture, readTestbed } from "rislab";

const testbed = readTestbed("small");
const bench = await openBench(testbed, { sim: true });
const saving = await createCapture("bench-capture", testbed);
try {
  const [{ powerDb }] = await bench.show(new Uint8Array(16 * 16));
  console.log(`all off: ${powerDb.toFixed(1)} dB`);
  for (let count = 0; count < 3; count++) {
    for (const burst of await bench.measure()) await saving.append(burst);
  }
} finally {
  await Promise.all([bench.close(), saving.close()]);
}

const capture = openCapture("bench-capture");
const locator = createLocator(capture.testbed);
for (let index = 0; index < capture.count; index++) {
  const burst = capture.read(index);
  const paths = locator.extract(burst);
  const track = locator.track(locator.locate(paths), burst);
  console.log(`${paths.length} paths, track at ${track?.position.map((metres) => metres.toFixed(2))}`);
}
capture.close();
