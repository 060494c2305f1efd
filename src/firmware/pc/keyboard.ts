/** INT 09h and INT 16h. */
import { MILLISECOND } from "../../core/clock.ts";
import { Flag } from "../../cpus/x86/interface.ts";
import type { BiosCall, Functions } from "./call.ts";
import { DataArray } from "./data-area.ts";
import type { PcHardware } from "./hardware.ts";
import { asOldKeyboard, EXTENDED, isKeypad, isLetter, keyCode, keypadDigit, Modifier, Scan } from "./key-codes.ts";
import { DATA_AREA } from "./layout.ts";
import { Vector } from "./rom.ts";
import type { Waiting } from "./waiting.ts";

/** `shiftState`. A lock's bit, moved up by 8, says that its key is down. */
enum Shift {
  RightShift = 1 << 0,
  LeftShift = 1 << 1,
  Control = 1 << 2,
  Alt = 1 << 3,
  ScrollLock = 1 << 4,
  NumLock = 1 << 5,
  CapsLock = 1 << 6,
  Insert = 1 << 7,
  LeftControl = 1 << 8,
  LeftAlt = 1 << 9,
}

/** `keyboardMode`. */
enum Mode {
  AfterE1 = 1 << 0,
  AfterE0 = 1 << 1,
  RightControl = 1 << 2,
  RightAlt = 1 << 3,
  Enhanced = 1 << 4,
}

const RELEASED = 0x80;
const PAUSE_PREFIX = 0xe1;
const ENHANCED_KEYBOARD_ID = 0x41ab;
/** Functions 0Ah and 10h to 12h. */
const SUPPORTED_FUNCTIONS = 0x30;
const LOCKS: Partial<Record<Scan, Shift>> = {
  [Scan.CapsLock]: Shift.CapsLock,
  [Scan.NumLock]: Shift.NumLock,
  [Scan.ScrollLock]: Shift.ScrollLock,
};

const WAIT_INTERVAL = 10 * MILLISECOND;
/** A program that asks for a key this often, with next to nothing in between, is idle, and may as well sleep. */
const IDLE = { polls: 32, instructionsApart: 1000, sleep: 10 * MILLISECOND };

function withBits(value: number, mask: number, set: boolean): number {
  return set ? value | mask : value & ~mask;
}

export class KeyboardServices {
  /** Part of the BIOS's state. */
  readonly state = { emptyPolls: 0, lastPoll: 0 };

  readonly functions: Functions = {
    0x00: (call) => this.read(call, asOldKeyboard),
    0x01: (call) => this.poll(call, asOldKeyboard),
    0x02: ({ regs, bda }) => (regs.al = bda.shiftState & 0xff),
    // The keyboard repeats keys when the host does.
    0x03: () => {},
    0x05: (call) => (call.regs.al = enqueue(call, call.regs.cx) ? 0 : 1),
    0x09: ({ regs }) => (regs.al = SUPPORTED_FUNCTIONS),
    0x0a: ({ regs }) => (regs.bx = ENHANCED_KEYBOARD_ID),
    0x10: (call) => this.read(call, (code) => code),
    0x11: (call) => this.poll(call, (code) => code),
    0x12: ({ regs, bda }) =>
      (regs.ax = (bda.shiftState & 0x73ff) | ((bda.keyboardMode & (Mode.RightControl | Mode.RightAlt)) << 8)),
  };

  constructor(
    private readonly hardware: PcHardware,
    private readonly waiting: Waiting,
  ) {}

  initialise({ bda }: BiosCall): void {
    bda.keyHead = bda.keyTail = bda.keyBufferStart = DataArray.KeyBuffer;
    bda.keyBufferEnd = DataArray.KeyBufferEnd;
    bda.keyboardMode = Mode.Enhanced;
  }

  /** Takes the byte from the keyboard that is in AL. */
  interrupt(call: BiosCall): void {
    const { regs, bda } = call;
    const mode = bda.keyboardMode;
    const scan = regs.al & ~RELEASED;
    bda.keyboardMode = mode & ~(Mode.AfterE0 | Mode.AfterE1);
    if (regs.al === EXTENDED) bda.keyboardMode |= Mode.AfterE0;
    else if (regs.al === PAUSE_PREFIX || (mode & Mode.AfterE1 && scan === Scan.Control))
      bda.keyboardMode |= Mode.AfterE1;
    else if (!(mode & Mode.AfterE1)) this.key(call, scan, (mode & Mode.AfterE0) !== 0, !(regs.al & RELEASED));
  }

