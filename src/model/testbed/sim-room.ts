import { z } from "zod";
import { point } from "./values.js";

export const MATERIALS = [
  "concrete",
  "brick",
  "plasterboard",
  "wood",
  "glass",
  "ceiling-board",
  "metal",
  "absorber",
] as const;
export type Material = (typeof MATERIALS)[number];

const material = z.enum(MATERIALS);
export const lossDb = z.number().min(0).max(200);
const MOST_SCATTERERS = 100;
const CORNERS = "each min to be less than its max";

const obstacle = z
  .strictObject({ min: point, max: point, material: material.default("concrete"), lossDb: lossDb.default(30) })
  .refine(({ min, max }) => min.every((low, axis) => low < max[axis]), CORNERS);

/** `{}` is an ordinary furnished room around the bench. Its z axis points up. */
export const roomSection = z
  .strictObject({
    min: point.optional(),
    max: point.optional(),
    walls: material.default("brick"),
    floor: material.default("concrete"),
    ceiling: material.default("plasterboard"),
    /** Upright dipoles and elements with a cosine pattern, or no patterns and no polarisation. */
    antennas: z.enum(["dipoles", "isotropic"]).default("dipoles"),
    /** The most walls that one echo meets. */
    bounces: z.int().min(1).max(3).default(2),
    /** So many scatterers at places drawn from `seed`, which is not the run's: the room stays as it was calibrated. */
    furniture: z.int().min(0).max(MOST_SCATTERERS).default(12),
    seed: z.int().min(0).default(1),
    scatterers: z
      .array(z.strictObject({ position: point, crossSectionM2: z.number().positive().max(100).default(0.5) }))
      .max(MOST_SCATTERERS)
      .default([]),
    /** Boxes that reflect, and that weaken whatever passes through them. */
    obstacles: z.array(obstacle).max(16).default([]),
  })
  .refine(({ min, max }) => !min === !max, "both min and max, or neither")
  .refine(({ min, max }) => !min || !max || min.every((low, axis) => low < max[axis]), CORNERS);

/** `{}` strolls about the bench. Otherwise the chest goes through these points and back to the first, over and over. */
export const person = z.strictObject({
  path: z.array(point).min(1).max(10_000).optional(),
  speedMPerS: z.number().positive().max(10).default(1),
});
