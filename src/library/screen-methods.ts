import { KeyTranslator } from "../console/keys.ts";
import { screenshot } from "../console/png.ts";
import { UserError } from "../core/errors.ts";
import type { Screen } from "../core/screen.ts";
import type { Guest } from "../session/guest.ts";
import { keysFor } from "../text/us-layout.ts";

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

export function screenMethods({ name, spec, machine }: Guest): ScreenMethods {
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
