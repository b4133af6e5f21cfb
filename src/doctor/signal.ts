import type { FaultCounts } from "../acquire/health.js";
import type { BurstPlan } from "../acquire/plan.js";
import type { RadioReport } from "../acquire/receiver.js";
import type { StepMeasurement } from "../acquire/step-meter.js";
import type { BurstQuality } from "../model/burst.js";
import { formatHz } from "../model/hertz.js";
import type { Testbed } from "../model/testbed/index.js";
import { fixed, formatTime } from "../model/words.js";
import { sampleRateOf } from "../ofdm/numerology.js";
import { type Finding, passed, skipped, warned } from "./finding.js";

/** A rate measured by the computer's clock over a second or so is no better than this. */
const RATE_TOLERANCE = 0.2;
const SLOW_LATENCY_S = 0.2;
/** Below the first, a 12-bit converter has two bits left. Above the second, a little more signal clips. */
const [FAINT_DBFS, LOUD_DBFS] = [-54, -3];
/** Two plain crystals stay within this. */
const MOST_PPM = 40;
const MOST_SPACINGS = 0.25;
/** A ceramic resonator is rated to half of this. */
const MOST_STEP_ERROR = 0.01;

/** Faults that have checks of their own. */
const OTHERWISE_CHECKED = /^(clipping|no-trigger|hop-.*)$/;

const roughHz = (hz: number): string => formatHz(Number(hz.toPrecision(3)));

export function checkPilots(used: BurstPlan): Finding {
  const finding = passed("pilots", used.description, { sync: used.sync, stepS: used.stepS, durationS: used.durationS });
  if (!used.fallback) return finding;
  const remedy = /trigger/i.test(used.fallback)
    ? 'Wire the radio\'s GPIO pin (radio.gpioBank, radio.gpioPin) and ground to the trigger input, or set radio.switching to "free" or "stepped".'
    : 'Mend that to switch every symbol, or set radio.switching to "stepped".';
  return warned(finding, "", remedy);
}

export function checkStep(step?: StepMeasurement): Finding {
  if (!step) return skipped("step", "The pilots do not show it, so the board's description is trusted.");
  const { nominalS, measuredS, sigmaS } = step;
  const [error, doubt] = [measuredS / nominalS - 1, sigmaS / nominalS];
  const share = `${fixed(100 * Math.abs(error), 3)} % ${error < 0 ? "less" : "more"}, ± ${fixed(100 * doubt, 3)} %`;
  const finding = passed(
    "step",
    `Told to hold a profile for ${formatTime(nominalS)}, the board holds it for ${share}.`,
    step,
  );
  if (Math.abs(error) <= MOST_STEP_ERROR + 3 * doubt) return finding;
  const remedy =
    "rislab uses the measured step. To be rid of this, correct transport.commandS or the controller's tickHz in the board's description.";
  return warned(finding, "That is more than a clock errs by.", remedy);
}

/** A wrong rate in the radio's own tags has already stopped the bench. This finds one that no tag tells of. */
export function checkRate(testbed: Testbed, { reportedRateHz, measuredRateHz }: RadioReport): Finding {
  const wantedHz = sampleRateOf(testbed);
  if (measuredRateHz === undefined) return skipped("rate", "Too few samples came to measure it.");
  const reported = reportedRateHz === undefined ? "reports no rate" : `reports ${formatHz(reportedRateHz)}`;
  const detail = `The radio ${reported}, and samples arrive at ${roughHz(measuredRateHz)}.`;
  const finding = passed("rate", detail, { wantedHz, reportedRateHz, measuredRateHz });
  if (Math.abs(measuredRateHz / wantedHz - 1) <= RATE_TOLERANCE) return finding;
  return warned(
    finding,
    `The testbed says ${formatHz(wantedHz)}.`,
    "Give the flowgraph that rate: any other scales every distance. If it has it, this computer is not keeping up, so narrow the band. A software loopback is meant to be slow.",
  );
}

export function checkLatency({ latencyS }: BurstQuality): Finding {
  const finding = passed("latency", `Pilots come back after ${formatTime(latencyS)}.`, { latencyS });
  if (latencyS <= SLOW_LATENCY_S) return finding;
  return warned(
    finding,
    "Every frame waits that long.",
    "Remove throttles and large buffers from the flowgraph, and give its PULL source a time-out of seconds.",
  );
}

export function checkLevels({ peakDbfs }: BurstQuality, { clipping = 0 }: FaultCounts): Finding {
  const finding = passed("levels", `The peak is ${peakDbfs.toFixed(1)} dBFS.`, { peakDbfs, clippedFrames: clipping });
  if (clipping > 0) {
    const trouble = `Before that, the receiver clipped ${clipping === 1 ? "once" : `${clipping} times, and the pilots were turned down`}.`;
    return warned(finding, trouble, "Lower radio.rxGainDb, or radio.txGainDb.");
  }
  if (peakDbfs > LOUD_DBFS) return warned(finding, "That is close to clipping.", "Lower radio.rxGainDb by 6 dB.");
  if (peakDbfs >= FAINT_DBFS) return { ...finding, detail: `${finding.detail} Nothing clips.` };
  return warned(finding, "That uses little of the converter.", "Raise radio.rxGainDb, and check the antennas.");
}

export function checkCarrier({ ofdm }: Testbed, { carrierOffsetHz }: BurstQuality): Finding {
  const sizeHz = Math.abs(carrierOffsetHz);
  const [ppm, spacings] = [(1e6 * sizeHz) / ofdm.carrierHz, sizeHz / ofdm.spacingHz];
  const detail = `The offset is ${Math.round(carrierOffsetHz)} Hz: ${ppm.toFixed(2)} ppm, or ${(100 * spacings).toFixed(1)} % of a subcarrier.`;
  const finding = passed("carrier", detail, { carrierOffsetHz });
  if (ppm <= MOST_PPM && spacings <= MOST_SPACINGS) return finding;
  return warned(
    finding,
    "That is large.",
    "Check that both ends are tuned to ofdm.carrierHz, or give them one 10 MHz reference.",
  );
}

export function checkFaults(all: FaultCounts): Finding {
  const faults = Object.fromEntries(Object.entries(all).filter(([kind]) => !OTHERWISE_CHECKED.test(kind)));
  const counts = Object.entries(faults).map(([kind, count]) => `${kind} × ${count}`);
  if (counts.length === 0) return passed("faults", "Nothing else had to be repeated.", faults);
  return warned(
    passed("faults", "", faults),
    `rislab recovered from ${counts.join(", ")}.`,
    "If they come back, check the board's cable and power for its faults, and the computer's load for the radio's.",
  );
}
