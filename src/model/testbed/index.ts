import { z } from "zod";
import { firstDifference } from "../difference.js";
import { distance, toPanel } from "../geometry.js";
import { type Band, completeOfdm, type Ofdm, ofdmSection } from "./ofdm.js";
import { panelName, panelSchema, risSection } from "./panels.js";
import { profilesSection } from "./profiles.js";
import { radioSection, receiversSection } from "./radio.js";
import { simSection } from "./sim.js";
import { box, point } from "./values.js";

/** Beyond this, beam squint takes too many nodes to model, and the pitch is most likely in millimetres. */
const MOST_PANEL_CELLS = 25;
const MOST_PANELS = 8;

const deviation = (most: number, unit: string) =>
  z
    .number()
    .min(0)
    .refine((value) => value <= most, `${unit}, and at most ${most}`)
    .default(0);

/** A key that the first release lacked has no default, so that a testbed without it is stored as it was then. */
const writtenSchema = z.strictObject({
  version: z.literal(1).default(1),
  name: z.string().max(200).optional(),
  ofdm: ofdmSection,
  bs: z.strictObject({ position: point }),
  ris: risSection.optional(),
  panels: z.array(panelSchema).min(1).max(MOST_PANELS).optional(),
  profiles: profilesSection.prefault({}),
  radio: radioSection.prefault({}),
  receivers: receiversSection.optional(),
  wavefront: z.enum(["spherical", "plane"]).default("spherical"),
  speedOfLight: z.number().min(1e7).max(3.1e8).default(299_792_458),
  link: z
    .strictObject({
      txPowerDbm: z.number().min(-150).max(100).default(20),
      noiseFigureDb: z.number().min(0).max(100).default(8),
    })
    .prefault({}),
  clock: z.strictObject({ biasS: z.number().min(-1).max(1).optional() }).prefault({}),
  ue: z.strictObject({ region: box.optional() }).prefault({}),
  /** How far the typed values may be off: one standard deviation along or about each axis. */
  tolerance: z
    .strictObject({
      panelDeg: deviation(20, "degrees"),
      panelM: deviation(0.5, "metres"),
      bsM: deviation(0.5, "metres"),
      delayM: deviation(3, "metres"),
    })
    .optional(),
  /** For a site so large that its lengths would be taken for centimetres. */
  reachM: z.number().min(1).max(1e7).optional(),
  sim: simSection.prefault({}),
});
type Written = z.output<typeof writtenSchema>;
type Ris = z.output<typeof risSection>;

/** A bench, with every default filled in. `ris` is its first panel, also where it lists `panels`. */
export type Testbed = Omit<Written, "ofdm" | "ris"> & { ofdm: Ofdm; ris: Ris };
/** A bench as a user writes it. */
export type TestbedInput = z.input<typeof writtenSchema>;

/** Notes a wrong key, with words that complete the sentence "expected …". */
type Expect = (words: string, ...path: (string | number)[]) => never;

function checkPanels({ ofdm, bs, ris, panels, speedOfLight }: Testbed, expect: Expect): void {
  for (const [index, panel] of (panels ?? [ris]).entries()) {
    const [key, path] = panels ? [`panels[${index}]`, ["panels", index]] : ["ris", ["ris"]];
    const diagonalM = Math.hypot(panel.elements[0] * panel.pitchM[0], panel.elements[1] * panel.pitchM[1]);
    if (diagonalM * ofdm.subcarriers * ofdm.spacingHz >= MOST_PANEL_CELLS * speedOfLight) {
      expect(
        `metres, for a panel whose diagonal is less than ${MOST_PANEL_CELLS} times c/bandwidth`,
        ...path,
        "pitchM",
      );
    }
    if (distance(bs.position, panel.position) <= 1e-3 || toPanel(panel, bs.position)[1] < 0) {
      expect(`a point in front of the panel, which faces along the second row of ${key}.rotation`, "bs", "position");
    }
    const twin = panels?.slice(0, index).findIndex(({ position }) => distance(position, panel.position) === 0) ?? -1;
    if (twin >= 0) expect(`another place than that of panels[${twin}]`, ...path, "position");
  }
  const names = panels?.map((panel, index) => panelName(panel, index).toLowerCase()) ?? [];
  const repeated = names.findIndex((name, index) => names.indexOf(name) < index);
  if (repeated >= 0) expect("a name of its own", "panels", repeated, "name");
}

function firstPanel({ ris, panels }: Written): Ris | undefined {
  if (!panels) return ris;
  const { name: _, ...first } = panels[0];
  return first;
}

/** What only a testbed that a user wrote goes through. */
export interface Reader {
  /** Where all of these panels' boards work, if any of them says. */
  boardBand?(panels: readonly Ris[], ofdm: Written["ofdm"]): Band | undefined;
  /** May throw. It comes before the checks of the geometry, which a wrong unit would fail less clearly. */
  checkUnits?(testbed: Testbed): void;
}

function complete(written: Written, { boardBand, checkUnits }: Reader, expect: Expect): Testbed {
  const { panels } = written;
  const ris = firstPanel(written);
  if (!ris) return expect("an object in braces, or a list of them under the key panels", "ris");
  if (written.ris && firstDifference(written.ris, ris)) {
    return expect("none beside panels: list every panel there, this one first", "ris");
  }
  const hops = written.ofdm.hopsHz ?? written.ofdm.spanHz;
  const ofdm = completeOfdm(written.ofdm, hops === undefined ? undefined : boardBand?.(panels ?? [ris], written.ofdm));
  if ("expected" in ofdm) return expect(ofdm.expected, "ofdm", ofdm.key);
  const testbed = { ...written, ofdm, ris };
  checkUnits?.(testbed);
  checkPanels(testbed, expect);
  return testbed;
}

/** Parsing its result again changes nothing. */
export const testbedSchemaWith = (reader: Reader) =>
  writtenSchema.transform((written, context) =>
    complete(written, reader, (message, ...path) => {
      context.addIssue({ code: "custom", message, path });
      return z.NEVER;
    }),
  );

/** For a testbed that has been read before, as in a capture. It opens no file. */
export const testbedSchema = testbedSchemaWith({});
