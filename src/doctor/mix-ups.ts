import { Layout } from "../../drivers/ris/layout.js";
import type { BoardDescription } from "../../drivers/ris/schema.js";
import { distance, toPanel, toRoom, type Vec3, vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";

type Scan = BoardDescription["tileOrder"];

/** A common mistake, as what would be true if it had been made. */
export interface MixUp {
  /** Completes "The burst fits if …". */
  readonly cause: string;
  readonly remedy: string;
  /** What to write, by key. */
  readonly change: Readonly<Record<string, unknown>>;
  /** What the panel then showed when it was sent this table. */
  shown?(table: Uint8Array): Uint8Array;
  readonly transmitter?: Vec3;
}

const OPPOSITE = {
  left: "right",
  right: "left",
  top: "bottom",
  bottom: "top",
  rows: "columns",
  columns: "rows",
} as const;

/** Bit 0 mirrors the columns, bit 1 the rows, and bit 2 exchanges the two. */
function rescanned(scan: Scan, how: number): Scan {
  const [height, side] = [
    scan.first.startsWith("top") ? "top" : "bottom",
    scan.first.endsWith("left") ? "left" : "right",
  ] as const;
  return {
    first: `${how & 2 ? OPPOSITE[height] : height}-${how & 1 ? OPPOSITE[side] : side}`,
    along: how & 4 ? OPPOSITE[scan.along] : scan.along,
    serpentine: scan.serpentine,
  };
}

const MIRRORS = ["", "mirrored left to right", "mirrored top to bottom", "turned by half a turn"];
const FLIPPED_X =
  " If the order is right, then x is counted the wrong way throughout: +x is to your left as you face the panel.";

function rewiring(board: BoardDescription, how: number, boardKey: string): MixUp {
  const order = { ...board.order, ...rescanned(board.order, how) };
  const wired = { ...board, order, tileOrder: rescanned(board.tileOrder, how) };
  const scans = board.tiles[0] * board.tiles[1] > 1 ? (["order", "tileOrder"] as const) : (["order"] as const);
  const changes = scans.flatMap((scan) =>
    (["first", "along"] as const)
      .filter((key) => wired[scan][key] !== board[scan][key])
      .map((key) => [`${scan}.${key}`, wired[scan][key]]),
  );
  const edits = changes.map(([key, value]) => `${key} to "${value}"`).join(" and ");
  const mend =
    board.transport.kind === "command"
      ? "Mend the order in the board's program: states[0][0] is the bottom right element from the front, and each inner list goes up."
      : `Set ${edits} in the description that ${boardKey} names, or in your copy of one that ships.`;
  return {
    cause: `the pattern is ${how & 4 ? "transposed" : MIRRORS[how]}`,
    remedy: how === 1 ? mend + FLIPPED_X : mend,
    change: Object.fromEntries(changes),
    shown(table) {
      const [meant, real] = [new Layout(board), new Layout(wired)];
      const shown = new Uint8Array(table.length);
      for (let at = 0; at < table.length; at += meant.elementCount) {
        shown.set(real.unpack(meant.pack(table.subarray(at, at + meant.elementCount))), at);
      }
      return shown;
    },
  };
}

/** The seven other corners and directions in which the board's bits may run. */
export const rewirings = (board: BoardDescription, boardKey: string): MixUp[] =>
  Array.from({ length: 7 }, (_, i) => rewiring(board, i + 1, boardKey));

/** The transmitter with one sign the other way, in the room or across the panel, where that is still in front of it. */
export function flippedSigns({ bs, ris }: Testbed): MixUp[] {
  const negated = (point: Vec3, axis: number): Vec3 => vec3((i) => (i === axis ? -point[i] : point[i]));
  const places = [0, 1, 2].map((axis) => negated(bs.position, axis));
  const all = [bs.position, ...places, toRoom(ris, negated(toPanel(ris, bs.position), 0))];
  return all
    .filter((place, i) => i > 0 && all.findIndex((other) => distance(other, place) < 1e-3) === i)
    .filter((place) => toPanel(ris, place)[1] > 0)
    .map((transmitter) => ({
      cause: "a sign in bs.position is wrong",
      remedy: `Set bs.position to [${transmitter.map((value) => Number(value.toFixed(3))).join(", ")}]. The panel's +x is to your left as you face it, and +z is up.`,
      change: { "bs.position": transmitter },
      transmitter,
    }));
}
