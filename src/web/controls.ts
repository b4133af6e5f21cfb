import type { Message } from "../feed/messages.js";
import { counted, readPoint } from "../model/words.js";
import { find, setOptions, setText } from "./dom.js";
import { duration, inWords, place } from "./format.js";
import type { Link } from "./link.js";
import type { State } from "./state.js";

type Control = HTMLButtonElement | HTMLInputElement | HTMLSelectElement;
type Show = () => void;

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10];

/** Shows a control if the daemon offers it, and enables it while it can be used. */
function offer(state: State, selector: string, name: string, usable = true): void {
  const control = find<Control>(selector);
  control.hidden = !state.offers(name);
  control.disabled = state.link !== "live" || !usable;
}

function benchControls(state: State, link: Link): Show {
  const [name, kind] = [find<HTMLInputElement>("#record-name"), find<HTMLSelectElement>("#fault-kind")];
  const reference = find<HTMLInputElement>("#reference");
  let rechecking = false;
  find("#run").onclick = () => link.command(state.stopped ? "start" : "stop", {});
  find("#inject").onclick = () => link.command("fault", { kind: kind.value });
  reference.oninput = () => {
    const readable = !reference.value.trim() || readPoint(reference.value);
    reference.setCustomValidity(readable ? "" : "Give x, y, z in metres, such as -2.5, 3.5, 0.");
  };
  find("#recheck-form").onsubmit = async (event) => {
    event.preventDefault();
    if (rechecking) return;
    rechecking = true;
    const text = (await link.command("recheck", { position: readPoint(reference.value), receiver: state.trail.name }))
      ?.message;
    rechecking = false;
    if (text && state.alert?.text !== text) state.alert = { level: "ok", text };
  };
  find("#record-form").onsubmit = async (event) => {
    event.preventDefault();
    const request = state.health?.recording ? { on: false } : { on: true, name: name.value.trim() || undefined };
    if (await link.command("record", request)) name.value = "";
  };
  return () => {
    const recording = state.health?.recording;
    find("#run-card").hidden = !["record", "fault", "recheck"].some((control) => state.offers(control));
    offer(state, "#run", state.stopped ? "start" : "stop");
    setText("#run", state.stopped ? "Start" : "Stop transmitting");
    find("#run").className = state.stopped ? "primary" : "stop";
    offer(state, "#recheck", "recheck", !state.stopped);
    find("#recheck-form").hidden = !state.offers("recheck");
    setText("#recheck", rechecking ? "Measuring…" : "Recheck");
    find("#record-form").hidden = !state.offers("record");
    offer(state, "#record-name", "record", !recording);
    offer(state, "#record", "record");
    name.placeholder = recording?.name ?? "Capture name";
    setText("#record", recording ? "End recording" : "Record");
    setText("#recording", recording ? `Recording: ${counted(recording.bursts, "burst")}` : "");
    find("#fault-row").hidden = !state.offers("fault");
    offer(state, "#inject", "fault");
    setOptions(kind, state.controls?.faults.map((fault) => [fault, inWords(fault)]) ?? []);
  };
}

function replayControls(state: State, link: Link): Show {
  const [slider, speed] = [find<HTMLInputElement>("#seek"), find<HTMLSelectElement>("#speed")];
  // The slider stays where the operator put it until the replay next reports.
  let [held, seeking] = [false, false];
  let beforeSeek: Message<"replay"> | undefined;
  const steer = link.steering("seek", (obeyed) => {
    seeking = false;
    if (!obeyed) beforeSeek = undefined;
  });
  function seek(): void {
    [seeking, beforeSeek] = [true, state.replay];
    void steer({ burst: slider.valueAsNumber });
  }
  async function step(by: number): Promise<void> {
    if (!state.replay?.paused) await link.command("pause", { paused: true });
    slider.stepUp(by);
    seek();
  }
  slider.oninput = seek;
  slider.onpointerdown = () => (held = true);
  for (const end of ["pointerup", "pointercancel"]) window.addEventListener(end, () => (held = false));
  find("#back").onclick = () => step(-1);
  find("#forward").onclick = () => step(1);
  find("#pause").onclick = () => link.command("pause", { paused: !state.replay?.paused });
  speed.onchange = () => link.command("speed", { speed: speed.value === "max" ? "max" : Number(speed.value) });
  let shownSpeed: number | "max" | undefined;
  return () => {
    const { replay } = state;
    find("#replay-card").hidden = !replay;
    if (!replay) return;
    for (const selector of ["#seek", "#back", "#forward"]) offer(state, selector, "seek");
    offer(state, "#pause", "pause");
    offer(state, "#speed", "speed");
    setText("#replay-name", replay.name);
    setText("#pause", replay.paused ? "Play" : "Pause");
    find("#pause").classList.toggle("primary", replay.paused);
    slider.max = String(replay.bursts - 1);
    if (!held && !seeking && replay !== beforeSeek) slider.value = String(replay.burst);
    setText("#replay-place", `Burst ${replay.burst} (0 to ${replay.bursts - 1})${replay.loop ? ", in a loop" : ""}`);
    if (replay.speed === shownSpeed) return;
    shownSpeed = replay.speed;
    const speeds = [...new Set([...SPEEDS, replay.speed === "max" ? 1 : replay.speed])].sort((a, b) => a - b);
    setOptions(speed, [...speeds.map((times) => [String(times), `${times} ×`] as const), ["max", "Max"]]);
    speed.value = String(replay.speed);
  };
}

function campaignTask({ state, point, setting }: Message<"campaign">): string {
  const where = point ? `${point.name}, at ${place(point.position)}` : "the next point";
  const tasks = {
    waiting: `Put the receiver on ${where}.`,
    moving: `Moving to ${where}.`,
    measuring: `Measuring ${where}${setting ? `, with ${setting}` : ""}.`,
    done: "Finished.",
    stopped: "Stopped. Run the same command again to resume.",
  };
  return tasks[state];
}

function campaignControls(state: State, link: Link): Show {
  find("#next").onclick = () => link.command("next", {});
  return () => {
    const { campaign } = state;
    find("#campaign-card").hidden = !campaign;
    if (!campaign) return;
    const { pointsDone, points, burstsDone, bursts, remainingS } = campaign;
    offer(state, "#next", "next", campaign.state === "waiting");
    setText("#campaign-name", campaign.name);
    setText("#campaign-task", campaignTask(campaign));
    Object.assign(find("#campaign-progress"), { max: Math.max(1, bursts), value: burstsDone });
    const left = remainingS ? ` · ${duration(remainingS)} left` : "";
    setText("#campaign-count", `${pointsDone} of ${points} points · ${burstsDone} of ${bursts} bursts${left}`);
  };
}

/** Wires the buttons, and returns the function that brings them up to date. */
export function createControls(state: State, link: Link): Show {
  const shows = [benchControls, replayControls, campaignControls].map((create) => create(state, link));
  return () => {
    for (const show of shows) show();
  };
}
