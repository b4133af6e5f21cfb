import { BeamControl } from "./beam.js";
import { createControls } from "./controls.js";
import { find, setText } from "./dom.js";
import { bindKeys } from "./keys.js";
import { Link } from "./link.js";
import { createCloseUp } from "./plots/closeup.js";
import { createRoom } from "./plots/room.js";
import { drawSignals } from "./plots/signals.js";
import { drawTrends } from "./plots/trends.js";
import { showReadouts } from "./readouts.js";
import { SimulatedReceiver } from "./receiver.js";
import { State } from "./state.js";
import { followTheme, readTheme } from "./theme.js";

/** Drawing takes at most about a quarter of a core, since the browser often shares a computer with the estimator. */
const REST = { leastMs: 40, timesTheDrawing: 3 };

const state = new State();
const link = new Link(state, redraw);
const receiver = new SimulatedReceiver(state, link);
const beam = new BeamControl(state, link, redraw);
const showControls = createControls(state, link);
const plots = [
  createRoom("#above", receiver, beam, redraw),
  createRoom("#side", receiver, beam, redraw),
  createCloseUp(),
  drawSignals,
  drawTrends,
];
const login = find<HTMLDialogElement>("#login");

let drawing = false;
let outdated = false;

function redraw(): void {
  outdated = true;
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    const startMs = performance.now();
    outdated = false;
    try {
      draw();
    } finally {
      const restMs = Math.max(REST.leastMs, REST.timesTheDrawing * (performance.now() - startMs));
      setTimeout(rested, Math.min(restMs, 500));
    }
  });
}

function rested(): void {
  drawing = false;
  if (outdated) redraw();
}

function draw(): void {
  state.nowMs = performance.now();
  showReadouts(state, redraw);
  showControls();
  beam.show();
  const theme = readTheme();
  for (const plot of plots) plot(state, theme);
  if (state.link === "locked" && !login.open) {
    setText("#login-text", link.token ? "That token is wrong." : "It is the --token that rislab was started with.");
    login.showModal();
  }
}

/** A link may carry the token after "#", which a browser never sends. It is then taken out of the address bar. */
function tokenInAddress(): string | undefined {
  const token = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (token) history.replaceState(null, "", location.pathname);
  return token?.replace(/[^!-~]/g, "") || undefined;
}

find("#login-form").onsubmit = () => link.connect(find<HTMLInputElement>("#token").value);
find("#dismiss").onclick = () => {
  state.alert = undefined;
  redraw();
};
find("#pattern-panel").onchange = redraw;
bindKeys(state);
followTheme(redraw);
new ResizeObserver(redraw).observe(find("#plots"));
void document.fonts.ready.then(redraw);
// A fix grows old when nothing arrives.
setInterval(redraw, 1000);
link.connect(tokenInAddress());
