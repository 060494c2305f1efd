import type { ITheme } from "@xterm/xterm";

const system = matchMedia("(prefers-color-scheme: dark)");
const listeners: ((colours: ITheme) => void)[] = [];
let dark = system.matches;

/** The backgrounds and foregrounds are the style sheet's `--card` and `--text`. */
const DARK: ITheme = {
  background: "#161a23",
  foreground: "#dfe4ee",
  cursor: "#6ea2ff",
  selectionBackground: "#33415e",
};
const LIGHT: ITheme = {
  background: "#ffffff",
  foreground: "#1b2230",
  cursor: "#2563eb",
  selectionBackground: "#cddcfb",
};

system.onchange = () => setDark(system.matches);

export function toggleTheme(): void {
  setDark(!dark);
}

/** `listener` gets a terminal's colours now, and again whenever they change. */
export function followTheme(listener: (colours: ITheme) => void): void {
  listeners.push(listener);
  listener(dark ? DARK : LIGHT);
}

function setDark(wanted: boolean): void {
  dark = wanted;
  document.documentElement.style.colorScheme = dark ? "dark" : "light";
  for (const listener of listeners) listener(dark ? DARK : LIGHT);
}
