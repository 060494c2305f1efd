import { type Clock, MILLISECOND } from "../../core/clock.ts";
import type { Keyboard } from "../../core/input.ts";
import type { SerialPort } from "../../core/serial.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import type { VgaScreen } from "../../devices/video/vga/screen.ts";
import type { BiosTerminal } from "../../firmware/pc/hardware.ts";
import { CP437 } from "../../text/cp437.ts";
import { ScreenCopy } from "./screen-copy.ts";
import { Typist } from "./typist.ts";

const LOOK_INTERVAL = 25 * MILLISECOND;
/** A program that empties the keyboard buffer must come to the end of it, however much input is waiting. */
const KEY_INTERVAL = 2 * MILLISECOND;
/** This many requests for a key, with no look at the serial port between them, take the terminal back from it. */
const POLLS_TO_RECLAIM = 16;

export interface TerminalWiring {
  readonly line: SerialPort;
  readonly screen: VgaScreen;
  readonly keyboard: Keyboard;
  /** Whether the guest has yet to read something from the keyboard. */
  keyboardBusy(): boolean;
}

/**
 * Lets the console stand in for the text screen and the keyboard, until the guest sends something on the first
 * serial port. Text comes from the BIOS as it is written, and from video memory at intervals.
 */
export class PcTerminal implements Stateful, BiosTerminal {
  readonly state;
  /** What the first UART is connected to. */
  readonly serial: SerialPort;
  private readonly copy: ScreenCopy;
  private readonly typist: Typist;

  constructor(
    private readonly clock: Clock,
    private readonly wiring: TerminalWiring,
  ) {
    const { line, keyboard } = wiring;
    this.copy = new ScreenCopy((byte) => line.write(byte));
    this.typist = new Typist(line, keyboard);
    const state = defineState(1, {
      copy: this.copy.state,
      typist: this.typist.state,
      /** It is set for as long as the screen has the terminal. */
      look: clock.timer(() => this.look()),
      onScreen: true as boolean,
      /** The guest draws for itself, and has not asked the BIOS for a key since. */
      bypassesBios: false as boolean,
      settled: true as boolean,
      keyPolls: 0,
      nextKeyAt: 0,
    });
    this.state = state;
    this.serial = {
      write: (byte) => {
        if (state.onScreen) this.yieldToSerial();
        state.keyPolls = 0;
        line.write(byte);
      },
      get available() {
        state.keyPolls = 0;
        return line.available;
      },
      read: () => line.read(),
      onInput: (listener) => line.onInput(listener),
    };
  }

  reset(): void {
    this.state.look.at(this.clock.now() + LOOK_INTERVAL);
  }

  refresh(): void {
    const text = this.state.onScreen && this.wiring.screen.textCells();
    if (text) this.copy.update(text);
  }

  wrote(row: number, column: number, cell: number): void {
    this.state.settled = false;
    if (this.state.onScreen) this.copy.put(row, column, cell);
  }

  moved(row: number, column: number): void {
    if (this.state.onScreen) this.copy.moveTo(row, column);
  }

  scrolled(lines: number): void {
    if (this.state.onScreen) this.copy.scroll(lines);
  }

  print(character: number): void {
    const control = String.fromCharCode(character);
    if (this.state.onScreen) this.copy.send("\x07\b\n\r".includes(control) ? control : CP437[character]);
  }

  keyWanted(): void {
    const { state } = this;
    state.bypassesBios = false;
    if (state.onScreen) this.type();
    else if (++state.keyPolls >= POLLS_TO_RECLAIM) this.reclaim();
  }

  private type(): void {
    const now = this.clock.now();
    if (now < this.state.nextKeyAt || this.wiring.keyboardBusy()) return;
    this.state.nextKeyAt = now + KEY_INTERVAL;
    this.typist.typeNext();
  }

  private look(): void {
    const { state, copy } = this;
    const text = this.wiring.screen.textCells();
    const changed = text !== undefined && copy.update(text);
    if (state.bypassesBios) this.type();
    if (changed || !text) state.bypassesBios = true;
    // Programs move the cursor about as they write, so it is followed only once they have stopped.
    if (text && text.cursor >= 0 && state.settled && !changed) {
      copy.moveTo(Math.floor(text.cursor / text.columns), text.cursor % text.columns);
    }
    if (state.settled) copy.highlight(false);
    state.settled = !changed;
    state.look.at(this.clock.now() + LOOK_INTERVAL);
  }

  private yieldToSerial(): void {
    this.copy.highlight(false);
    this.state.onScreen = false;
    this.state.look.cancel();
  }

  private reclaim(): void {
    const text = this.wiring.screen.textCells();
    if (text) this.copy.adopt(text);
    this.state.onScreen = true;
    this.reset();
  }
}

/** For when a viewer shows the screen and has the keyboard. */
export const noTerminal: BiosTerminal = {
  refresh() {},
  wrote() {},
  moved() {},
  scrolled() {},
  print() {},
  keyWanted() {},
};
