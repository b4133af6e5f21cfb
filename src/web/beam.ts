import type { Vec3 } from "../model/geometry.js";
import { find, setText } from "./dom.js";
import { fixed } from "./format.js";
import type { Link } from "./link.js";
import type { State } from "./state.js";

/** Aiming the panel by hand. A click on the room aims only after the operator has asked for that, since it transmits. */
export class BeamControl {
  private picking = false;

  constructor(
    private readonly state: State,
    private readonly link: Link,
    redraw: () => void,
  ) {
    find("#aim-click").onclick = () => {
      this.picking = !this.picking;
      if (this.picking) find("#above").scrollIntoView({ block: "nearest" });
      redraw();
    };
    find("#aim-receiver").onclick = () => this.aim();
    find("#locate").onclick = () => link.command("start", {});
    for (const end of ["#locate", "#run"]) find(end).addEventListener("click", () => (this.picking = false));
  }

  /** Whether a click on the room aims. */
  get takesClicks(): boolean {
    return this.picking && this.state.link === "live" && this.state.offers("aim");
  }

  /** @param position the chosen receiver's, as tracked, if absent */
  aim(position?: Vec3): void {
    void this.link.command("aim", { position, receiver: this.state.trail.name });
  }

  show(): void {
    const { beam, link, trail } = this.state;
    find("#beam-card").hidden = !this.state.offers("aim");
    for (const button of find("#beam-card").querySelectorAll("button")) button.disabled = link !== "live";
    find<HTMLButtonElement>("#aim-receiver").disabled ||= trail.positions.length === 0;
    find("#aim-click").setAttribute("aria-pressed", String(this.takesClicks));
    for (const part of ["#gain-note", "#locate"]) find(part).hidden = !beam?.position;
    const gainDb = beam?.position && beam.gainDb;
    setText("#gain", gainDb === undefined ? "" : `${gainDb > 0 ? "+" : ""}${fixed(gainDb, 1)} dB against all off`);
  }
}
