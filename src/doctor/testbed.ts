// The checks that need only the testbed, and so come before anything is sent.
import { benchOf } from "../model/bench.js";
import { distance } from "../model/geometry.js";
import { doubtOf, senselessPlace } from "../model/sense.js";
import type { Testbed } from "../model/testbed/index.js";
import { describeBand, occupiedBand } from "../model/testbed/ofdm.js";
import { formatLength } from "../model/words.js";
import { type Finding, failure, passed, warned } from "./finding.js";

/** Says the lengths back in other words, which shows a slip that is not plain in the file. */
export function checkLengths(testbed: Testbed): Finding {
  const place = senselessPlace(testbed);
  if (place) return failure("lengths", place);
  const sentences = benchOf(testbed).panels.map(({ name, elements, pitchM, position }) => {
    const size = elements.map((count, axis) => formatLength(count * pitchM[axis])).join(" by ");
    const awayM = distance(position, testbed.bs.position);
    return `${testbed.panels ? `Panel ${name}` : "The panel"} is ${size}, and ${formatLength(awayM)} from the transmitter.`;
  });
  const finding = passed("lengths", sentences.join(" "));
  const doubt = doubtOf(testbed);
  return doubt ? warned(finding, doubt.problem, doubt.remedy) : finding;
}

export function checkBand(testbed: Testbed): Finding {
  const values = { spanHz: occupiedBand(testbed.ofdm), hops: benchOf(testbed).carriersHz.length };
  return passed("band", `The pilots take ${describeBand(testbed.ofdm)}.`, values);
}
