import { counted } from "../model/words.js";
import { find, setText } from "./dom.js";
import { band, figures, fixed, inWords, lengthUnit, timeUnit } from "./format.js";
import { type Level, type LogEntry, PARTS, type State } from "./state.js";
import { LINKS, verdictOn } from "./verdict.js";

const SOURCES = { hardware: "Hardware", sim: "Simulated", replay: "Replay" };
const PART_WORDS: Record<Level, string> = { ok: "OK", waiting: "Waiting", fault: "Fault", off: "Off" };

function readout(id: string, value: number | undefined, write: (value: number) => readonly [string, string]): void {
  const [text, unit] = value === undefined ? ["–", ""] : write(value);
  setText(id, text);
  find(id).dataset.unit = unit;
}

function showFix(state: State): void {
  const { trail } = state;
  const fix = trail.positions.at(-1);
  for (const [axis, id] of ["#x", "#y", "#z"].entries()) readout(id, fix?.position[axis], (m) => [fixed(m, 3), "m"]);
  // One unit for the three, so that they compare at a glance.
  const { name, factor } = lengthUnit(fix?.pebM ?? fix?.sigmaM ?? 1);
  const lengths = { "#sigma": fix?.sigmaM, "#error": fix?.errorM, "#bound": fix?.pebM };
  for (const [id, metres] of Object.entries(lengths)) readout(id, metres, (m) => [figures(m * factor), name]);
  document.body.classList.toggle("no-bias", !state.hasClockBias);
  readout("#bias", fix?.clockBiasS, (seconds) => {
    const unit = timeUnit(Math.abs(seconds));
    return [fixed(seconds * unit.factor, unit.name === "ns" ? 2 : 4), unit.name];
  });
  readout("#snr", fix?.reflectedSnrDb, (db) => [fixed(db, 1), "dB"]);
  const rate = state.expectsFixes ? trail.fixesPerSecond(state.nowMs) : undefined;
  readout("#rate", rate, (perSecond) => [figures(perSecond), "/s"]);

  const [level, word, text] = verdictOn(state, trail);
  find("#readouts").classList.toggle("stale", fix !== trail.fix || !state.isCurrent(trail));
  find("#plots").classList.toggle("stale", !state.isCurrent(trail));
  find("#verdict").dataset.state = level;
  setText("#verdict-word", word);
  setText("#verdict-text", text);
}

/** A button for each receiver, where there are several. */
function showReceivers(state: State, redraw: () => void): void {
  const list = find("#receivers");
  list.hidden = state.trails.length < 2;
  if (list.children.length !== state.trails.length) {
    list.replaceChildren(...state.trails.map(() => document.createElement("button")));
  }
  for (const [i, button] of list.querySelectorAll("button").entries()) {
    const trail = state.trails[i];
    const [level, word] = verdictOn(state, trail);
    Object.assign(button, { className: "lamp", title: word });
    button.dataset.state = level;
    button.setAttribute("aria-pressed", String(trail === state.trail));
    setText(button, trail.name ?? "");
    button.onclick = () => {
      state.trail = trail;
      redraw();
    };
  }
}

function showHeader({ hello, link, panels }: State): void {
  document.body.classList.toggle("offline", link !== "live");
  find("#link").dataset.state = LINKS[link][0];
  setText("#link", LINKS[link][1]);
  if (!hello) return;
  setText("title", hello.name ? `${hello.name} · rislab` : "rislab");
  setText("#name", hello.name ?? "");
  find("#source").hidden = false;
  find("#source").dataset.source = hello.source;
  setText("#source", SOURCES[hello.source]);
  const size = panels.length > 1 ? counted(panels.length, "panel") : `${panels[0].elements.join(" × ")} elements`;
  setText("#band", `${band(hello.ofdm)} · ${size}`);
}

function showBench({ health, trail: { fix }, hello }: State): void {
  find("#parts").hidden = !health && hello?.source === "replay";
  find("#bench").hidden = find("#parts").hidden && !fix?.paths;
  setText("#burst", fix ? `burst ${fix.burst}` : "");
  for (const part of PARTS) {
    const { state, detail } = health?.[part] ?? { state: "off", detail: "" };
    find(`#${part}`).dataset.state = state;
    setText(`#${part} .note`, health ? PART_WORDS[state] : "–");
    setText(`#${part} dd`, detail);
  }
  const refused = fix?.paths?.filter(({ used }) => !used) ?? [];
  const leftOut = refused.map(
    ({ path, reason }) => `${path === "direct" ? "The direct path" : path} is left out${reason ? `: ${reason}` : "."}`,
  );
  find("#paths").hidden = leftOut.length === 0;
  setText("#paths", leftOut.join("\n"));
  const faults = Object.entries(health?.faults ?? {}).filter(([, count]) => count > 0);
  const counts = faults.map(([kind, count]) => `${inWords(kind)} × ${count}`);
  if (health?.dropped) counts.push(`${counted(health.dropped, "burst")} dropped`);
  setText("#faults", counts.join(" · ") || (health ? "No faults so far" : ""));
}

function eventItem({ timeS, level, text, times }: LogEntry): HTMLElement {
  const [item, time, words] = ["li", "time", "span"].map((tag) => document.createElement(tag));
  item.dataset.state = level;
  setText(time, new Date(timeS * 1000).toLocaleTimeString("en-GB"));
  setText(words, times > 1 ? `${text} (${times} times)` : text);
  item.append(time, words);
  return item;
}

let shownEvents: State["events"] | undefined;

/** Everything that is told in words and numbers. */
export function showReadouts(state: State, redraw: () => void): void {
  showHeader(state);
  showReceivers(state, redraw);
  showFix(state);
  showBench(state);
  find("#furniture").hidden = !state.hello?.geometry.room?.scatterers.length;
  find("#people").hidden = !state.trail.fix?.people?.length;
  if (state.events !== shownEvents) find("#events").replaceChildren(...state.events.map(eventItem));
  shownEvents = state.events;
  find("#alert").hidden = !state.alert;
  find("#alert").dataset.state = state.alert?.level ?? "off";
  setText("#alert-text", state.alert?.text ?? "");
}
