import { resolve } from "node:path";
import { Dataset, type Entity, File, Group, type Metadata, Reference, ready } from "h5wasm/node";
import { InputError, RislabError } from "../../model/errors.js";
import type { BinaryFile } from "../binary.js";
import { LIMITS, refuseOver } from "../limits.js";
import { isReadable, type NumberType, product, readItems } from "../numbers.js";
import { spool } from "../spool.js";
import { type ArrayFile, DEEPEST_FIELD, type StoredArray } from "./arrays.js";

const hdf5 = await ready;
// Otherwise the library prints its errors, and goes on with what it could not read.
hdf5.activate_throwing_error_handler();

/** HDF5's classes of type. */
const [INTEGER, FLOAT] = [0, 1];
/** Read at once. MATLAB's chunks cut across bursts, so each is unpacked again for every slab that it touches. */
const SLAB_BYTES = 2 ** 27;

const damaged = (path: string, cause: unknown): RislabError =>
  cause instanceof RislabError
    ? cause
    : new InputError(
        "BAD_MAT",
        `${path} is a version 7.3 MAT file that is cut short or damaged.`,
        "Copy or save it again.",
        { cause },
      );

/** A complex number is a compound of two equal parts, the real one first. */
function typeOf(metadata: Metadata): { type: NumberType; complex: boolean } | undefined {
  const members = metadata.compound_type?.members;
  const { type, size, signed, littleEndian } = members?.[0] ?? metadata;
  const parts = members?.map(({ name, offset }) => `${name[0].toLowerCase()}${offset}`).join();
  if (members && (parts !== `r0,i${size}` || metadata.size !== 2 * size)) return undefined;
  const number = { kind: type === FLOAT ? "f" : signed ? "i" : "u", bytes: size, bigEndian: !littleEndian } as const;
  return [INTEGER, FLOAT].includes(type) && isReadable(number) ? { type: number, complex: !!members } : undefined;
}

/** The dataset's bytes. `Dataset.slice` would make an object of each complex number. */
function* slabsOf(dataset: Dataset, sides: readonly number[], prefix: readonly number[] = []): Generator<Uint8Array> {
  const [length = 1, ...inner] = sides.slice(prefix.length);
  const rowBytes = product(inner) * dataset.metadata.size;
  const step = Math.max(1, Math.floor(SLAB_BYTES / rowBytes));
  for (let first = 0; first < length; first += step) {
    if (rowBytes > SLAB_BYTES) {
      yield* slabsOf(dataset, sides, [...prefix, first]);
      continue;
    }
    const rows = Math.min(step, length - first);
    const [count, offset, strides] = [
      [...prefix.map(() => 1), rows, ...inner],
      [...prefix, first, ...inner.map(() => 0)],
      sides.map(() => 1),
    ].map((values) => (sides.length > 0 ? values.map(BigInt) : null));
    const pointer = hdf5._malloc(rows * rowBytes);
    try {
      hdf5.get_dataset_data(dataset.file_id, dataset.path, count, offset, strides, BigInt(pointer));
      yield hdf5.HEAPU8.subarray(pointer, pointer + rows * rowBytes);
    } finally {
      hdf5._free(pointer);
    }
  }
}

/** Opens what MATLAB saves with -v7.3: HDF5 with each array's axes in reverse. */
export function openHdf5Mat(path: string): ArrayFile {
  const variables: StoredArray[] = [];
  const unpacked: BinaryFile[] = [];
  let file: File | undefined;
  let visited = 0;
  const close = (): void => {
    for (const opened of [...unpacked, file]) opened?.close();
    file = undefined;
  };
  const classOf = ({ attrs }: Dataset): string => String(attrs.MATLAB_class?.value ?? "");
  const addArray = (dataset: Dataset, name: string): void => {
    const [items, sides] = [typeOf(dataset.metadata), dataset.shape ?? [0]];
    if (!items || "MATLAB_empty" in dataset.attrs) return;
    const open: StoredArray["open"] = async () => {
      refuseOver(LIMITS.hdf5Bytes, product(sides) * dataset.metadata.size, `bytes in ${name}`, path);
      const bytes = await spool(slabsOf(dataset, sides)).catch((error: unknown) =>
        Promise.reject(damaged(path, error)),
      );
      unpacked.push(bytes);
      return (first, target) => readItems(bytes, 0, items, first, target);
    };
    const isText = classOf(dataset) === "char";
    variables.push({ name, shape: sides.toReversed(), columnMajor: true, complex: items.complex, isText, open });
  };
  const visit = (entity: Entity | null, parent: string, field: string, depth: number): void => {
    if (depth > DEEPEST_FIELD || ++visited > LIMITS.archiveEntries) return;
    const name = [parent, field].filter(Boolean).join(".");
    if (entity instanceof Group && !("MATLAB_sparse" in entity.attrs)) {
      for (const key of entity.keys()) if (!key.startsWith("#")) visit(entity.get(key), name, key, depth + 1);
    }
    if (!(entity instanceof Dataset)) return;
    if (entity.metadata.ref_type !== "object") addArray(entity, name);
    else if (entity.metadata.total_size <= LIMITS.archiveEntries) {
      // The elements of a cell lie elsewhere, and so do those of each field in an array of structs.
      for (const [at, reference] of [entity.value].flat().entries()) {
        const inner = reference instanceof Reference ? entity.dereference(reference) : null;
        const element = classOf(entity) === "cell" ? `${name}{${at + 1}}` : `${parent}(${at + 1}).${field}`;
        if (inner instanceof Dataset || inner instanceof Group) visit(inner, element, "", depth + 1);
      }
    }
  };
  try {
    file = new File(resolve(path), "r");
    visit(file, "", "", 0);
    return { path, variables, close };
  } catch (error) {
    close();
    throw damaged(path, error);
  }
}
