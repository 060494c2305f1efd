import type { Device, RegisterTable } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { primeCellId } from "../primecell.ts";
import { stored, updatingRegisters, wordArray } from "../registers.ts";
import { lowestBit, withBit } from "./bitmap.ts";

const VECTORS = 16;
/** Priorities run from 0, the highest, through the vectors to this one, which all other interrupts have. */
const UNVECTORED = VECTORS;
const NOTHING = VECTORS + 1;

enum VectorControl {
  IntSource = 0x1f,
  E = 0x20,
}

/** ARM PrimeCell PL190 vectored interrupt controller (DDI 0181). */
export class Pl190 implements Device {
  readonly state = defineState(1, {
    level: 0,
    soft: 0,
    enabled: 0,
    fast: 0,
    protection: 0,
    defaultAddress: 0,
    addresses: new Uint32Array(VECTORS),
    controls: new Uint8Array(VECTORS),
    /** A bit for each priority that is being served. */
    inService: 0,
  });

  private readonly table: RegisterTable = {
    0x00: { name: "VICIRQSTATUS", read: () => this.irqStatus },
    0x04: { name: "VICFIQSTATUS", read: () => this.active & this.state.fast },
    0x08: { name: "VICRAWINTR", read: () => this.state.level | this.state.soft },
    0x0c: stored("VICINTSELECT", this.state, "fast"),
    0x10: { name: "VICINTENABLE", read: () => this.state.enabled, write: (value) => (this.state.enabled |= value) },
    0x14: { name: "VICINTENCLEAR", write: (value) => (this.state.enabled &= ~value) },
    0x18: { name: "VICSOFTINT", read: () => this.state.soft, write: (value) => (this.state.soft |= value) },
    0x1c: { name: "VICSOFTINTCLEAR", write: (value) => (this.state.soft &= ~value) },
    0x20: stored("VICPROTECTION", this.state, "protection", 1),
    0x30: {
      name: "VICVECTADDR",
      read: () => this.beginService(),
      write: () => (this.state.inService &= this.state.inService - 1),
    },
    0x34: stored("VICDEFVECTADDR", this.state, "defaultAddress"),
    ...wordArray(0x100, "VICVECTADDR", this.state.addresses),
    ...wordArray(0x200, "VICVECTCNTL", this.state.controls, VectorControl.E | VectorControl.IntSource),
    ...primeCellId(0x0004_1190),
  };
  readonly registers = updatingRegisters(0x1000, () => this.update(), this.table);

  constructor(
    private readonly irq: InterruptLine,
    private readonly fiq: InterruptLine,
  ) {}

  line(number: number): InterruptLine {
    return {
      set: (raised) => {
        this.state.level = withBit(this.state.level, number, raised);
        this.update();
      },
    };
  }

  private get active(): number {
    return (this.state.level | this.state.soft) & this.state.enabled;
  }

  private get irqStatus(): number {
    return this.active & ~this.state.fast;
  }

  private get servedPriority(): number {
    const { inService } = this.state;
    return inService === 0 ? NOTHING : lowestBit(inService);
  }

  private get requestedPriority(): number {
    const status = this.irqStatus;
    if (status === 0) return NOTHING;
    const vector = this.state.controls.findIndex(
      (control) => (control & VectorControl.E) !== 0 && (status & (1 << (control & VectorControl.IntSource))) !== 0,
    );
    return vector < 0 ? UNVECTORED : vector;
  }

  private beginService(): number {
    const priority = Math.min(this.requestedPriority, this.servedPriority);
    if (priority !== NOTHING) this.state.inService |= 1 << priority;
    this.update();
    return this.state.addresses[priority] ?? this.state.defaultAddress;
  }

  private update(): void {
    this.irq.set(this.requestedPriority < this.servedPriority);
    this.fiq.set((this.active & this.state.fast) !== 0);
  }
}
