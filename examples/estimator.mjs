// An estimator as a JavaScript module: ours, on the first half of each burst's profiles.
//
// Copy it into a project where rislab is installed, and run:
//   npx rislab run --sim small --bursts 3 --estimator estimator.mjs
import { createLocator, parseTestbed } from "rislab";

let locator;

function firstHalf({ carrierHz, y, profiles, columnTimesS }) {
  const all = profiles[0].count;
  const count = Math.ceil(all / 2);
  return {
    carrierHz,
    y: y.filter((_, at) => at % (2 * all) < 2 * count),
    profiles: profiles.map(({ elements, values }) => ({
      count,
      elements,
      values: values.subarray(0, (values.length / all) * count),
    })),
    columnTimesS: columnTimesS?.subarray(0, count),
  };
}

export default function estimate({ segments, sync }, testbed) {
  locator ??= createLocator(parseTestbed(testbed));
  return locator.estimate({ segments: segments.map(firstHalf), sync });
}
