import { find } from "./dom.js";
import type { State } from "./state.js";

const BUTTONS: Readonly<Record<string, string>> = {
  r: "#record",
  p: "#pause",
  ",": "#back",
  ".": "#forward",
  n: "#next",
  t: "#theme",
  "?": "#help",
};

/** A key presses a button that is on show. No key starts the transmitter. */
export function bindKeys(state: State): void {
  find("#help").onclick = () => find<HTMLDialogElement>("#keys").showModal();
  document.addEventListener("keydown", (event) => {
    const typing = event.target instanceof Element && event.target.matches('select, input:not([type="range"])');
    if (typing || event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    const key = event.key.toLowerCase();
    if (event.repeat && key !== "," && key !== ".") return;
    if (key === "m") find("#above .handle").focus();
    if (key === "escape") find("#dismiss").click();
    const selector = key === "s" && !state.stopped ? "#run" : BUTTONS[key];
    if (selector && find(selector).offsetParent) find(selector).click();
  });
}
