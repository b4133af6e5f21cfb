import { counted } from "../model/words.js";
import { duration, fixed, inWords, length, place } from "./format.js";
import { type Level, type LinkState, PARTS, type State } from "./state.js";
import type { Fix, PositionFix, Trail } from "./trail.js";

export type Verdict = readonly [level: Level, word: string, text: string];

export const LINKS: Record<LinkState, Verdict> = {
  live: ["ok", "Connected", ""],
  connecting: ["waiting", "Connecting", "Looking for rislab."],
  locked: ["waiting", "Token needed", "Enter the token that rislab was started with."],
  lost: ["fault", "Connection lost", "What you see is old, and the bench may still be transmitting. Reconnecting…"],
  ended: ["fault", "rislab has stopped", "What you see is old. The console reconnects when rislab runs again."],
};

function describeFix({ tracks }: Trail, fix: PositionFix): string {
  const track = tracks.at(-1);
  const facts = [`Azimuth ${fixed(fix.azimuthDeg, 2)}°`, `elevation ${fixed(fix.elevationDeg, 2)}°`];
  if (fix.directSnrDb !== undefined) facts.push(`direct SNR ${fixed(fix.directSnrDb, 1)} dB`);
  if (fix.fit?.misfit !== undefined) facts.push(`misfit ${fixed(fix.fit.misfit, 2)}`);
  if (fix.hops) facts.push(counted(fix.hops.used, "hop") + (fix.hops.leftOut ? `, ${fix.hops.leftOut} left out` : ""));
  if (track?.velocity && track.sigmaM !== undefined) {
    facts.push(`${track.state} at ${fixed(Math.hypot(...track.velocity), 2)} m/s, within ${length(track.sigmaM)}`);
  }
  return facts.join("  ·  ");
}

function verdictOnFix(trail: Trail, fix: Fix): Verdict {
  if (fix.status === "ok") {
    if (fix.warnings.length) return ["waiting", "Fix, with a warning", fix.warnings.join(" ")];
    return ["ok", "Fix", describeFix(trail, fix)];
  }
  const reason = fix.reason + (fix.candidates ? ` Candidates: ${fix.candidates.map(place).join(", ")}.` : "");
  const { azimuthDeg, elevationDeg, directionSigmaDeg, bearings } = fix;
  if (azimuthDeg === undefined || elevationDeg === undefined) {
    return ["waiting", bearings?.length ? "Bearing only" : "No fix", reason];
  }
  const within = directionSigmaDeg === undefined ? "" : ` (± ${fixed(directionSigmaDeg, 1)}°)`;
  const angles = `Azimuth ${fixed(azimuthDeg, 1)}°, elevation ${fixed(elevationDeg, 1)}°${within}.`;
  return ["waiting", "Bearing only", `${angles} ${reason}`];
}

/** The one thing that the operator most needs to know about a receiver. */
export function verdictOn(state: State, trail: Trail): Verdict {
  const { link, health, beam, replay } = state;
  const { fix, name } = trail;
  if (link !== "live") return LINKS[link];
  const own = name === undefined ? undefined : health?.receivers?.[name];
  if (own?.state === "fault") return ["fault", "Receiver fault", own.detail];
  // With several panels or receivers, fixes may go on through the fault of one.
  const broken = PARTS.find((part) => health?.[part].state === "fault");
  if (health && broken && !state.isCurrent(trail)) return ["fault", `${inWords(broken)} fault`, health[broken].detail];
  if (beam?.position)
    return ["waiting", "Beam held", `Aimed at ${place(beam.position)}. Nothing is located meanwhile.`];
  if (state.campaign?.state === "waiting") return ["waiting", "Your turn", "The campaign waits for the receiver."];
  const awaited = PARTS.find((part) => health?.[part].state === "waiting");
  if (health && awaited && !fix) return ["waiting", `Waiting for ${awaited}`, health[awaited].detail];
  if (health && !health.running && !replay) return ["off", "Stopped", "No bursts are being sent."];
  if (!fix) return ["waiting", "Waiting", "No burst has arrived yet."];
  if (state.isCurrent(trail)) return verdictOnFix(trail, fix);
  const stalledMs = state.stalledMs(trail);
  if (stalledMs === undefined) return ["waiting", "Waiting", "What you see is from an earlier burst."];
  const cause = health?.dropped ? "The estimator has fallen behind" : "The bench or the estimator is stuck or slow";
  return [
    "waiting",
    "No news",
    `Nothing has come for ${duration(stalledMs / 1000)}, so what you see is old. ${cause}.`,
  ];
}
