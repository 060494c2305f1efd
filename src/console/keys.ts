import { keysFor } from "../text/us-layout.ts";

/** The parts of a browser's `KeyboardEvent` that matter. */
export interface HostKey {
  readonly code: string;
  readonly key: string;
  /** AltGr, or a Mac's Option, took part in choosing the character. */
  readonly composed: boolean;
}

const SHIFTS = ["ShiftLeft", "ShiftRight"];
/** Windows reports AltGr as Control with Alt. */
const COMPOSERS = ["ControlLeft", "AltLeft", "AltRight"];
/** Their effect is already in the characters that the host reports. */
const HOST_ONLY = ["AltGraph", "CapsLock", "Dead", "Process"];

/**
 * Turns the host's keys into a guest's. By default it presses whichever key gives the same character on a US keyboard,
 * so that any host layout types what its keys say. `byPosition` is for a guest that has the host's layout itself.
 */
export class KeyTranslator {
  byPosition = false;
  /** The guest's key that each of the host's is holding down. */
  private readonly held = new Map<string, string>();

  constructor(private readonly send: (code: string, down: boolean) => void) {}

  /** Returns false if the key gives a character that a US keyboard lacks. */
  down({ code, key, composed }: HostKey): boolean {
    const stroke = keysFor(key);
    if (this.byPosition) this.press(code, code);
    else if (stroke) this.pressExactly(code, stroke.code, stroke.shift, composed);
    else if (/^[^ -~]/.test(key)) return false;
    else if (key !== "" && !HOST_ONLY.includes(key)) this.press(code, code);
    return true;
  }

  up(hostCode: string): void {
    const code = this.held.get(hostCode);
    if (this.held.delete(hostCode)) this.send(code as string, false);
  }

  releaseAll(): void {
    for (const hostCode of [...this.held.keys()].reverse()) this.up(hostCode);
  }

  /** Presses keys together, and lets them go. */
  chord(...codes: string[]): void {
    this.releaseAll();
    for (const code of codes) this.press(code, code);
    this.releaseAll();
  }

  /** Returns false if a US keyboard lacks the character. */
  type(character: string): boolean {
    const stroke = keysFor(character);
    if (stroke) this.chord(...(stroke.shift ? ["ShiftLeft"] : []), stroke.code);
    return stroke !== undefined;
  }

  private press(hostCode: string, code: string): void {
    if (code === "") return;
    if (this.held.get(hostCode) !== code) this.up(hostCode);
    this.held.set(hostCode, code);
    this.send(code, true);
  }

  /** For the moment of the press, the guest sees only the modifiers that its own layout needs. */
  private pressExactly(hostCode: string, code: string, shift: boolean, composed: boolean): void {
    const unwanted = [...(shift ? [] : SHIFTS), ...(composed ? COMPOSERS : [])];
    const lifted = unwanted.filter((modifier) => this.held.has(modifier));
    const added = shift && !SHIFTS.some((modifier) => this.held.has(modifier));
    for (const modifier of lifted) this.send(modifier, false);
    if (added) this.send("ShiftLeft", true);
    this.press(hostCode, code);
    if (added) this.send("ShiftLeft", false);
    for (const modifier of lifted) this.send(modifier, true);
  }
}
