import type { Message } from "../feed/messages.js";
import { inWords, place } from "./format.js";
import { type Fix, Trail } from "./trail.js";

export type Panel = NonNullable<Message<"hello">["geometry"]["panels"]>[number];
export type Level = Message<"health">["board"]["state"];
export type LinkState = "connecting" | "live" | "lost" | "ended" | "locked";

export interface LogEntry {
  /** On the wall clock of the daemon's computer. */
  readonly timeS: number;
  readonly level: Level;
  readonly text: string;
  /** Neighbours of one kind are folded into one entry. */
  readonly kind: string;
  readonly times: number;
}

export const PARTS = ["board", "radio", "sync"] as const;
const MOST_EVENTS = 100;

/** All that the console knows of the bench. It touches no page and reads no clock. */
export class State {
  link: LinkState = "connecting";
  hello?: Message<"hello">;
  /** The last number of the stream that was received. */
  seq = 0;
  /** The browser's time, as last told. */
  nowMs = 0;
  /** One for each receiver. */
  trails = [new Trail()];
  /** The receiver that the readouts and the small plots are about. */
  trail = this.trails[0];
  health?: Message<"health">;
  replay?: Message<"replay">;
  campaign?: Message<"campaign">;
  controls?: Message<"controls">;
  beam?: Message<"beam">;
  /** Newest first. It is replaced, never changed in place. */
  events: readonly LogEntry[] = [];
  /** Shown until the operator dismisses it. */
  alert?: { readonly level: Level; readonly text: string };
  private greetedMs = 0;
  /** The last time at which no fixes were to be expected. */
  private idleMs = 0;
  /** The number of the message that told of the newest fault. */
  private faultSeq = 0;

  get panels(): readonly Panel[] {
    const geometry = this.hello?.geometry;
    return geometry ? (geometry.panels ?? [{ name: "", ...geometry.ris }]) : [];
  }

  /** A radio that is not timed counts each burst's delays from its own arrival, so the bias means nothing. */
  get hasClockBias(): boolean {
    return this.hello?.timed === true;
  }

  /** The bench neither locates nor holds a beam. */
  get stopped(): boolean {
    return this.health?.running === false && !this.beam?.position;
  }

  get expectsFixes(): boolean {
    const { link, replay, health, campaign, beam } = this;
    if (link !== "live" || beam?.position || (campaign && campaign.state !== "measuring")) return false;
    return replay ? !replay.paused : health?.running !== false;
  }

  offers(control: string): boolean {
    return this.controls?.controls.includes(control) ?? false;
  }

  /** Whether a receiver's newest fix may be shown as where it is now. A replay's is its burst's, however long that stays. */
  isCurrent({ fix, heardMs, patienceMs }: Trail): boolean {
    if (!fix || this.link !== "live") return false;
    if (this.replay?.paused) return true;
    const recent = heardMs !== undefined && this.nowMs - heardMs <= patienceMs;
    return recent && this.expectsFixes && fix.seq > this.faultSeq;
  }

  /** For how long fixes have been due and not come, once that is too long. */
  stalledMs({ heardMs = 0, patienceMs }: Trail): number | undefined {
    const silentMs = this.nowMs - Math.max(heardMs, this.idleMs, this.greetedMs);
    return this.expectsFixes && silentMs > patienceMs ? silentMs : undefined;
  }

  /** @param timeS now, by default. A fix's own time will not do: it may be a simulator's or a capture's. */
  note(level: Level, text: string, { timeS = this.wallS(), kind = text } = {}): void {
    // Receivers take turns, so one's last entry may lie behind the others'.
    const repeated = this.events.slice(0, this.trails.length).find((entry) => entry.kind === kind);
    const entry = { timeS, level, text, kind, times: (repeated?.times ?? 0) + 1 };
    const others = this.events.filter((other) => other !== repeated);
    this.events = [entry, ...others].sort((a, b) => b.timeS - a.timeS).slice(0, MOST_EVENTS);
  }

