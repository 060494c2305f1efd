import { bits, KiB, merge } from "../../../core/bits.ts";
import { Bus } from "../../../core/bus.ts";
import type { IoRegion } from "../../../core/device.ts";
import type { Ram } from "../../../core/memory.ts";
import { Dispi } from "./dispi.ts";
import { ALL_PLANES, Graphics, GraphicsMisc, GraphicsMode, MemoryMode, Sequencer, type VgaState } from "./registers.ts";

export const WINDOW = { base: 0xa_0000, size: 128 * KiB };
const BANK_SIZE = 64 * KiB;

/** The part of the window that answers, by the memory map field of the Miscellaneous register. */
const MEMORY_MAPS = [
  { start: 0, size: 128 * KiB },
  { start: 0, size: 64 * KiB },
  { start: 64 * KiB, size: 32 * KiB },
  { start: 96 * KiB, size: 32 * KiB },
];

enum LogicalFunction {
  And = 1,
  Or,
  Xor,
}

const EACH_PLANE = 0x0101_0101;
/** A bit for each plane, widened to a byte for each plane. */
const WIDENED = Int32Array.from({ length: 16 }, (_, planes) => ((planes * 0x0020_4081) & EACH_PLANE) * 0xff);

/**
 * Video memory as the CPU reaches it below 1 MiB, through the graphics controller. The four planes are interleaved:
 * offset n of all four is word n of `memory`. When the controller would only pass bytes on, plain RAM is mapped.
 */
export class VgaWindow {
  readonly bus = new Bus(WINDOW.size);
  private readonly words: Int32Array;
  private direct: { readonly key: string; unmap(): void } | undefined;

  constructor(
    private readonly state: VgaState,
    private readonly memory: Ram,
  ) {
    this.words = planeWords(memory);
    const controller: IoRegion = {
      size: WINDOW.size,
      read: (address, size) => {
        let value = 0;
        for (let i = 0; i < size; i++) value |= this.read(address + i) << (8 * i);
        return value >>> 0;
      },
      write: (address, size, value) => {
        for (let i = 0; i < size; i++) this.write(address + i, (value >>> (8 * i)) & 0xff);
      },
    };
    this.bus.map(0, controller);
  }

  remap(): void {
    const { start, size } = this.memoryMap;
    const key = this.transparent ? `${start} ${size} ${this.bankOffset}` : undefined;
    if (key === this.direct?.key) return;
    this.direct?.unmap();
    this.direct = key ? { key, unmap: this.bus.map(start, this.memory, { offset: this.bankOffset, size }) } : undefined;
  }

  private get memoryMap(): (typeof MEMORY_MAPS)[number] {
    return MEMORY_MAPS[bits(this.state.graphics.data[Graphics.Miscellaneous], 3, 2)];
  }

  private get bankOffset(): number {
    return this.state.dispi.data[Dispi.BANK] * BANK_SIZE;
  }

  private get chained(): boolean {
    return (this.state.sequencer.data[Sequencer.MemoryMode] & MemoryMode.Chain4) !== 0;
  }

  private get transparent(): boolean {
    const graphics = this.state.graphics.data;
    return (
      this.chained &&
      (this.state.sequencer.data[Sequencer.MapMask] & ALL_PLANES) === ALL_PLANES &&
      (graphics[Graphics.Mode] & (GraphicsMode.WriteMode | GraphicsMode.ReadCompare)) === 0 &&
      (graphics[Graphics.EnableSetReset] | graphics[Graphics.DataRotate]) === 0 &&
      graphics[Graphics.BitMask] === 0xff
    );
  }

  /** The offset in the planes that an address reaches, or -1. */
  private offsetOf(address: number): number {
    const { start, size } = this.memoryMap;
    if (address < start || address >= start + size) return -1;
    const linear = address - start + this.bankOffset;
    const paired = this.state.graphics.data[Graphics.Miscellaneous] & GraphicsMisc.ChainOddEven;
    const offset = this.chained ? linear >> 2 : paired ? linear & ~1 : linear;
    return offset < this.words.length ? offset : -1;
  }

  private read(address: number): number {
    const { state } = this;
    const graphics = state.graphics.data;
    const offset = this.offsetOf(address);
    if (offset < 0) return 0xff;
    state.latches = this.words[offset];
    if (graphics[Graphics.Mode] & GraphicsMode.ReadCompare) {
      const differing =
        (state.latches ^ widen(graphics[Graphics.ColourCompare])) & widen(graphics[Graphics.ColourDontCare]);
      return ~(differing | (differing >> 8) | (differing >> 16) | (differing >> 24)) & 0xff;
    }
    const fromAddress = this.chained ? 3 : graphics[Graphics.Mode] & GraphicsMode.OddEven ? 1 : 0;
    const plane = merge(graphics[Graphics.ReadMapSelect] & 3, address, fromAddress);
    return (state.latches >> (8 * plane)) & 0xff;
  }

  private write(address: number, byte: number): void {
    const sequencer = this.state.sequencer.data;
    const offset = this.offsetOf(address);
    if (offset < 0) return;
    let planes = sequencer[Sequencer.MapMask];
    if (this.chained) planes &= 1 << (address & 3);
    else if (!(sequencer[Sequencer.MemoryMode] & MemoryMode.Sequential)) planes &= 0b0101 << (address & 1);
    this.memory.willWrite(4 * offset, 4);
    this.words[offset] = merge(this.words[offset], this.combine(byte), widen(planes));
  }

  /** What a byte from the CPU becomes in each plane, under the four write modes. */
  private combine(byte: number): number {
    const { latches } = this.state;
    const graphics = this.state.graphics.data;
    const writeMode = graphics[Graphics.Mode] & GraphicsMode.WriteMode;
    if (writeMode === 1) return latches;

    const rotated = ((byte * 0x101) >> bits(graphics[Graphics.DataRotate], 2, 0)) & 0xff;
    const setReset = widen(graphics[Graphics.SetReset]);
    let data = merge(rotated * EACH_PLANE, setReset, widen(graphics[Graphics.EnableSetReset]));
    if (writeMode === 2) data = widen(byte);
    if (writeMode === 3) data = setReset;

    const logic = bits(graphics[Graphics.DataRotate], 4, 3);
    if (logic === LogicalFunction.And) data &= latches;
    if (logic === LogicalFunction.Or) data |= latches;
    if (logic === LogicalFunction.Xor) data ^= latches;
    const mask = graphics[Graphics.BitMask] & (writeMode === 3 ? rotated : 0xff);
    return merge(latches, data, mask * EACH_PLANE);
  }
}

export function planeWords({ bytes }: Ram): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}

function widen(planes: number): number {
  return WIDENED[planes & ALL_PLANES];
}
