/** The Bochs VBE extensions ("DISPI"), which add large linear modes to a VGA. */
import { KiB } from "../../../core/bits.ts";
import type { Ram } from "../../../core/memory.ts";
import { type PixelFormat, RGB565, RGB888, XRGB1555, XRGB8888 } from "../pixel-format.ts";
import type { VideoMode } from "../scanout.ts";
import { ALL_PLANES, Graphics, GraphicsMisc, GraphicsMode, MemoryMode, Sequencer, type VgaState } from "./registers.ts";

export enum Dispi {
  ID,
  XRES,
  YRES,
  BPP,
  ENABLE,
  BANK,
  VIRT_WIDTH,
  VIRT_HEIGHT,
  X_OFFSET,
  Y_OFFSET,
  VIDEO_MEMORY_64K,
}

export enum Enable {
  ENABLED = 0x01,
  GETCAPS = 0x02,
  DAC_8BIT = 0x20,
  NOCLEARMEM = 0x80,
}

const IDS = { first: 0xb0c0, last: 0xb0c5 };
const CAPABILITIES: Partial<Record<Dispi, number>> = { [Dispi.XRES]: 4096, [Dispi.YRES]: 4096, [Dispi.BPP]: 32 };
const BANK_SIZE = 64 * KiB;

/** By the BPP register. At 4 bits, pixels are spread over the VGA's planes. */
const FORMATS: Record<number, PixelFormat | undefined> = {
  4: { bits: 4 },
  8: { bits: 8 },
  15: XRGB1555,
  16: RGB565,
  24: RGB888,
  32: XRGB8888,
};

export class DispiRegisters {
  constructor(
    private readonly state: VgaState,
    private readonly memory: Ram,
    private readonly accessChanged: () => void,
  ) {}

  /** The mode that is set, if the extensions are switched on. */
  get mode(): VideoMode | undefined {
    const { data } = this.state.dispi;
    const format = FORMATS[data[Dispi.BPP]];
    if (!format || !(data[Dispi.ENABLE] & Enable.ENABLED)) return undefined;
    const pitch = (data[Dispi.VIRT_WIDTH] * format.bits) / 8;
    return {
      width: data[Dispi.XRES],
      height: data[Dispi.YRES],
      memory: this.memory,
      offset: data[Dispi.Y_OFFSET] * pitch + Math.floor((data[Dispi.X_OFFSET] * format.bits) / 8),
      pitch,
      format,
      byteSwizzle: this.state.bigEndianPixels && format.bits % 16 === 0 ? format.bits / 8 - 1 : 0,
    };
  }

  read(index: Dispi): number {
    const { data } = this.state.dispi;
    if (index === Dispi.VIDEO_MEMORY_64K) return this.memory.size / BANK_SIZE;
    return (data[Dispi.ENABLE] & Enable.GETCAPS ? CAPABILITIES[index] : undefined) ?? data[index] ?? 0;
  }

  write(index: Dispi, value: number): void {
    const { data } = this.state.dispi;
    if (index === Dispi.VIRT_HEIGHT || (index === Dispi.ID && (value < IDS.first || value > IDS.last))) return;
    const switchingOn = index === Dispi.ENABLE && value & ~data[Dispi.ENABLE] & Enable.ENABLED;
    data[index] = index === Dispi.BANK ? value % (this.memory.size / BANK_SIZE) : value;
    if (switchingOn) data.fill(0, Dispi.VIRT_WIDTH);
    if (data[Dispi.ENABLE] & Enable.ENABLED) this.makeConsistent();
    if (switchingOn) this.switchOn();
    if (index === Dispi.ENABLE && !(value & Enable.ENABLED)) data[Dispi.BANK] = 0;
    this.accessChanged();
  }

  /** Bends the registers to the nearest mode that fits in memory. */
  private makeConsistent(): void {
    const { data } = this.state.dispi;
    const within = (index: Dispi, least: number, most: number) => Math.max(least, Math.min(data[index], most));
    if (!FORMATS[data[Dispi.BPP]]) data[Dispi.BPP] = 8;
    const { bits } = FORMATS[data[Dispi.BPP]] as PixelFormat;
    data[Dispi.XRES] = within(Dispi.XRES, 8, CAPABILITIES[Dispi.XRES] as number) & ~7;
    data[Dispi.VIRT_WIDTH] = within(Dispi.VIRT_WIDTH, data[Dispi.XRES], Infinity) & ~7;
    data[Dispi.VIRT_HEIGHT] = Math.min(0xffff, (8 * this.memory.size) / (data[Dispi.VIRT_WIDTH] * bits));
    data[Dispi.YRES] = within(Dispi.YRES, 1, Math.min(data[Dispi.VIRT_HEIGHT], CAPABILITIES[Dispi.YRES] as number));
    data[Dispi.Y_OFFSET] = within(Dispi.Y_OFFSET, 0, data[Dispi.VIRT_HEIGHT] - data[Dispi.YRES]);
  }

  /** Points the window at 0xa0000 to the new mode's pixels, so that a guest need not program the VGA as well. */
  private switchOn(): void {
    const { dispi, sequencer, graphics } = this.state;
    const { pitch, height, format } = this.mode as VideoMode;
    if (!(dispi.data[Dispi.ENABLE] & Enable.NOCLEARMEM)) this.memory.write(0, new Uint8Array(pitch * height));
    const planar = format.bits === 4;
    sequencer.data[Sequencer.MapMask] = ALL_PLANES;
    sequencer.data[Sequencer.MemoryMode] = MemoryMode.Sequential | (planar ? 0 : MemoryMode.Chain4);
    graphics.data[Graphics.Mode] = planar ? 0 : GraphicsMode.Shift256;
    graphics.data[Graphics.Miscellaneous] = GraphicsMisc.GraphicsMode | GraphicsMisc.MapA0000;
    graphics.data[Graphics.BitMask] = 0xff;
  }
}
