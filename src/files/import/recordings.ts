import { benchOf, narrowedTo } from "../../model/bench.js";
import { InputError } from "../../model/errors.js";
import { formatHz } from "../../model/hertz.js";
import type { Testbed } from "../../model/testbed/index.js";
import { sampleRateOf } from "../../ofdm/numerology.js";
import { burstsInRecording } from "../../ofdm/recording.js";
import type { Archive } from "../formats/archive.js";
import { isLoose, type Listed, type Recording, recordingsAt, recordingsIn, type Segment } from "../formats/sigmf.js";
import { basebandOf, type Placement } from "./baseband.js";
import { type Codebooks, checkColumns } from "./codebooks.js";
import type { Import, ImportedBurst, ImportRequest } from "./importer.js";
import type { Note } from "./note.js";

/** A radio that was tuned this near the carrier may have been set so to make up for its oscillator. */
const TUNING_TOLERANCE = 1e-4;

export interface RecordingChoices {
  readonly channel?: number;
  /** Where a converter put the testbed's carrier, in hertz. */
  readonly intermediate?: number;
}

/** Neighbouring segments that show one hop in the same place. */
interface Run {
  readonly hop: number;
  readonly placement: Placement;
  readonly segments: Segment[];
  /** The number in the recording of its first sample. */
  readonly first: number;
}

/** The hop that a radio tuned to `tunedHz` hears whole, the nearest if there are several, and where it lies. */
function placeOf(
  tunedHz: number | undefined,
  isReal: boolean,
  rateHz: number,
  testbed: Testbed,
  { intermediate }: RecordingChoices,
) {
  const { carrierHz, subcarriers, spacingHz } = testbed.ofdm;
  const hopsHz = benchOf(testbed).carriersHz.map((hz) => hz - carrierHz + (intermediate ?? carrierHz));
  // Baseband tools write a frequency of 0 for none.
  const isAtBaseband = !tunedHz && intermediate === undefined;
  const offsetsHz = hopsHz.map((hz) => (isAtBaseband ? 0 : hz - (tunedHz ?? 0)));
  const hop = offsetsHz.reduce((best, hz, at) => (Math.abs(hz) < Math.abs(offsetsHz[best]) ? at : best), 0);
  const [offset, width] = [offsetsHz[hop] / rateHz, (subcarriers * spacingHz) / rateHz];
  if (isAtBaseband && hopsHz.length > 1) return undefined;
  if (isReal) {
    // A band above half the rate comes out folded, and the same shift brings it back.
    const distance = Math.abs(2 * offset - Math.round(2 * offset));
    return distance > width ? { hop, placement: { offset, inverted: false, image: { width, distance } } } : undefined;
  }
  const isHeard = Math.abs(offset) <= (1 - width) / 2 || Math.abs(offsetsHz[hop] / hopsHz[hop]) <= TUNING_TOLERANCE;
  return isHeard ? { hop, placement: { offset, inverted: false } } : undefined;
}

