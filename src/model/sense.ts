// Whether a typed length makes sense as metres. It is for what a user types, never for what rislab has stored.
import { wavelengthM } from "./band.js";
import { benchOf, type Panel, panelKey } from "./bench.js";
import { InputError } from "./errors.js";
import { distance, scale, toPanel, type Vec3, vec3 } from "./geometry.js";
import type { Testbed } from "./testbed/index.js";
import { figures } from "./words.js";

/** No room is larger, and anything a metre away lies beyond it once it is typed in centimetres. */
const LEAST_REACH_M = 100;
/** A large panel is heard farther: its reach in units of diagonal²/λ. The paper's goes to 500 m, and is studied to 70. */
const REACH_PER_APERTURE = 25;
/** Beyond this share of the reach, a transmitter is more often a near one in centimetres than a far one. */
const DOUBTFUL_SHARE = 0.25;
/** In wavelengths. Panels have 0.1 to 0.5, and a few where elements are grouped. Centimetres give 10 or more. */
const [LEAST_PITCH, DOUBTFUL_PITCH, MOST_PITCH] = [0.01, 1.5, 8];
const [USUAL_PITCH, USUAL_DISTANCE_M] = [0.4, 4];

const UNITS = [
  { name: "centimetres", metres: 0.01 },
  { name: "millimetres", metres: 0.001 },
];

type Box = { readonly min: Vec3; readonly max: Vec3 };

const typed = (values: readonly number[]): string => {
  const words = values.map((value) => Number(value.toPrecision(6)));
  return values.length === 1 ? String(words[0]) : `[${words.join(", ")}]`;
};

/** Names the unit that brings `size` nearest to the `usual` one, and gives the values in metres. */
function likelyUnit(values: readonly number[], size: number, usual: number): string {
  const oddness = (metres: number): number => Math.abs(Math.log((size * metres) / usual));
  const { name, metres } = UNITS.reduce((best, unit) => (oddness(unit.metres) < oddness(best.metres) ? unit : best));
  return `Lengths are in metres: if this is ${name}, write ${typed(values.map((value) => value * metres))}.`;
}

/** How far from a panel anything may stand before its length is taken for another unit. */
export function reachOf(testbed: Testbed): number {
  const aperture = ({ elements, pitchM }: Panel): number =>
    Math.hypot(elements[0] * pitchM[0], elements[1] * pitchM[1]) ** 2 / wavelengthM(testbed);
  const apertures = benchOf(testbed).panels.map(aperture);
  return testbed.reachM ?? Math.max(LEAST_REACH_M, REACH_PER_APERTURE * Math.max(...apertures));
}

const nearestPanelM = (testbed: Testbed, point: Vec3): number =>
  Math.min(...benchOf(testbed).panels.map(({ position }) => distance(position, point)));

const isInFront = (testbed: Testbed, point: Vec3): boolean =>
  benchOf(testbed).panels.some((panel) => toPanel(panel, point)[1] >= 0);

const tooFar = (key: string, values: readonly number[], awayM: number, from = "the panel"): InputError =>
  new InputError(
    "BAD_LENGTH",
    `${key} is ${typed(values)}, which is ${figures(awayM)} m from ${from}.`,
    `${likelyUnit(values, awayM, USUAL_DISTANCE_M)} If it is right, set the testbed's reachM to more than that.`,
  );

const behind = (key: string): InputError =>
  new InputError(
    "BEHIND_PANEL",
    `${key} is behind the panel, where it reflects nothing.`,
    "Check the signs: a panel faces along the second row of its rotation, which is +y unless it is turned.",
  );

/** What is done about a length that makes no sense. */
type Objection = (error: InputError) => void;

const refuse: Objection = (error) => {
  throw error;
};

/** For a testbed and for a calculation: a large site is rare but real, and its files must go on opening. */
export const warn: Objection = ({ message, code }) => process.emitWarning(message, { type: "RislabWarning", code });

/** @param key what the message calls the value, such as "--values" */
export function checkDistance(testbed: Testbed, metres: number, key: string, object = refuse): void {
  if (Math.abs(metres) > reachOf(testbed)) object(tooFar(key, [metres], Math.abs(metres)));
}

/** Objects to a point that is too far from every panel to be metres. */
export function checkReach(testbed: Testbed, point: Vec3, key: string, object = refuse): void {
  const awayM = nearestPanelM(testbed, point);
  if (awayM > reachOf(testbed)) object(tooFar(key, point, awayM));
}

/**
 * The same for a receiver's place, which is always refused if it is behind every panel.
 *
 * @param key what the message calls the value, such as "plan.json: points[2]" or "--at"
 */
export function checkPlace(testbed: Testbed, point: Vec3, key: string, object = refuse): void {
  checkReach(testbed, point, key, object);
  if (!isInFront(testbed, point)) throw behind(`${key}, ${typed(point)},`);
}

