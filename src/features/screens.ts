/** Screenshots, the viewer, and where serial ports lead. */
import type { SettingGroup } from "../config/setting.ts";
import type { MachineSpec, RunSpec } from "../config/spec.ts";
import * as v from "../config/values.ts";
import { KeyTranslator } from "../console/keys.ts";
import { screenshot } from "../console/png.ts";
import { parseSerial } from "../console/serial-target.ts";
import { UserError } from "../core/errors.ts";
import type { Screen } from "../core/screen.ts";
import { keysFor } from "../core/us-layout.ts";
import type { Guest } from "../session/guest.ts";
import type { Hooks } from "./feature.ts";

const scale = v.integer("N", -8, 16);
const scaleDown: v.Value<number> = {
  ...scale,
  parse(text) {
    const factor = scale.parse(text);
    if (factor === 0) throw v.mustBe("a factor such as 2 to halve, or -2 to double", text);
    return factor;
  },
};

const serialConnection = v.validated("N=TARGET", (text) => {
  if (!parseSerial(text)) throw v.mustBe("N=stdio, N=null, N=file:PATH or N=tcp:PORT", text);
});

export const settings = {
  title: "Screens and serial ports",
  machine: {
    openViewer: { flag: "X", config: "use_x11", value: v.onOff, help: "Show screens and serial ports in a browser" },
    openTerminals: { flag: "x", value: v.onOff, help: "The same, but add no screen to the machine" },
    /** A machine that can do without a screen has one only when this, a viewer or a screenshot asks for it. */
    screens: { flag: "Z", config: "n_gfx_cards", value: v.integer("N", 0, 8), help: "How many screens" },
    scaleDown: { flag: "Y", config: "x11_scaledown", value: scaleDown, help: "Scale screens down, or up if negative" },
    /** Each is `N=stdio`, `N=null`, `N=file:PATH` or `N=tcp:PORT`. */
    serial: { value: v.listOf(serialConnection), help: "Connect a serial port to stdio, null, file:PATH or tcp:PORT" },
  },
  run: {
    /** The viewer's port, or 0 for any free one. */
    view: { value: { ...v.port, bare: 0 }, help: "Serve the viewer on loopback, and print its address" },
    screenshot: { value: v.path("FILE.png"), help: "Save the screen when the run ends" },
    screenshotEvery: { value: v.seconds, help: "Also save a numbered series, at this interval" },
  },
} as const satisfies SettingGroup;

export async function start(spec: RunSpec): Promise<Hooks | undefined> {
  if (spec.screenshotEvery !== undefined && spec.screenshot === undefined) {
    throw new UserError("--screenshot-every needs a name for its files.\nAdd --screenshot FILE.png.");
  }
  const opened = spec.machines.some(({ openViewer, openTerminals }) => openViewer || openTerminals);
  const screensOf = ({ screens, openViewer }: MachineSpec): number =>
    screens ?? (openViewer || spec.view !== undefined || spec.screenshot !== undefined ? 1 : 0);

  const parts: Hooks[] = [];
  if (spec.machines.some(({ serial }) => serial)) parts.push((await import("./screens/serial.ts")).serialPorts());
  if (spec.screenshot !== undefined) parts.push(await import("./screens/screenshots.ts"));
  const viewer = opened || spec.view !== undefined ? (await import("./screens/viewer.ts")).viewer(opened) : undefined;
  return {
    setup(setup, machine, index) {
      const withScreens = { ...setup, screens: screensOf(machine) };
      return viewer?.setup?.(withScreens, machine, index) ?? withScreens;
    },
    async attach(session) {
      for (const part of [...parts, viewer]) await part?.attach?.(session);
    },
    begin(session) {
      for (const part of parts) part.begin?.(session);
    },
    async finish(session, ending) {
      for (const part of parts) await part.finish?.(session, ending);
    },
  };
}

export interface ScreenMethods {
  /** A screen as it is now, as the bytes of a PNG file. */
  screenshot(screen?: number): Promise<Uint8Array>;
  /** A screen's characters, a line for each row, or undefined if it is not in a text mode. */
  screenText(screen?: number): string | undefined;
  /** Types on the machine's keyboard, as on a US one. The guest takes the keys when it runs. */
  typeKeys(text: string): void;
  /** Presses keys together and releases them. They are named as by `KeyboardEvent.code`: "ControlLeft", "KeyC". */
  pressKeys(...codes: string[]): void;
}

export function methods({ name, spec, machine }: Guest): ScreenMethods {
  const screenAt = (index = 0): Screen => {
    const screen = machine.board.screens[index];
    if (!screen) throw new UserError(`${name} has no screen ${index}.\nAsk for screens in its spec, as "screens: 1".`);
    return screen;
  };
  const keyboard = (): KeyTranslator => {
    if (!machine.board.keyboard) throw new UserError(`${name} has no keyboard.\nUse "type" for its serial console.`);
    return new KeyTranslator((code, down) => machine.input({ kind: "key", code, down }));
  };
  return {
    screenshot: async (index) => screenshot(screenAt(index), spec.scaleDown),
    screenText: (index) => screenAt(index).text(),
    pressKeys: (...codes) => keyboard().chord(...codes),
    typeKeys(text) {
      const keys = keyboard();
      const missing = [...text].find((character) => !keysFor(character));
      if (missing) throw new UserError(`a US keyboard has no ${JSON.stringify(missing)}, so nothing was typed.`);
      for (const character of text) keys.type(character);
    },
  };
}