function runsOf(
  { source, segments, isReal }: Recording,
  rateHz: number,
  testbed: Testbed,
  choices: RecordingChoices,
  note: Note,
): Run[] {
  const runs: Run[] = [];
  let [first, end] = [0, -1];
  let other: Segment | undefined;
  for (const segment of segments) {
    const place = placeOf(segment.frequencyHz, isReal, rateHz, testbed, choices);
    const last = runs.at(-1);
    if (!place) other ??= segment;
    else if (last && end === first && last.hop === place.hop && last.placement.offset === place.placement.offset)
      last.segments.push(segment);
    else runs.push({ ...place, segments: [segment], first });
    first += segment.samples;
    if (place) end = first;
  }
  if (!other) return runs;
  const where = other.frequencyHz ? `at ${formatHz(other.frequencyHz)}` : "at no stated frequency";
  const carrier =
    choices.intermediate === undefined
      ? `the testbed's carrier is ${formatHz(testbed.ofdm.carrierHz)}`
      : `--intermediate is ${formatHz(choices.intermediate)}`;
  const cause = `taken ${where} in ${isReal ? "real" : "complex"} samples at ${formatHz(rateHz)}, which do not hold the whole band where ${carrier}.`;
  if (runs.length > 0) note(`Left out a part of ${source}, which was ${cause}`);
  if (runs.length > 0) return runs;
  if (!other.frequencyHz && benchOf(testbed).carriersHz.length > 1) {
    const problem = `${source} does not say when it was on which of the testbed's hops.`;
    throw new InputError(
      "BAD_BAND",
      problem,
      "It needs a capture segment with core:frequency for each visit to a hop.",
    );
  }
  const remedy =
    "If a converter moved the carrier, say where to with --intermediate. Otherwise correct the testbed's ofdm.";
  throw new InputError("BAD_BAND", `${source} was ${cause}`, remedy);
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

/** The codebook's showings in a recording, on whichever hop. The pilots are found only the right way up, so both are tried. */
async function* showingsIn(recording: Recording, { testbed, note }: ImportRequest, choices: RecordingChoices) {
  const { source, sampleRateHz = sampleRateOf(testbed) } = recording;
  if (!recording.sampleRateHz)
    note(`${source} states no sample rate, so the testbed's ${formatHz(sampleRateHz)} is used.`);
  const runs = runsOf(recording, sampleRateHz, testbed, choices, note);
  let any = false;
  for (const inverted of [false, true]) {
    const timeAt = clockOf(recording.segments, sampleRateHz, Date.now() / 1000);
    for (const { hop, placement, segments, first } of runs) {
      const narrowed = narrowedTo(testbed, 0, benchOf(testbed).carriersHz[hop]);
      for await (const found of burstsInRecording(
        narrowed,
        sampleRateHz,
        basebandOf(segments, { ...placement, inverted }),
      )) {
        if (inverted && !any)
          note(`The spectrum of ${source} is inverted, or its I and Q are swapped. That is undone.`);
        any = true;
        const [startS, endS] = [found.startSample, found.endSample].map((sample) => timeAt(first + sample));
        yield { ...found, hop, startS, endS };
      }
    }
    if (any) return;
  }
  note(`${source} holds no whole burst.`);
}

type Showing = ReturnType<typeof showingsIn> extends AsyncGenerator<infer Item> ? Item : never;

/** A burst ends when it has every hop, or when a hop comes again. */
async function* grouped(showings: AsyncIterable<Showing>, hops: number): AsyncGenerator<Showing[]> {
  let burst: Showing[] = [];
  for await (const showing of showings) {
    if (burst.some(({ hop }) => hop === showing.hop)) yield burst.splice(0);
    if (burst.push(showing) < hops) continue;
    yield burst;
    burst = [];
  }
  if (burst.length > 0) yield burst;
}

function burstOf(showings: readonly Showing[], index: number, testbed: Testbed, codebooks: Codebooks, source: string) {
  const [{ startS, sync, quality }] = showings;
  const segments = showings
    .toSorted((a, b) => a.hop - b.hop)
    .map(({ hop, y, columns, columnTimesS, startS: ownS }) => {
      const [carrierHz, profiles] = [benchOf(testbed).carriersHz[hop], codebooks.at(testbed, index, hop)];
      const segment = { carrierHz, profiles, y, columnTimesS: columnTimesS.map((timeS) => timeS + (ownS - startS)) };
      return checkColumns(segment, columns, codebooks, source);
    });
  return { segments, sync, quality, timeS: (startS + showings[showings.length - 1].endS) / 2 };
}

/**
 * Raw SigMF recordings of rislab's pilots, searched as they are read.
 *
 * @param archive the only input, if it is an archive and open already
 */
export async function importRecordings(
  request: ImportRequest,
  choices: RecordingChoices,
  archive?: Archive,
): Promise<Import> {
  const { testbed } = request;
  const codebooks = await request.codebooksFor();
  // A shell pattern names both halves of a recording, and its collection too.
  const inputs = request.paths.flatMap<Listed | string>((path) =>
    archive ? recordingsIn(archive, path) : isLoose(path) ? recordingsAt(path) : path,
  );
  const nameOf = (input: Listed | string): string => (typeof input === "string" ? input : input.name);
  const sources = [...new Map(inputs.map((input) => [nameOf(input), input])).values()];
  async function* recordingsOf(input: Listed | string): AsyncGenerator<Recording> {
    if (typeof input !== "string") return yield* input.open(choices.channel ?? 0);
    const opened = await (await import("../formats/archive.js")).openArchive(input);
    try {
      for (const listed of recordingsIn(opened, input)) yield* listed.open(choices.channel ?? 0);
    } finally {
      opened.close();
    }
  }
  async function* bursts(): AsyncGenerator<ImportedBurst> {
    let total = 0;
    for (const [source, input] of sources.entries()) {
      for await (const recording of recordingsOf(input)) {
        for await (const showings of grouped(
          showingsIn(recording, request, choices),
          benchOf(testbed).carriersHz.length,
        )) {
          yield { ...burstOf(showings, total++, testbed, codebooks, recording.source), source };
        }
      }
    }
    if (total > 0) return;
    throw new InputError(
      "NO_BURSTS",
      `No whole burst of rislab's pilots was found in ${request.paths.join(", ")}.`,
      "Check the testbed's ofdm, and the recording's datatype, sample rate and frequency. A capture's folder opens as it is.",
    );
  }
  // A recording does not say when its pilots left, so a fix's clock bias is not one that a tracker could follow.
  return {
    testbed: { ...testbed, radio: { ...testbed.radio, timed: false } },
    description: "raw SigMF recordings",
    sources: sources.map(nameOf),
    bursts: bursts(),
  };
}
