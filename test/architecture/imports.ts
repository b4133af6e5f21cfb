import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { packagePath } from "../../src/files/package.js";

const IMPORT =
  /^(?:import|export)\s+(?<type>type\s)?(?:[^;"]*?\sfrom\s+)?"(?<eager>[^"]+)";|\bimport\("(?<lazy>[^"]+)"\)/gm;

/** What a file imports: a path from the project's root, or a package's name. `loaded` is false for types and `import()`. */
export function importsIn(file: string, text: string) {
  return [...text.matchAll(IMPORT)].map(({ groups: { type, eager, lazy } }) => {
    const name = eager ?? lazy;
    const target = name.startsWith(".") ? posix.join(posix.dirname(file), name).replace(/\.js$/, ".ts") : name;
    return { target, loaded: !type && !lazy };
  });
}

/** The imports of each source file. */
export const IMPORTS = new Map(
  ["benchmarks", "src", "drivers", "calibration"]
    .flatMap((folder) => readdirSync(packagePath(folder), { recursive: true }).map((name) => `${folder}/${name}`))
    .filter((path) => path.endsWith(".ts"))
    .map((path) => path.replaceAll("\\", "/"))
    .map((file) => [file, importsIn(file, readFileSync(packagePath(file), "utf8"))]),
);

/** Each chain of imports that leads back to its start, types included. */
export function cyclesIn(imports: Map<string, { target: string }[]>) {
  const [cycles, finished] = [[], new Set()];
  const visit = (file, chain) => {
    if (chain.includes(file)) cycles.push([...chain.slice(chain.indexOf(file)), file].join(" → "));
    else if (!finished.has(file)) {
      for (const { target } of imports.get(file) ?? []) visit(target, [...chain, file]);
      finished.add(file);
    }
  };
  for (const file of imports.keys()) visit(file, []);
  return cycles;
}
