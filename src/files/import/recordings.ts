import { InputError } from "../../model/errors.js";
import { formatHz } from "../../model/hertz.js";
import type { Testbed } from "../../model/testbed/index.js";
import { sampleRateOf } from "../../ofdm/numerology.js";
import { burstsInRecording } from "../../ofdm/recording.js";
import { type Recording, readRecordings, type Segment } from "../formats/sigmf.js";
import type { Import, ImportedBurst, ImportRequest } from "./importer.js";

const CHUNK_SAMPLES = 2 ** 17;
/** A radio that was tuned this near the carrier has only a carrier offset, which the pilots measure. */
const TUNING_TOLERANCE = 1e-4;

/** Segments are joined: a tool may start one in the middle of a burst, and a real break shows in the pilots. */
function* chunksOf(segments: readonly Segment[]): Generator<Float32Array> {
  for (const segment of segments) {
    for (let first = 0; first < segment.samples; first += CHUNK_SAMPLES) {
      const chunk = new Float32Array(2 * Math.min(CHUNK_SAMPLES, segment.samples - first));
      segment.read(first, chunk);
      yield chunk;
    }
  }
}

function tunedSegments({ source, segments }: Recording, { ofdm }: Testbed, note: ImportRequest["note"]): Segment[] {
  // Baseband tools write a frequency of 0 for none.
  const isTuned = ({ frequencyHz }: Segment): boolean =>
    !frequencyHz || Math.abs(frequencyHz / ofdm.carrierHz - 1) <= TUNING_TOLERANCE;
  const [tuned, other] = [segments.filter(isTuned), segments.find((segment) => !isTuned(segment))];
  if (!other) return tuned;
  const cause = `taken at ${formatHz(other.frequencyHz ?? 0)}, but the testbed's carrier is ${formatHz(ofdm.carrierHz)}.`;
  if (tuned.length === 0) throw new InputError("BAD_BAND", `${source} was ${cause}`, "Correct ofdm.carrierHz.");
  note(`Left out a part of ${source}, which was ${cause}`);
  return tuned;
}

/** Gives the time of rising sample numbers, counted from the last segment that states one, or else from `startS`. */
function clockOf(segments: readonly Segment[], sampleRateHz: number, startS: number): (sample: number) => number {
  let [next, nextStart, anchor] = [0, 0, { sample: 0, timeS: startS }];
  return (sample) => {
    for (; next < segments.length && nextStart <= sample; nextStart += segments[next++].samples) {
      const { timeS } = segments[next];
      if (timeS !== undefined) anchor = { sample: nextStart, timeS };
    }
    return anchor.timeS + (sample - anchor.sample) / sampleRateHz;
  };
}

async function* burstsOf(recording: Recording, request: ImportRequest): AsyncGenerator<ImportedBurst> {
  const { testbed, profiles, profilesSource, note } = request;
  const { source, sampleRateHz = sampleRateOf(testbed) } = recording;
  if (!recording.sampleRateHz)
    note(`${source} states no sample rate, so the testbed's ${formatHz(sampleRateHz)} is used.`);
  const segments = tunedSegments(recording, testbed, note);
  const timeAt = clockOf(segments, sampleRateHz, Date.now() / 1000);
  for await (const found of burstsInRecording(testbed, sampleRateHz, chunksOf(segments))) {
    const { y, columns, sync, columnTimesS, quality, startSample, endSample } = found;
    if (columns !== profiles.count) {
      throw new InputError(
        "SHAPES_DISAGREE",
        `${source} has a burst of ${columns} profiles at sample ${Math.round(startSample)}, but ${profilesSource} has ${profiles.count}.`,
        "Name the profiles that were on the panel with --profiles.",
      );
    }
    yield { y, sync, columnTimesS, quality, source, timeS: timeAt((startSample + endSample) / 2) };
  }
}

/** Raw SigMF recordings of rislab's pilots, searched as they are read. */
export function importRecordings(request: ImportRequest, channel?: number): Import {
  const { testbed, note } = request;
  // A shell pattern names both halves of a recording.
  const paths = [...new Set(request.paths.map((path) => path.replace(/(?<=\.sigmf-)data$/i, "meta")))];
  async function* bursts(): AsyncGenerator<ImportedBurst> {
    let total = 0;
    for (const path of paths) {
      for await (const recording of readRecordings(path, channel)) {
        const before = total;
        for await (const burst of burstsOf(recording, request)) {
          total++;
          yield burst;
        }
        if (total === before) note(`${recording.source} holds no whole burst.`);
      }
    }
    if (total > 0) return;
    throw new InputError(
      "NO_BURSTS",
      `No whole burst of rislab's pilots was found in ${paths.join(", ")}.`,
      "Check the testbed's ofdm, and the recording's datatype, sample rate and order of I and Q.",
    );
  }
  // A recording does not say when its pilots left, so a fix's clock bias is not one that a tracker could follow.
  return {
    testbed: { ...testbed, radio: { ...testbed.radio, timed: false } },
    description: "raw SigMF recordings",
    bursts: bursts(),
  };
}
