import type { ControlName, ControlRequest } from "../feed/controls.js";
import { remembered } from "./dom.js";
import type { LinkState, State } from "./state.js";

const GOING_AWAY = 1001;
const RETRY_MS = { first: 250, longest: 3000 };
/** The daemon sends something at least every four seconds. Ticks, unlike a clock, stand still while a tablet sleeps. */
const SILENT_SECONDS = 12;
const STEERING_PAUSE_MS = 50;

/** The connection to the daemon. It resumes by itself where it broke off. */
export class Link {
  token = remembered("sessionStorage", "token");
  private socket?: WebSocket;
  private retryMs = RETRY_MS.first;
  private silentSeconds = 0;

  constructor(
    private readonly state: State,
    private readonly changed: () => void,
  ) {
    setInterval(() => {
      if (this.socket && ++this.silentSeconds > SILENT_SECONDS) void this.lose("lost");
    }, 1000);
    // A hidden page should not make the daemon compute diagnostics.
    document.addEventListener("visibilitychange", () => {
      if (this.socket?.readyState !== WebSocket.OPEN) return;
      this.socket.send(JSON.stringify({ type: "subscribe", diagnostics: !document.hidden }));
    });
  }

  connect(token = this.token): void {
    this.token = token && remembered("sessionStorage", "token", token);
    const { state } = this;
    if (state.link === "locked") state.link = "connecting";
    const url = new URL("feed", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    url.search = String(new URLSearchParams({ since: String(state.seq), diagnostics: String(!document.hidden) }));
    if (state.hello) url.searchParams.set("session", state.hello.session);
    if (token) url.searchParams.set("token", token);
    this.silentSeconds = 0;
    this.socket = new WebSocket(url);
    this.socket.onclose = ({ code }) => this.lose(code === GOING_AWAY ? "ended" : "lost");
    this.socket.onmessage = ({ data }) => {
      this.silentSeconds = 0;
      this.retryMs = RETRY_MS.first;
      state.receive(JSON.parse(data), performance.now());
      this.changed();
    };
  }

  /** Resolves to the daemon's answer. A refusal is shown to the operator, and gives undefined. */
  async command<Name extends ControlName>(name: Name, request: ControlRequest<Name>) {
    const answer: { ok: boolean; error?: string; message?: string } = await this.fetch(name, {
      method: "POST",
      body: JSON.stringify(request),
    })
      .then((response) => response.json())
      .catch(() => ({ ok: false, error: `rislab did not answer, so "${name}" may not have happened.` }));
    if (!answer.ok) this.state.alert = { level: "fault", text: answer.error ?? "" };
    this.changed();
    return answer.ok ? answer : undefined;
  }

  /** For dragging: one request at a time, and only the newest value waits. `settled` runs when none is left. */
  steering<Name extends ControlName>(name: Name, settled: (obeyed: boolean) => void) {
    let waiting: ControlRequest<Name> | undefined;
    let busy = false;
    return async (request: ControlRequest<Name>): Promise<void> => {
      waiting = request;
      if (busy) return;
      busy = true;
      let obeyed = false;
      while (waiting) {
        const sent = this.command(name, waiting);
        waiting = undefined;
        await new Promise((resolve) => setTimeout(resolve, STEERING_PAUSE_MS));
        obeyed = (await sent) !== undefined;
      }
      busy = false;
      settled(obeyed);
      this.changed();
    };
  }

  private fetch(name: string, options: RequestInit): Promise<Response> {
    return fetch(`api/${name}`, { ...options, headers: this.token ? { Authorization: `Bearer ${this.token}` } : {} });
  }

  private async lose(how: LinkState): Promise<void> {
    const { state, socket } = this;
    if (socket) {
      socket.onclose = socket.onmessage = null;
      socket.close();
    }
    this.socket = undefined;
    if (state.link === "live") {
      state.link = how;
      state.nowMs = performance.now();
      state.note("fault", how === "ended" ? "rislab has stopped." : "Connection lost.");
      this.changed();
    } else {
      // A WebSocket does not tell a page why it was refused.
      const response = await this.fetch("health", { signal: AbortSignal.timeout(5000) }).catch(() => undefined);
      if (response?.status === 401) state.link = "locked";
      else if (state.link === "connecting") state.link = "lost";
      this.changed();
      if (state.link === "locked") return;
    }
    setTimeout(() => this.connect(), this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, RETRY_MS.longest);
  }
}
