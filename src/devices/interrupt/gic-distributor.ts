import { bits, merge } from "../../core/bits.ts";
import { type IoRegion, type RegisterTable, registers32 } from "../../core/device.ts";
import { has, put } from "./bitmap.ts";
import { type GicInterrupts, Groups, INTERRUPTS, PRIVATE, SGIS } from "./gic-interrupts.ts";

/** Where the arrays of registers start. Those that set bits are followed by those that clear them. */
enum Gicd {
  IGROUPR = 0x080,
  ISENABLER = 0x100,
  ISPENDR = 0x200,
  ISACTIVER = 0x300,
  IPRIORITYR = 0x400,
  ITARGETSR = 0x800,
  ICFGR = 0xc00,
  End = 0xd00,
  CPENDSGIR = 0xf10,
  SPENDSGIR = 0xf20,
}
const CLEARS = 0x80;

function inArray(offset: number): boolean {
  return (offset >= Gicd.IGROUPR && offset < Gicd.End) || (offset >= Gicd.CPENDSGIR && offset < Gicd.SPENDSGIR + SGIS);
}

/** The first interrupt that a byte of an array is about. */
function idAt(offset: number): number {
  if (offset >= Gicd.CPENDSGIR) return offset % SGIS;
  if (offset >= Gicd.ICFGR) return 4 * (offset - Gicd.ICFGR);
  return offset >= Gicd.IPRIORITYR ? offset & 0x3ff : 8 * (offset % CLEARS);
}

/** The registers of a GIC's distributor (IHI 0048B, section 4.3). */
export class GicDistributor implements IoRegion {
  readonly size = 0x1000;

  readonly table: RegisterTable = {
    0x000: {
      name: "GICD_CTLR",
      read: () => this.interrupts.state.forwarded,
      write: (value) => (this.interrupts.state.forwarded = value & Groups.Both),
    },
    0x004: { name: "GICD_TYPER", read: () => ((this.interrupts.cpuCount - 1) << 5) | (INTERRUPTS / 32 - 1) },
    0x008: { name: "GICD_IIDR", read: () => 0x43b },
    0xf00: { name: "GICD_SGIR", write: (value) => this.generate(value) },
    0xfe8: { name: "ICPIDR2", read: () => 0x2b },
  };
  private readonly single = registers32(this.size, this.table);

  /** @param current The index of the CPU that is making an access. */
  constructor(
    private readonly interrupts: GicInterrupts,
    private readonly current: () => number,
    private readonly changed: () => void,
  ) {}

  read(offset: number, size: number): number {
    if (!inArray(offset)) return this.single.read(offset, size);
    let value = 0;
    for (let i = 0; i < size; i++) value |= this.readByte(offset + i) << (8 * i);
    return value >>> 0;
  }

  write(offset: number, size: number, value: number): void {
    if (!inArray(offset)) this.single.write(offset, size, value);
    else for (let i = 0; i < size; i++) this.writeByte(offset + i, (value >>> (8 * i)) & 0xff);
    this.changed();
  }

  private bitmapAt(offset: number): Int32Array {
    const { group, enabled, latched, active } = this.interrupts.state;
    if (offset < Gicd.ISENABLER) return group;
    return offset < Gicd.ISPENDR ? enabled : offset < Gicd.ISACTIVER ? latched : active;
  }

  private readByte(offset: number): number {
    const { interrupts } = this;
    const { state } = interrupts;
    const id = idAt(offset);
    const slot = interrupts.slot(this.current(), id);
    if (id >= INTERRUPTS) return 0;
    if (offset >= Gicd.CPENDSGIR) return state.cpuBits[slot];
    if (offset >= Gicd.ICFGR) {
      return [0, 1, 2, 3].reduce((byte, i) => byte | (has(state.edgeTriggered, slot + i) ? 2 << (2 * i) : 0), 0);
    }
    if (offset >= Gicd.ITARGETSR) {
      // With one CPU there is nothing to choose, and these registers read as zero (4.3.12).
      return interrupts.cpuCount === 1 ? 0 : id < PRIVATE ? 1 << this.current() : state.cpuBits[slot];
    }
    if (offset >= Gicd.IPRIORITYR) return state.priority[slot];
    const bitmap = this.bitmapAt(offset);
    return ((bitmap === state.latched ? interrupts.pending(slot >> 5) : bitmap[slot >> 5]) >>> slot) & 0xff;
  }

  private writeByte(offset: number, byte: number): void {
    const { interrupts } = this;
    const { state } = interrupts;
    const id = idAt(offset);
    const slot = interrupts.slot(this.current(), id);
    const present = byte & ((1 << interrupts.cpuCount) - 1);
    if (id >= INTERRUPTS) return;
    if (offset >= Gicd.CPENDSGIR) {
      interrupts.setSources(slot, merge(state.cpuBits[slot], offset >= Gicd.SPENDSGIR ? -1 : 0, present));
    } else if (offset >= Gicd.ICFGR) {
      if (id >= SGIS) for (let i = 0; i < 4; i++) put(state.edgeTriggered, slot + i, (byte & (2 << (2 * i))) !== 0);
    } else if (offset >= Gicd.ITARGETSR) {
      if (id >= PRIVATE) state.cpuBits[slot] = present;
    } else if (offset >= Gicd.IPRIORITYR) {
      state.priority[slot] = byte;
    } else if (offset < Gicd.ISENABLER) {
      state.group[slot >> 5] = merge(state.group[slot >> 5], byte << slot, 0xff << slot);
    } else if (id >= SGIS || offset >= Gicd.ISACTIVER) {
      const bitmap = this.bitmapAt(offset);
      bitmap[slot >> 5] = merge(bitmap[slot >> 5], offset & CLEARS ? 0 : -1, byte << slot);
    }
  }

  private generate(request: number): void {
    const { interrupts } = this;
    const self = 1 << this.current();
    const targets = [bits(request, 23, 16), ~self, self, 0][bits(request, 25, 24)];
    for (let cpu = 0; cpu < interrupts.cpuCount; cpu++) {
      const slot = interrupts.slot(cpu, request % SGIS);
      if (targets & (1 << cpu)) interrupts.setSources(slot, interrupts.state.cpuBits[slot] | self);
    }
  }
}
