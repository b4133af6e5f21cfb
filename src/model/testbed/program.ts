import { z } from "zod";

/** Long enough for MATLAB to start, or for a network analyser's slow sweep. */
export const PROGRAM_TIMEOUT_S = 60;

/** The keys that name a lab's own program, in a board's description and in a testbed. */
export const programKeys = {
  /** The program and its arguments. No shell reads them. */
  run: z
    .union([z.array(z.string()).max(256).readonly(), z.string()])
    .refine(
      (run): run is readonly string[] => Array.isArray(run) && Boolean(run[0]),
      'the program and each argument in a list, such as ["python3", "device.py"]',
    ),
  /** For each reply. The first also covers the program's start. */
  timeoutS: z.number().positive().max(86_400).default(PROGRAM_TIMEOUT_S),
};
