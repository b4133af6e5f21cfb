/** A block of GNU Radio Companion. Parameters are as they would be typed there: mostly Python. */
export interface Block {
  readonly name: string;
  readonly id: string;
  readonly parameters: Readonly<Record<string, string | number>>;
}

type Value = string | number | boolean | undefined | readonly number[];

export interface Flowgraph {
  readonly id: string;
  readonly title: string;
  readonly variables: Readonly<Record<string, Value>>;
  /** In each row, every block streams into the next. */
  readonly rows: readonly (readonly Block[])[];
  /** Blocks without ports. */
  readonly others: readonly Block[];
}

/** The grid on which the editor shows the blocks, in its pixels. */
const [COLUMN, ROW, VARIABLES_IN_ROW] = [264, 88, 5];

export function python(value: Value): string {
  if (typeof value === "boolean") return value ? "True" : "False";
  return value === undefined ? "None" : JSON.stringify(value);
}

function yaml(value: string | number): string {
  const text = String(value);
  return text.includes("\n") ? `|\n${text.trimEnd().replace(/^(?=.)/gm, "      ")}` : `'${text.replaceAll("'", "''")}'`;
}

const section = ({ parameters }: Pick<Block, "parameters">, column: number, row: number): string[] => [
  "  parameters:",
  ...Object.entries(parameters).map(([key, value]) => `    ${key}: ${yaml(value)}`),
  `  states: {coordinate: [${8 + column * COLUMN}, ${8 + row * ROW}], rotation: 0, state: enabled}`,
];

const placed = (block: Block, column: number, row: number): string[] => [
  `- name: ${block.name}`,
  `  id: ${block.id}`,
  ...section(block, column, row),
];

/** The text of a .grc file. */
export function formatGrc({ id, title, variables, rows, others }: Flowgraph): string {
  const options = { id, title, generate_options: "no_gui", run_options: "run", output_language: "python" };
  const entries = Object.entries(variables);
  const top = 1 + Math.ceil(entries.length / VARIABLES_IN_ROW);
  return [
    "options:",
    ...section({ parameters: options }, 0, 0),
    "\nblocks:",
    ...entries.flatMap(([name, value], i) =>
      placed(
        { name, id: "variable", parameters: { value: python(value) } },
        1 + (i % VARIABLES_IN_ROW),
        Math.floor(i / VARIABLES_IN_ROW),
      ),
    ),
    ...[others, ...rows].flatMap((row, j) => row.flatMap((block, i) => placed(block, i, top + 3 * j))),
    "\nconnections:",
    ...rows.flatMap((row) => row.slice(1).map((block, i) => `- [${row[i].name}, '0', ${block.name}, '0']`)),
    "\nmetadata:\n  file_format: 1\n",
  ].join("\n");
}
