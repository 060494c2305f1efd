import { merge } from "../../core/bits.ts";
import { type Device, type DeviceRegister, registers8 } from "../../core/device.ts";
import type { Screen } from "../../core/screen.ts";
import { defineState } from "../../core/state.ts";
import { Picture, rgb } from "./picture.ts";
import { Scanout, type VideoMode } from "./scanout.ts";

enum Address {
  /** Cursor colours 1 to 3 follow it. */
  CursorColours = 0x180,
  Id = 0x200,
  PixelReadMask = 0x204,
  CursorCommand = 0x300,
  CursorX = 0x301,
  CursorY = 0x303,
  CursorRam = 0x400,
  End = 0x800,
}

const ID = 0x4a;
const CURSOR_SIZE = 64;
const COLOURS = 256;

interface Point {
  readonly x: number;
  readonly y: number;
}

/** Brooktree Bt459 RAMDAC: a palette of 256 colours, and a cursor of 64 by 64 pixels. */
export class Bt459 implements Device {
  readonly state = defineState(1, {
    address: 0,
    /** Which of red, green and blue comes next. */
    component: 0,
    /** By address: the palette, and then the colours of overlays and the cursor. */
    colours: new Uint8Array(3 * Address.Id),
    /** By address: the control registers and the cursor's shape. */
    controls: new Uint8Array(Address.End).fill(0xff, Address.PixelReadMask, Address.PixelReadMask + 1),
  });

  readonly registers = registers8(4, {
    0: this.addressRegister("Address Low", 0),
    1: this.addressRegister("Address High", 8),
    2: { name: "Control", read: () => this.readControl(), write: (value) => this.writeControl(value) },
    3: {
      name: "Palette",
      read: () => this.state.colours[this.nextComponent(COLOURS)],
      write: (value) => (this.state.colours[this.nextComponent(COLOURS)] = value),
    },
  });

  /** Whether something that the scanout does not watch has changed. */
  private stale = false;

  restored(): void {
    this.stale = true;
  }

  /** What the chip makes of a framebuffer. `origin` depends on the board's timing. */
  show(layout: Omit<VideoMode, "format">, origin: Point): Screen {
    const drawCursor = (row: Int32Array, y: number) => this.drawCursor(row, y, origin);
    const picture = new (class extends Picture {
      override commit(y: number): void {
        drawCursor(this.row, y);
        super.commit(y);
      }
    })();
    const scanout = new Scanout(() => ({ ...layout, format: { bits: 8 }, palette: this.palette() }), picture);
    return {
      text: () => undefined,
      refresh: () => {
        if (this.stale) scanout.invalidate();
        this.stale = false;
        return scanout.refresh();
      },
    };
  }

  private addressRegister(name: string, shift: number): DeviceRegister {
    const { state } = this;
    const write = (value: number): void => {
      state.address = merge(state.address, value << shift, 0xff << shift) % Address.End;
      state.component = 0;
    };
    return { name, read: () => state.address >> shift, write };
  }

  private nextAddress(): number {
    const { address } = this.state;
    this.state.address = (address + 1) % Address.End;
    return address;
  }

  /** The address moves on after blue. */
  private nextComponent(entries: number): number {
    const { state } = this;
    const index = 3 * (state.address % entries) + state.component;
    state.component = (state.component + 1) % 3;
    if (state.component === 0) this.nextAddress();
    return index;
  }

  private readControl(): number {
    const { address, colours, controls } = this.state;
    if (address < Address.Id) return colours[this.nextComponent(Address.Id)];
    return this.nextAddress() === Address.Id ? ID : controls[address];
  }

  private writeControl(value: number): void {
    const { address, colours, controls } = this.state;
    if (address < Address.Id) colours[this.nextComponent(Address.Id)] = value;
    else controls[this.nextAddress()] = value;
    this.stale = true;
  }

  private colour(address: number): number {
    const { colours } = this.state;
    return rgb(colours[3 * address], colours[3 * address + 1], colours[3 * address + 2]);
  }

  private palette(): Int32Array {
    const mask = this.state.controls[Address.PixelReadMask];
    return Int32Array.from({ length: COLOURS }, (_, pixel) => this.colour(pixel & mask));
  }

  /** A pixel of the cursor has two bits, the leftmost in the top of its byte. The command register enables each. */
  private drawCursor(row: Int32Array, y: number, origin: Point): void {
    const { controls } = this.state;
    const position = (address: Address) => controls[address] | ((controls[address + 1] & 0xf) << 8);
    const planes = controls[Address.CursorCommand] >> 6;
    const left = position(Address.CursorX) - origin.x;
    const line = y - (position(Address.CursorY) - origin.y);
    if (planes === 0 || line < 0 || line >= CURSOR_SIZE) return;
    for (let x = Math.max(0, -left); x < CURSOR_SIZE && left + x < row.length; x++) {
      const pixel = (controls[Address.CursorRam + ((line * CURSOR_SIZE + x) >> 2)] >> (6 - 2 * (x & 3))) & planes;
      if (pixel !== 0) row[left + x] = this.colour(Address.CursorColours + pixel);
    }
  }
}
