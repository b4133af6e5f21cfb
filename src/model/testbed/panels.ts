import { z } from "zod";
import { IDENTITY } from "../geometry.js";
import { boardKeys } from "./board.js";
import { point, rotation } from "./values.js";

const side = z.int().min(1).max(1024);
const pitch = z.number().positive().max(1e4);

export const risSection = z.strictObject({
  position: point.default([0, 0, 0]),
  rotation: rotation.default(IDENTITY),
  elements: z.tuple([side, side]).readonly(),
  pitchM: z.tuple([pitch, pitch]).readonly(),
  ...boardKeys,
});

/** It stands in file names, column names and flags. */
const name = z.string().regex(/^[\p{L}\p{N}][\p{L}\p{N}_-]{0,39}$/u, "up to 40 letters, digits, _ and -");

export const panelSchema = z.strictObject({ name: name.optional(), ...risSection.shape });

/** A panel of the list that has no name is called by its place, from 1. */
export const panelName = (panel: { readonly name?: string }, index: number): string =>
  panel.name ?? `panel${index + 1}`;