const oddPitch = (key: string, pitchM: readonly number[], wavelengths: number): string =>
  `${key} is ${typed(pitchM)}, which puts elements ${figures(wavelengths)} wavelengths apart, where panels have about half of one.`;

function checkPitch(testbed: Testbed, pitchM: readonly number[], key: string): void {
  const lambdaM = wavelengthM(testbed);
  const odd = pitchM.map((metres) => metres / lambdaM).find((size) => size < LEAST_PITCH || size > MOST_PITCH);
  if (odd === undefined) return;
  const unit = odd > MOST_PITCH ? likelyUnit(pitchM, odd, USUAL_PITCH) : "Lengths are in metres.";
  throw new InputError("BAD_LENGTH", oddPitch(key, pitchM, odd), `${unit} Check too that ofdm.carrierHz is in hertz.`);
}

/** A box may be far larger than the room, so only one that holds no sensible place is objected to. */
function checkRegion(testbed: Testbed, { min, max }: Box, key: string, object: Objection): void {
  const nearestTo = ({ position }: Panel): Vec3 => vec3((i) => Math.min(max[i], Math.max(min[i], position[i])));
  const awayM = Math.min(...benchOf(testbed).panels.map((panel) => distance(nearestTo(panel), panel.position)));
  if (awayM >= reachOf(testbed)) object(tooFar(`${key}.min`, min, awayM, "the panel at the box's nearest"));
  const corners = Array.from({ length: 8 }, (_, corner) => vec3((i) => ((corner >> i) & 1 ? max : min)[i]));
  if (!corners.some((corner) => isInFront(testbed, corner))) object(behind(key));
}

/** The simulation's points, each with its key. */
function simulatedPoints({ sim }: Testbed): (readonly [string, Vec3 | undefined])[] {
  const movers: (readonly [string, { readonly position?: Vec3; readonly path?: readonly Vec3[] }])[] = [
    ["sim", sim],
    ...Object.entries(sim.receivers ?? {}).map(([name, each]) => [`sim.receivers.${name}`, each] as const),
    ...(sim.people ?? []).map((each, index) => [`sim.people[${index}]`, each] as const),
  ];
  return [
    ["sim.bsPosition", sim.bsPosition],
    ...movers.flatMap(([key, { position, path = [] }]) => [
      [`${key}.position`, position] as const,
      ...path.map((point, index) => [`${key}.path[${index}]`, point] as const),
    ]),
    ["sim.room.min", sim.room?.min],
    ["sim.room.max", sim.room?.max],
  ];
}

/** The first place in a testbed that makes no sense, if there is one. */
export function senselessPlace(testbed: Testbed): InputError | undefined {
  const { bs, ue, profiles } = testbed;
  const found: InputError[] = [];
  const note: Objection = (error) => found.push(error);
  for (const [index, { position }] of benchOf(testbed).panels.entries()) {
    const awayM = distance(position, bs.position);
    if (awayM <= reachOf(testbed)) continue;
    const panelIsWrong = distance(scale(position, 0.01), bs.position) < distance(position, scale(bs.position, 0.01));
    if (panelIsWrong) note(tooFar(`${panelKey(testbed, index)}.position`, position, awayM, "the transmitter"));
    else note(tooFar("bs.position", bs.position, awayM));
  }
  if (ue.region) checkRegion(testbed, ue.region, "ue.region", note);
  if (profiles.region) checkRegion(testbed, profiles.region, "profiles.region", note);
  for (const [key, point] of simulatedPoints(testbed)) if (point) checkReach(testbed, point, key, note);
  return found[0];
}

/** Refuses a pitch that makes no sense, and warns of such a place. */
export function checkLengths(testbed: Testbed, source: string): void {
  for (const [index, { pitchM }] of benchOf(testbed).panels.entries()) {
    checkPitch(testbed, pitchM, `${source}: ${panelKey(testbed, index)}.pitchM`);
  }
  const place = senselessPlace(testbed);
  if (place) warn(new InputError(place.code, `${source}: ${place.problem}`, place.remedy));
}

/** A length that may be right but seldom is, as a sentence and its remedy. */
export function doubtOf(testbed: Testbed): Pick<InputError, "problem" | "remedy"> | undefined {
  const awayM = nearestPanelM(testbed, testbed.bs.position);
  const reachM = reachOf(testbed);
  if (testbed.reachM === undefined && awayM > DOUBTFUL_SHARE * reachM && awayM <= reachM) {
    return tooFar("bs.position", testbed.bs.position, awayM);
  }
  for (const [index, { pitchM }] of benchOf(testbed).panels.entries()) {
    const size = Math.max(...pitchM) / wavelengthM(testbed);
    if (size <= DOUBTFUL_PITCH) continue;
    const problem = oddPitch(`${panelKey(testbed, index)}.pitchM`, pitchM, size);
    return {
      problem,
      remedy: "Check its decimal point. If it is right, several directions look alike: give ue.region.",
    };
  }
  return undefined;
}
