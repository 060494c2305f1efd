import { bits } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import { type Clock, SECOND } from "../../core/clock.ts";
import { type Device, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { Ram } from "../../core/memory.ts";
import { defineState } from "../../core/state.ts";
import { primeCellId } from "../primecell.ts";
import { wordArray } from "../registers.ts";
import {
  type DirectFormat,
  directColour,
  type IndexedFormat,
  RGB565,
  swapRedAndBlue,
  XRGB1555,
  XRGB8888,
} from "./pixel-format.ts";
import { Scanout, type VideoMode } from "./scanout.ts";

enum Control {
  LcdEn = 0x001,
  BGR = 0x100,
  BEBO = 0x200,
  BEPO = 0x400,
  LcdPwr = 0x800,
}

enum Interrupt {
  LNBU = 0x04,
  Vcomp = 0x08,
  All = 0x1e,
}

/** How the Versatile board wires 16-bit pixels to its panel: the low bits of its SYS_CLCD register. */
export enum ClcdWiring {
  Rgb888,
  Rgb5551,
  Rgb565,
  Bgr565,
}

const PALETTE = 0x200;
const PALETTE_WORDS = 128;
const FRAME_TIME = SECOND / 60;
const NO_SIGNAL = { width: 640, height: 480 };

/**
 * ARM PrimeCell PL110 colour LCD controller (DDI 0161), driving one TFT panel. It is the Versatile's variant,
 * in which LCDControl and LCDIMSC have changed places.
 */
export class Pl110 implements Device {
  readonly state = defineState(1, {
    timing: new Uint32Array(4),
    bases: new Uint32Array(2),
    palette: new Uint32Array(PALETTE_WORDS),
    control: 0,
    mask: 0,
    raised: 0,
    wiring: ClcdWiring.Rgb888 as ClcdWiring,
    frameEnd: this.clock.timer(() => this.endFrame()),
  });

  readonly registers = registers32(0x1000, {
    ...wordArray(0x00, "LCDTiming", this.state.timing),
    ...wordArray(0x10, "LCDBASE", this.state.bases),
    0x18: { name: "LCDControl", read: () => this.state.control, write: (control) => this.update({ control }) },
    0x1c: {
      name: "LCDIMSC",
      read: () => this.state.mask,
      write: (mask) => this.update({ mask: mask & Interrupt.All }),
    },
    0x20: { name: "LCDRIS", read: () => this.state.raised },
    0x24: { name: "LCDMIS", read: () => this.state.raised & this.state.mask },
    0x28: { name: "LCDICR", write: (value) => this.update({ raised: this.state.raised & ~value }) },
    0x2c: { name: "LCDUPCURR", read: () => this.state.bases[0] },
    0x30: { name: "LCDLPCURR", read: () => this.state.bases[1] },
    ...wordArray(PALETTE, "LCDPalette", this.state.palette),
    ...primeCellId(0x0004_1110),
  });

  readonly screen = new Scanout(() => this.mode());

  /** @param bus Where it fetches pixels from. */
  constructor(
    private readonly bus: Bus,
    private readonly clock: Clock,
    private readonly irq: InterruptLine,
  ) {}

  setWiring(wiring: ClcdWiring): void {
    this.state.wiring = wiring;
  }

  restored(): void {
    this.screen.invalidate();
  }

  private endFrame(): void {
    this.update({ raised: this.state.raised | Interrupt.LNBU | Interrupt.Vcomp });
  }

  /** A frame's end matters only while it has something to raise, so a guest that ignores it can sleep. */
  private update(change: { control?: number; mask?: number; raised?: number }): void {
    const { control, mask, raised, frameEnd } = Object.assign(this.state, change);
    if (control & Control.LcdEn && ~raised & (Interrupt.LNBU | Interrupt.Vcomp)) {
      if (!frameEnd.pending) frameEnd.at(Math.ceil((Math.floor(this.clock.now() / FRAME_TIME) + 1) * FRAME_TIME));
    } else {
      frameEnd.cancel();
    }
    this.irq.set((raised & mask) !== 0);
  }

  private mode(): VideoMode {
    const { timing, bases, control } = this.state;
    const programmed = { width: 16 * (bits(timing[0], 7, 2) + 1), height: bits(timing[1], 9, 0) + 1 };
    const { width, height } = timing[1] === 0 ? NO_SIGNAL : programmed;
    const format = this.format();
    const address = (bases[0] & ~3) >>> 0;
    const range = control & Control.LcdEn && control & Control.LcdPwr ? this.bus.find(address) : undefined;
    const entries = new Uint16Array(this.state.palette.buffer);
    const entryFormat = this.ordered(XRGB1555);
    return {
      width,
      height,
      memory: range?.target instanceof Ram ? range.target : undefined,
      offset: range ? address - range.base : 0,
      pitch: (width * format.bits) / 8,
      format,
      palette: Int32Array.from(entries, (entry) => directColour(entryFormat, entry)),
      // With BEBO the first pixel of a word is in its top bits, but no pixel's own bytes are swapped.
      byteSwizzle: control & Control.BEBO ? 4 - Math.ceil(format.bits / 8) : 0,
    };
  }

  private format(): IndexedFormat | DirectFormat {
    const { control, wiring } = this.state;
    const depth = 1 << bits(control, 3, 1);
    if (depth <= 8) {
      return { bits: depth as IndexedFormat["bits"], lowBitsFirst: !(control & (Control.BEPO | Control.BEBO)) };
    }
    if (depth > 16) return this.ordered(XRGB8888);
    return wiring === ClcdWiring.Bgr565 ? RGB565 : this.ordered(wiring === ClcdWiring.Rgb5551 ? XRGB1555 : RGB565);
  }

  /** Red is in the low bits, unless BGR is set. */
  private ordered(format: DirectFormat): DirectFormat {
    return this.state.control & Control.BGR ? format : swapRedAndBlue(format);
  }
}