  receive(message: Message, nowMs: number): void {
    this.nowMs = nowMs;
    if (!this.expectsFixes) this.idleMs = nowMs;
    this.link = "live";
    if (!["hello", "heartbeat", "diagnostics"].includes(message.type)) this.seq = message.seq;
    const isNews = message.seq > (this.hello?.seq ?? 0);
    switch (message.type) {
      case "hello":
        this.greet(message);
        break;
      case "fix":
        this.addFix(message, isNews);
        break;
      case "track":
        this.trailOf(message).addTrack(message);
        break;
      case "diagnostics":
        this.trailOf(message).diagnostics = message;
        break;
      case "health":
        this.noteChanges(message);
        this.health = message;
        break;
      case "notice": {
        const level = message.level === "warning" ? "waiting" : "ok";
        this.note(level, message.text, { timeS: message.timeS });
        if (isNews && message.level === "warning") this.alert = { level, text: message.text };
        break;
      }
      case "beam":
        if (message.position)
          this.note("off", `Beam aimed at ${place(message.position)}.`, { timeS: message.timeS, kind: "beam" });
        this.beam = message;
        break;
      case "replay":
      case "campaign":
      case "controls":
        Object.assign(this, { [message.type]: message });
    }
  }

  private wallS(): number {
    return (this.hello?.timeS ?? 0) + (this.nowMs - this.greetedMs) / 1000;
  }

  private trailOf({ receiver }: { readonly receiver?: string }): Trail {
    return this.trails.find(({ name }) => name === receiver) ?? this.trails[0];
  }

  private greet(hello: Message<"hello">): void {
    const before = this.hello;
    this.hello = hello;
    this.greetedMs = this.nowMs;
    if (before?.session === hello.session) {
      for (const trail of this.trails) trail.reconnected();
      this.note("ok", hello.missed ? `Reconnected; ${hello.missed} messages were lost.` : "Reconnected.");
      return;
    }
    this.seq = this.faultSeq = 0;
    this.trails = hello.receivers?.map((name) => new Trail(name)) ?? [new Trail()];
    this.trail = this.trailOf({ receiver: this.trail.name });
    this.health = this.replay = this.campaign = this.controls = this.beam = undefined;
    if (before) this.note("off", "Connected to a new run of rislab.");
  }

  private addFix(fix: Fix, isNews: boolean): void {
    const trail = this.trailOf(fix);
    // A replay numbers the bursts of all receivers in one row.
    const last = this.trails.flatMap(({ fix }) => fix ?? []).sort((a, b) => b.seq - a.seq)[0];
    const sought = last && this.hello?.source === "replay" && fix.burst !== last.burst + 1;
    if (sought || (trail.fix && fix.timeS < trail.fix.timeS)) for (const each of this.trails) each.clear();
    trail.addFix(fix, isNews ? this.nowMs : undefined);
    if (fix.status === "ok") return;
    const whose = this.trails.length > 1 ? ` for ${trail.name}` : "";
    this.note("waiting", `No fix${whose}. ${fix.reason}`, { kind: fix.code + whose });
  }

  private noteChanges(now: Message<"health">): void {
    const before = this.health;
    const note = (level: Level, text: string) => this.note(level, text, { timeS: now.timeS });
    for (const part of PARTS) {
      const [was, is] = [before?.[part].state, now[part].state];
      if (is === "fault" && was !== "fault") {
        note("fault", `${inWords(part)} fault. ${now[part].detail}`);
        this.faultSeq = now.seq;
      }
      if (is === "ok" && was === "fault") note("ok", `${inWords(part)} recovered.`);
    }
    if (!before) return;
    // A fault that was mended at once shows only in its count.
    if (PARTS.every((part) => now[part].state !== "fault")) {
      for (const [kind, count] of Object.entries(now.faults)) {
        if (count > (before.faults[kind] ?? 0)) note("waiting", `Fault: ${inWords(kind).toLowerCase()}.`);
      }
    }
    if (now.running !== before.running && !this.replay) note("off", now.running ? "Started." : "Stopped.");
    if (now.recording?.name !== before.recording?.name) {
      if (before.recording) note("off", `Recording of ${before.recording.name} ended.`);
      if (now.recording) note("off", `Recording to ${now.recording.name}.`);
    }
  }
}
