import type { ITheme } from "@xterm/xterm";

const system = matchMedia("(prefers-color-scheme: dark)");
const listeners: ((colours: ITheme) => void)[] = [];
let dark = false;

/** Each run has another port, and so other local storage, but a host's cookies are the same for all its ports. */
const COOKIE = "gxemul-ts-theme";
const YEAR_SECONDS = 365 * 24 * 3600;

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

system.onchange = applyChoice;
applyChoice();

export function toggleTheme(): void {
  setDark(!dark);
  // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store cannot be read before the first paint.
  document.cookie = `${COOKIE}=${dark ? "dark" : "light"}; Path=/; Max-Age=${YEAR_SECONDS}; SameSite=Strict`;
}

/** `listener` gets a terminal's colours now, and again whenever they change. */
export function followTheme(listener: (colours: ITheme) => void): void {
  listeners.push(listener);
  listener(dark ? DARK : LIGHT);
}

function applyChoice(): void {
  const chose = (theme: string): boolean => document.cookie.split("; ").includes(`${COOKIE}=${theme}`);
  setDark(chose("dark") || (system.matches && !chose("light")));
}

function setDark(wanted: boolean): void {
  dark = wanted;
  document.documentElement.style.colorScheme = dark ? "dark" : "light";
  for (const listener of listeners) listener(dark ? DARK : LIGHT);
}