  private key(call: BiosCall, scan: Scan, extended: boolean, down: boolean): void {
    const { bda } = call;
    const lock = extended ? undefined : LOCKS[scan];
    if (scan === Scan.LeftShift || scan === Scan.RightShift) {
      // The keyboard wraps some keys in extended shift codes, which no finger caused.
      const bit = extended ? 0 : scan === Scan.LeftShift ? Shift.LeftShift : Shift.RightShift;
      bda.shiftState = withBits(bda.shiftState, bit, down);
    } else if (scan === Scan.Control || scan === Scan.Alt) {
      pairedKey(call, scan === Scan.Alt ? 1 : 0, extended, down);
    } else if (lock) {
      if (down && !(bda.shiftState & (lock << 8))) bda.shiftState ^= lock;
      bda.shiftState = withBits(bda.shiftState, lock << 8, down);
      bda.keyboardLeds = (bda.shiftState >> 4) & 7;
    } else if (down) {
      this.press(call, scan, extended);
    }
  }

  private press(call: BiosCall, scan: Scan, extended: boolean): void {
    const { bda } = call;
    const state = bda.shiftState;
    const digit = extended ? undefined : keypadDigit(scan);
    if (scan === Scan.Delete && state & Shift.Control && state & Shift.Alt) {
      this.hardware.power.reboot();
    } else if (extended && scan === Scan.ScrollLock) {
      bda.breakPressed = 0x80;
      bda.keyHead = bda.keyTail;
      enqueue(call, 0);
      call.thenInterrupt(Vector.Break);
    } else if (extended && scan === Scan.PrintScreen) {
      call.thenInterrupt(Vector.PrintScreen);
    } else if (state & Shift.Alt && digit !== undefined) {
      bda.altNumber = bda.altNumber * 10 + digit;
    } else {
      const code = keyCode(scan, extended, modifierFor(scan, state));
      if (asOldKeyboard(code) === Scan.Insert << 8) bda.shiftState ^= Shift.Insert;
      if (code !== 0) enqueue(call, code);
    }
  }

  private read(call: BiosCall, convert: (code: number) => number | undefined): void {
    const code = this.peek(call, convert);
    if (code === undefined) {
      this.waiting.retry(call, WAIT_INTERVAL);
    } else {
      this.waiting.done();
      call.regs.ax = code;
      call.bda.keyHead = nextSlot(call, call.bda.keyHead);
    }
  }

  private poll(call: BiosCall, convert: (code: number) => number | undefined): void {
    const { state } = this;
    const code = this.peek(call, convert);
    const busy = code !== undefined || call.cpu.instructions - state.lastPoll > IDLE.instructionsApart;
    state.lastPoll = call.cpu.instructions;
    state.emptyPolls = busy ? 0 : (state.emptyPolls + 1) % IDLE.polls;
    if (state.emptyPolls === IDLE.polls - 1) {
      this.waiting.retry(call, IDLE.sleep);
      return;
    }
    if (state.emptyPolls === 0) this.waiting.done();
    if (code !== undefined) call.regs.ax = code;
    call.returnFlag(Flag.ZF, code === undefined);
  }

  private peek(call: BiosCall, convert: (code: number) => number | undefined): number | undefined {
    const { bda, memory } = call;
    // The guest may have put the head where it never meets the tail.
    for (let tries = 0; bda.keyHead !== bda.keyTail && tries < 256; tries++) {
      const code = convert(memory.read(DATA_AREA + bda.keyHead, 2));
      if (code !== undefined) return code;
      bda.keyHead = nextSlot(call, bda.keyHead);
    }
    this.hardware.terminal.keyWanted();
    return undefined;
  }
}

/** Control (0) and Alt (1) have a bit for each of their two keys, and one for either. */
function pairedKey(call: BiosCall, which: number, right: boolean, down: boolean): void {
  const { bda } = call;
  if (right) bda.keyboardMode = withBits(bda.keyboardMode, Mode.RightControl << which, down);
  else bda.shiftState = withBits(bda.shiftState, Shift.LeftControl << which, down);
  const held = (bda.keyboardMode & (Mode.RightControl << which)) | (bda.shiftState & (Shift.LeftControl << which));
  bda.shiftState = withBits(bda.shiftState, Shift.Control << which, held !== 0);
  if (bda.shiftState & Shift.Alt || bda.altNumber === 0) return;
  enqueue(call, bda.altNumber);
  bda.altNumber = 0;
}

function modifierFor(scan: Scan, state: number): Modifier {
  if (state & Shift.Alt) return Modifier.Alt;
  if (state & Shift.Control) return Modifier.Control;
  const lock = isLetter(scan) ? Shift.CapsLock : isKeypad(scan) ? Shift.NumLock : 0;
  const shifted = (state & (Shift.LeftShift | Shift.RightShift)) !== 0;
  return shifted === ((state & lock) !== 0) ? Modifier.None : Modifier.Shift;
}

function nextSlot({ bda }: BiosCall, slot: number): number {
  return slot + 2 < bda.keyBufferEnd ? slot + 2 : bda.keyBufferStart;
}

function enqueue(call: BiosCall, code: number): boolean {
  const { bda, memory } = call;
  const tail = nextSlot(call, bda.keyTail);
  if (tail === bda.keyHead) return false;
  memory.write(DATA_AREA + bda.keyTail, 2, code);
  bda.keyTail = tail;
  return true;
}
