// Bursts as JSON: what an own estimator is sent, and what the HTTP routes take and give.
import { z } from "zod";
import type { Burst, Observation } from "../model/burst.js";
import { InputError } from "../model/errors.js";
import type { Profiles } from "../model/profiles.js";

const ITEM_BYTES = { complex64: 8, uint8: 1 };
type Dtype = keyof typeof ITEM_BYTES;

/** An array of so many axes: row-major, little-endian, in Base64. */
export const wireArray = <Type extends Dtype>(dtype: Type, axes: number) =>
  z.strictObject({ dtype: z.literal(dtype), shape: z.array(z.int().min(1)).length(axes), data: z.string() });

export interface WireArray<Type extends Dtype> {
  readonly dtype: Type;
  readonly shape: readonly number[];
  readonly data: string;
}

export function encodeArray(values: Float32Array | Uint8Array, shape: readonly number[]): WireArray<Dtype> {
  const data = Buffer.from(values.buffer, values.byteOffset, values.byteLength).toString("base64");
  return { dtype: values instanceof Uint8Array ? "uint8" : "complex64", shape, data };
}

/** @param name of the array, for the message if its bytes do not fit its shape */
export function decodeBytes({ dtype, shape, data }: WireArray<Dtype>, name: string): Uint8Array {
  const bytes = Uint8Array.from(Buffer.from(data, "base64"));
  const needed = shape.reduce((all, side) => all * side, ITEM_BYTES[dtype]);
  if (bytes.length === needed) return bytes;
  const problem = `${name} holds ${bytes.length} bytes, but ${dtype} of shape (${shape.join(", ")}) takes ${needed}.`;
  throw new InputError("SHAPES_DISAGREE", problem, "Send its row-major bytes in Base64.");
}

export const decodeComplex = (array: WireArray<"complex64">, name: string): Float32Array =>
  new Float32Array(decodeBytes(array, name).buffer);

function encodeProfiles({ count, elements, values, states }: Profiles) {
  const shape = [count, ...elements];
  return {
    profiles: encodeArray(values, shape),
    states: states && encodeArray(states.table, shape),
    reflections: states?.reflections,
  };
}

/** Hops often show the same profiles, so a segment names each panel's by their place in `codebooks`. */
export function encodeBurst({ segments, sync, receiver, timeS }: Observation & Partial<Burst>) {
  const distinct = [...new Set(segments.flatMap(({ profiles }) => profiles))];
  return {
    receiver,
    timeS,
    sync,
    codebooks: distinct.map(encodeProfiles),
    segments: segments.map(({ carrierHz, y, profiles, columnTimesS }) => ({
      carrierHz,
      y: encodeArray(y, [y.length / 2 / profiles[0].count, profiles[0].count]),
      codebooks: profiles.map((each) => distinct.indexOf(each)),
      columnTimesS: columnTimesS && [...columnTimesS],
    })),
  };
}
export type WireBurst = ReturnType<typeof encodeBurst>;

/** The reverse of `encodeBurst`, for what rislab itself has encoded. */
export function decodeBurst({ codebooks, segments, ...rest }: WireBurst): Observation & Partial<Burst> {
  const floats = (array: WireArray<Dtype>) => new Float32Array(decodeBytes(array, "An array").buffer);
  const distinct = codebooks.map(({ profiles, states, reflections }): Profiles => {
    const [count, nx, nz] = profiles.shape;
    const table = states && decodeBytes(states, "The states");
    return {
      count,
      elements: [nx, nz],
      values: floats(profiles),
      states: table && reflections && { table, reflections },
    };
  });
  return {
    ...rest,
    segments: segments.map(({ carrierHz, y, codebooks: shown, columnTimesS }) => ({
      carrierHz,
      y: floats(y),
      profiles: shown.map((at) => distinct[at]),
      columnTimesS: columnTimesS && Float64Array.from(columnTimesS),
    })),
  };
}
