import { find, remembered, setText } from "./dom.js";

const COLOURS = [
  "card",
  "well",
  "edge",
  "grid",
  "rule",
  "muted",
  "ink",
  "estimate",
  "track",
  "direct",
  "reflected",
  "warn",
] as const;
export type Colour = (typeof COLOURS)[number];

/** What a canvas needs to match the style sheet. */
export interface Theme {
  readonly colours: Readonly<Record<Colour, string>>;
  /** In CSS pixels. */
  readonly rem: number;
  readonly fontFamily: string;
}

export function readTheme(): Theme {
  const style = getComputedStyle(document.documentElement);
  const colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  return { colours: colours as Theme["colours"], rem: Number.parseFloat(style.fontSize), fontFamily: style.fontFamily };
}

/** Follows the system's light or dark setting until the operator chooses the other. */
export function followTheme(changed: () => void): void {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = remembered("localStorage", "theme");
  const isDark = () => (chosen ? chosen === "dark" : system.matches);
  function apply(): void {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    setText("#theme", isDark() ? "Light" : "Dark");
    changed();
  }
  system.onchange = apply;
  find("#theme").onclick = () => {
    chosen = remembered("localStorage", "theme", isDark() !== system.matches ? "" : isDark() ? "light" : "dark");
    apply();
  };
  apply();
}
