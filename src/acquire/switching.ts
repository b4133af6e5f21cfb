import type { Codebook } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import type { Fix } from "../model/fix.js";
import type { Testbed } from "../model/testbed/index.js";
import type { Waveform } from "../ofdm/waveform.js";
import type { Fault, FaultKind } from "./health.js";
import type { Devices } from "./measure.js";
import type { Slot } from "./panels.js";
import { type BurstPlan, planBurst, type RealStep } from "./plan.js";
import type { FrameRequest, RadioSounder } from "./radio-sounder.js";
import { isNominal, measureStep, type StepMeasurement } from "./step-meter.js";

/** With radio.switching "auto", the trigger line is given up after so many bursts in a row without a trigger. */
const TRIGGER_TRIES = 2;
/** And switching per symbol after so many spoiled ones. If one burst in five fails by chance, 8 in a row are 3 in 10⁶. */
const PER_SYMBOL_TRIES = 8;
/** What a long frame suffers from, and a short one may not. */
const PER_SYMBOL_FAULTS: readonly FaultKind[] = ["missed-step", "broken-burst", "pilots-lost"];
/** A ceramic resonator drifts as it warms up, so its step is measured again after this long. */
const STEP_LIFE_S = 30;

interface Timing {
  readonly step?: StepMeasurement;
  readonly atS: number;
  readonly openings: number;
}

/** Decides how the panels keep step with the pilots: by the boards, their measured steps, and what has failed. */
export class Switching {
  private mode: Testbed["radio"]["switching"];
  /** Why "auto" does not use the trigger line. */
  private fallback?: string;
  /** By the nominal step, since a board's error need not be in proportion to it. */
  private readonly timings = new Map<number, Map<Slot, Timing>>();
  private readonly latest = new Map<Slot, StepMeasurement>();
  private missedTriggers = 0;
  private spoiledBursts = 0;
  private refusedFixes = 0;

  constructor(
    private readonly testbed: Testbed,
    private readonly waveform: Waveform,
    private readonly devices: Devices,
  ) {
    this.mode = testbed.radio.switching;
  }

  stepOf(slot: Slot): StepMeasurement | undefined {
    return this.latest.get(slot);
  }

  /** Throws an InputError if the burst cannot fit. */
  planFor(count: number): BurstPlan {
    const nominal = this.nominalPlan(count);
    const real = this.realStep(nominal);
    if (!real) return nominal;
    try {
      return this.nominalPlan(count, real);
    } catch (error) {
      if (!(error instanceof InputError && this.testbed.radio.switching === "auto")) throw error;
      this.fallBack("stepped", error.problem);
      return this.nominalPlan(count);
    }
  }

  /** Measures the step of each panel for which that is due. */
  async measureSteps(radio: RadioSounder, codebooks: readonly Codebook[], request: FrameRequest): Promise<void> {
    const { panels, clock } = this.devices;
    const plan = this.nominalPlan(codebooks[0].profiles.count);
    const timings = this.timings.get(plan.stepS) ?? new Map<Slot, Timing>();
    this.timings.set(plan.stepS, timings);
    for (const slot of this.due(plan)) {
      const panel = panels.slots.indexOf(slot);
      const job = { ...request, panels, radio, plan, panel, codebook: codebooks[panel] };
      const step = (await measureStep(job)) ?? timings.get(slot)?.step;
      timings.set(slot, { step, atS: clock.now(), openings: slot.openings });
      if (step) this.latest.set(slot, step);
    }
  }

  /** Whether a panel's step must be measured before a burst of `count` profiles. */
  stepsDue(count: number): boolean {
    return this.due(this.nominalPlan(count)).length > 0;
  }

  afterBurst(): void {
    this.missedTriggers = this.spoiledBursts = 0;
  }

  /**
   * @param inLongFrame it struck a frame of many profiles, on a link that carries short ones
   * @returns whether another way of switching may yet get round it
   */
  afterFault({ kind, problem }: Fault, inLongFrame: boolean): boolean {
    if (this.testbed.radio.switching !== "auto" || this.mode === "stepped") return false;
    if (kind === "no-trigger") {
      const [{ board }, ...others] = this.devices.panels.slots;
      const cycles = others.length === 0 && board.sequencer?.canRunFree !== false;
      if (++this.missedTriggers >= TRIGGER_TRIES) this.fallBack(cycles ? "free" : "stepped", problem);
      return true;
    }
    if (!inLongFrame || !PER_SYMBOL_FAULTS.includes(kind)) return false;
    if (++this.spoiledBursts >= PER_SYMBOL_TRIES) {
      this.fallBack("stepped", `${PER_SYMBOL_TRIES} per-symbol bursts failed in a row. ${problem}`);
    }
    return true;
  }

  /** Only the estimator sees a panel that is out of step although its count is right. */
  afterFix(fix: Fix): void {
    const missed = fix.status === "no-fix" && fix.code === "missed-step";
    if (fix.status === "ok") this.refusedFixes = 0;
    if (!missed || this.mode === "stepped") return;
    if (++this.refusedFixes === PER_SYMBOL_TRIES / 2) this.timings.clear();
    if (this.refusedFixes < PER_SYMBOL_TRIES || this.testbed.radio.switching !== "auto") return;
    this.fallBack("stepped", `The panel was out of step in ${PER_SYMBOL_TRIES} per-symbol bursts in a row.`);
  }

  private fallBack(mode: "free" | "stepped", reason: string): void {
    [this.mode, this.fallback] = [mode, reason];
    this.devices.monitor.set("sync", "fault", `${reason} So from now on the bench runs ${mode}.`);
  }

  private nominalPlan(count: number, real?: RealStep): BurstPlan {
    const boards = this.devices.panels.slots.filter(
      (slot, _, all) => slot.present || !all.some((each) => each.present),
    );
    const options = { switching: this.mode, fallback: this.fallback, real };
    return planBurst(
      this.testbed,
      this.waveform,
      boards.map(({ board }) => board),
      count,
      options,
    );
  }

  private due({ sync, stepS }: BurstPlan): Slot[] {
    const { panels, clock } = this.devices;
    return panels.slots.filter((slot) => {
      const timing = this.timings.get(stepS)?.get(slot);
      const fresh = timing?.openings === slot.openings && clock.now() - timing.atS < STEP_LIFE_S;
      return sync !== "confirmed" && slot.present && !fresh;
    });
  }

  /** Undefined where every board keeps its nominal step. */
  private realStep({ stepS }: BurstPlan): RealStep | undefined {
    const steps = this.devices.panels.slots
      .filter((slot) => slot.present)
      .map((slot) => {
        const step = this.timings.get(stepS)?.get(slot)?.step;
        const differs = step && !isNominal(step);
        return differs ? { ratio: step.measuredS / stepS, sigma: step.sigmaS / stepS } : { ratio: 1, sigma: 0 };
      });
    if (steps.every(({ ratio }) => ratio === 1)) return undefined;
    const ratios = steps.map(({ ratio }) => ratio);
    const [least, most] = [Math.min(...ratios), Math.max(...ratios)];
    return {
      ratio: (least + most) / 2,
      spread: (most - least) / 2,
      sigma: Math.max(...steps.map(({ sigma }) => sigma)),
    };
  }
}
