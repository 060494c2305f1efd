import type { IoRegion } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { updatingRegisters, wordArray } from "../registers.ts";
import { has, lowest, put } from "./bitmap.ts";
import { type GicInterrupts, Groups, IDLE_PRIORITY, INTERRUPTS, SPURIOUS } from "./gic-interrupts.ts";

enum Control {
  AckCtl = 1 << 2,
  FIQEn = 1 << 3,
  CBPR = 1 << 4,
  EOImode = 1 << 9,
}

const CONTROL_BITS = Groups.Both | Control.AckCtl | Control.FIQEn | Control.CBPR | Control.EOImode;
const OTHER_GROUP = 1022;
const INTERRUPT_ID = 0x3ff;

/** The aliased registers are for group 1 alone. */
type View = "plain" | "aliased";

export interface GicCpu {
  readonly irq: InterruptLine;
  readonly fiq: InterruptLine;
}

/** The part of a GIC that decides what one CPU hears of, and when (IHI 0048B, section 4.4). */
export class GicCpuInterface {
  /** Part of the GIC's state. */
  readonly state = { control: 0, mask: 0, point: 0, aliasedPoint: 1, activePriorities: new Int32Array(4) };
  readonly registers: IoRegion;

  /** @param changed Runs when what any CPU is to hear may have changed. */
  constructor(
    private readonly interrupts: GicInterrupts,
    private readonly index: number,
    private readonly cpu: GicCpu,
    private readonly changed: () => void,
  ) {
    const { state } = this;
    this.registers = updatingRegisters(0x2000, changed, {
      0x00: { name: "GICC_CTLR", read: () => state.control, write: (value) => (state.control = value & CONTROL_BITS) },
      0x04: { name: "GICC_PMR", read: () => state.mask, write: (value) => (state.mask = value & 0xff) },
      0x08: { name: "GICC_BPR", read: () => state.point, write: (value) => (state.point = value & 7) },
      0x0c: { name: "GICC_IAR", read: () => this.acknowledge("plain") },
      0x10: { name: "GICC_EOIR", write: (value) => this.end(value & INTERRUPT_ID) },
      0x14: { name: "GICC_RPR", read: () => Math.min(0xff, this.runningPriority) },
      0x18: { name: "GICC_HPPIR", read: () => this.shown(this.highestPending, "plain") },
      0x1c: { name: "GICC_ABPR", read: () => state.aliasedPoint, write: (to) => (state.aliasedPoint = to & 7 || 1) },
      0x20: { name: "GICC_AIAR", read: () => this.acknowledge("aliased") },
      0x24: { name: "GICC_AEOIR", write: (value) => this.end(value & INTERRUPT_ID) },
      0x28: { name: "GICC_AHPPIR", read: () => this.shown(this.highestPending, "aliased") },
      ...wordArray(0xd0, "GICC_APR", state.activePriorities),
      0xfc: { name: "GICC_IIDR", read: () => 0x0002_043b },
      0x1000: { name: "GICC_DIR", write: (value) => interrupts.deactivate(index, value & INTERRUPT_ID) },
    });
  }

  signal(): void {
    const id = this.due;
    const fast = id !== SPURIOUS && (this.state.control & Control.FIQEn) !== 0 && !this.inGroup1(id);
    this.cpu.irq.set(id !== SPURIOUS && !fast);
    this.cpu.fiq.set(fast);
  }

  private get highestPending(): number {
    return this.interrupts.highestPending(this.index, this.state.control);
  }

  /** The interrupt that is to be signalled. */
  private get due(): number {
    const id = this.highestPending;
    if (id === SPURIOUS) return id;
    return this.groupPriority(id) < this.runningPriority && this.priority(id) < this.state.mask ? id : SPURIOUS;
  }

  private get runningPriority(): number {
    const level = lowest(this.state.activePriorities);
    return level < 0 ? IDLE_PRIORITY : 2 * level;
  }

  private inGroup1(id: number): boolean {
    return has(this.interrupts.state.group, this.interrupts.slot(this.index, id));
  }

  private priority(id: number): number {
    return this.interrupts.state.priority[this.interrupts.slot(this.index, id)];
  }

  private groupPriority(id: number): number {
    const { control, point, aliasedPoint } = this.state;
    return this.priority(id) & (0xfe << (this.inGroup1(id) && !(control & Control.CBPR) ? aliasedPoint - 1 : point));
  }

  /** What a register says of an interrupt. It does not name one of a group that it is not for (3.4.2). */
  private shown(id: number, view: View): number {
    if (id === SPURIOUS || (view === "aliased" && !this.inGroup1(id))) return SPURIOUS;
    if (view === "plain" && this.inGroup1(id) && !(this.state.control & Control.AckCtl)) return OTHER_GROUP;
    return this.interrupts.identify(this.index, id);
  }

  private acknowledge(view: View): number {
    const id = this.due;
    const shown = this.shown(id, view);
    if (shown === SPURIOUS || shown === OTHER_GROUP) return shown;
    this.interrupts.activate(this.index, id);
    put(this.state.activePriorities, this.groupPriority(id) / 2, true);
    this.changed();
    return shown;
  }

  private end(id: number): void {
    const running = this.runningPriority;
    if (id >= INTERRUPTS || running === IDLE_PRIORITY) return;
    put(this.state.activePriorities, running / 2, false);
    if (!(this.state.control & Control.EOImode)) this.interrupts.deactivate(this.index, id);
  }
}
