import { codeOf } from "../../model/errors.js";
import { BinaryFile, openFor } from "../binary.js";
import type { ArrayFile, StoredArray } from "./arrays.js";
import { isHdf5, MatFile } from "./mat-reader.js";
import { npyArray } from "./npy.js";

export const isArrayName = (path: string): boolean => /\.(mat|np[yz])$/i.test(path);

async function openNpz(path: string): Promise<ArrayFile> {
  const { members, close } = await (await import("./archive.js")).openArchive(path);
  try {
    const variables = [...members].flatMap(([name, bytes]): StoredArray[] => {
      try {
        return /\.npy$/i.test(name) ? [npyArray(bytes, name.slice(0, -".npy".length))] : [];
      } catch (error) {
        if (codeOf(error) === "NPY_TYPE") return [];
        throw error;
      }
    });
    return { path, variables, close };
  } catch (error) {
    close();
    throw error;
  }
}

/** Opens a file of NumPy or MATLAB by what its first bytes say. The libraries for zip and HDF5 load only for their files. */
export async function openArrays(path: string): Promise<ArrayFile> {
  const file = new BinaryFile(path);
  const start = file.read(0, 128).toString("latin1");
  file.close();
  if (start.startsWith("PK")) return openNpz(path);
  if (isHdf5(start)) return (await import("./mat-hdf5.js")).openHdf5Mat(path);
  if (start.startsWith("MATLAB") || /\.mat$/i.test(path)) return MatFile.open(path);
  return openFor(path, (npy) => ({ path, variables: [npyArray(npy, "")], close: () => npy.close() }));
}
