import { bits, merge, sizeMask } from "../../core/bits.ts";
import { type Device, type IoRegion, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { updatingRegisters } from "../primecell.ts";

const SGIS = 16;
/** Each CPU has its own of these. */
const PRIVATE = 32;
const INTERRUPTS = 288;
const SPURIOUS = 1023;
const OTHER_GROUP = 1022;
const IDLE_PRIORITY = 0x100;

/** GICC_CTLR. GICD_CTLR has the first two. */
enum Control {
  EnableGrp0 = 1 << 0,
  EnableGrp1 = 1 << 1,
  AckCtl = 1 << 2,
  FIQEn = 1 << 3,
  CBPR = 1 << 4,
  EOImode = 1 << 9,
  Groups = EnableGrp0 | EnableGrp1,
  All = Groups | AckCtl | FIQEn | CBPR | EOImode,
}

/** Where the distributor's arrays of registers start. Those that set bits are followed by those that clear them. */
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

export interface GicCpu {
  readonly irq: InterruptLine;
  readonly fiq: InterruptLine;
}

function has(bitmap: Int32Array, slot: number): boolean {
  return (bitmap[slot >> 5] & (1 << slot)) !== 0;
}

function put(bitmap: Int32Array, slot: number, on: boolean): void {
  bitmap[slot >> 5] = on ? bitmap[slot >> 5] | (1 << slot) : bitmap[slot >> 5] & ~(1 << slot);
}

/**
 * ARM Generic Interrupt Controller, version 2 (IHI 0048B), without the Security and Virtualization Extensions.
 * Its state is kept by *slot*: the private interrupts of each CPU in turn, then the shared ones.
 */
export class Gic implements Device {
  readonly state;
  /** The distributor. */
  readonly registers: IoRegion;
  readonly cpuInterface: IoRegion;

  /** @param current The index of the CPU that is making an access. */
  constructor(
    private readonly cpus: readonly GicCpu[],
    private readonly current: () => number,
  ) {
    const slots = this.slot(0, INTERRUPTS);
    const bitmap = (privateBits = 0): Int32Array => new Int32Array(slots / 32).fill(privateBits, 0, cpus.length);
    this.state = defineState(1, {
      control: 0,
      group: bitmap(),
      enabled: bitmap(0xffff),
      edgeTriggered: bitmap(0xffff),
      level: bitmap(),
      /** Pending by an edge or by a write, and so whatever the level. */
      latched: bitmap(),
      active: bitmap(),
      priority: new Uint8Array(slots),
      /** For a shared interrupt, the CPUs that it goes to. For an SGI, those that it is pending from. */
      cpuBits: new Uint8Array(slots),
      interfaces: cpus.map(() => ({ control: 0, mask: 0, points: [0, 1], activePriorities: new Int32Array(4) })),
    });
    this.registers = this.distributor();
    this.cpuInterface = this.interfaceRegisters();
  }

  /** A shared peripheral interrupt, numbered from 0 as in a device tree. */
  shared(number: number): InterruptLine {
    return this.line(this.slot(0, PRIVATE + number));
  }

  /** A private peripheral interrupt, numbered from 0 as in a device tree. */
  private(cpu: number, number: number): InterruptLine {
    return this.line(this.slot(cpu, SGIS + number));
  }

  private slot(cpu: number, id: number): number {
    return id + PRIVATE * (id < PRIVATE ? cpu : this.cpus.length - 1);
  }

  private line(slot: number): InterruptLine {
    return {
      set: (raised) => {
        const { level, latched, edgeTriggered } = this.state;
        if (raised === has(level, slot)) return;
        put(level, slot, raised);
        if (raised && has(edgeTriggered, slot)) put(latched, slot, true);
        this.update();
      },
    };
  }

  // The distributor (section 4.3)

  private distributor(): IoRegion {
    const { state, cpus } = this;
    const single = registers32(0x1000, {
      0x00: {
        name: "GICD_CTLR",
        read: () => state.control,
        write: (value) => (state.control = value & Control.Groups),
      },
      0x04: { name: "GICD_TYPER", read: () => ((cpus.length - 1) << 5) | (INTERRUPTS / 32 - 1) },
      0x08: { name: "GICD_IIDR", read: () => 0x43b },
      0xf00: { name: "GICD_SGIR", write: (value) => this.generate(value) },
      0xfe8: { name: "ICPIDR2", read: () => 0x2b },
    });
    const inArray = (offset: number): boolean =>
      (offset >= Gicd.IGROUPR && offset < Gicd.End) || (offset >= Gicd.CPENDSGIR && offset < Gicd.SPENDSGIR + SGIS);
    return {
      ...single,
      read: (offset, size) => {
        if (!inArray(offset)) return single.read(offset, size);
        let value = 0;
        for (let i = 0; i < size; i++) value |= this.readByte(offset + i) << (8 * i);
        return (value & sizeMask(size)) >>> 0;
      },
      write: (offset, size, value) => {
        if (!inArray(offset)) single.write(offset, size, value);
        else for (let i = 0; i < size; i++) this.writeByte(offset + i, (value >>> (8 * i)) & 0xff);
        this.update();
      },
    };
  }

  /** The first interrupt that a byte of an array is about. */
  private idAt(offset: number): number {
    if (offset >= Gicd.CPENDSGIR) return offset % SGIS;
    if (offset >= Gicd.ICFGR) return 4 * (offset - Gicd.ICFGR);
    return offset >= Gicd.IPRIORITYR ? offset & 0x3ff : 8 * (offset % CLEARS);
  }

  private bitmapAt(offset: number): Int32Array {
    const { group, enabled, latched, active } = this.state;
    if (offset < Gicd.ISENABLER) return group;
    return offset < Gicd.ISPENDR ? enabled : offset < Gicd.ISACTIVER ? latched : active;
  }

  private readByte(offset: number): number {
    const { state } = this;
    const id = this.idAt(offset);
    const slot = this.slot(this.current(), id);
    if (id >= INTERRUPTS) return 0;
    if (offset >= Gicd.CPENDSGIR) return state.cpuBits[slot];
    if (offset >= Gicd.ICFGR) {
      return [0, 1, 2, 3].reduce((byte, i) => byte | (has(state.edgeTriggered, slot + i) ? 2 << (2 * i) : 0), 0);
    }
    if (offset >= Gicd.ITARGETSR) {
      return this.cpus.length === 1 ? 0 : id < PRIVATE ? 1 << this.current() : state.cpuBits[slot];
    }
    if (offset >= Gicd.IPRIORITYR) return state.priority[slot];
    const bitmap = this.bitmapAt(offset);
    return ((bitmap === state.latched ? this.pending(slot >> 5) : bitmap[slot >> 5]) >>> slot) & 0xff;
  }

  private writeByte(offset: number, byte: number): void {
    const { state } = this;
    const id = this.idAt(offset);
    const slot = this.slot(this.current(), id);
    const present = byte & ((1 << this.cpus.length) - 1);
    if (id >= INTERRUPTS) return;
    if (offset >= Gicd.CPENDSGIR) {
      this.setSources(slot, merge(state.cpuBits[slot], offset >= Gicd.SPENDSGIR ? -1 : 0, present));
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
    const self = 1 << this.current();
    const targets = [bits(request, 23, 16), ~self, self, 0][bits(request, 25, 24)];
    for (const cpu of this.cpus.keys()) {
      const slot = this.slot(cpu, request % SGIS);
      if (targets & (1 << cpu)) this.setSources(slot, this.state.cpuBits[slot] | self);
    }
  }

  private setSources(slot: number, sources: number): void {
    this.state.cpuBits[slot] = sources;
    put(this.state.latched, slot, sources !== 0);
  }

  private pending(word: number): number {
    const { latched, level, edgeTriggered } = this.state;
    return latched[word] | (level[word] & ~edgeTriggered[word]);
  }

  // The CPU interfaces (section 4.4)

  private interfaceRegisters(): IoRegion {
    const own = () => this.state.interfaces[this.current()];
    const activePriorities = [0, 1, 2, 3].map((n) => [
      0xd0 + 4 * n,
      {
        name: `GICC_APR${n}`,
        read: () => own().activePriorities[n],
        write: (value: number) => (own().activePriorities[n] = value),
      },
    ]);
    const update = (): void => this.update();
    return updatingRegisters(0x2000, update, {
      0x00: { name: "GICC_CTLR", read: () => own().control, write: (value) => (own().control = value & Control.All) },
      0x04: { name: "GICC_PMR", read: () => own().mask, write: (value) => (own().mask = value & 0xff) },
      0x08: { name: "GICC_BPR", read: () => own().points[0], write: (value) => (own().points[0] = value & 7) },
      0x0c: { name: "GICC_IAR", read: () => this.acknowledge(this.current()) },
      0x10: { name: "GICC_EOIR", write: (value) => this.end(this.current(), value & SPURIOUS) },
      0x14: { name: "GICC_RPR", read: () => Math.min(0xff, this.runningPriority(this.current())) },
      0x18: { name: "GICC_HPPIR", read: () => this.highestPending(this.current()) },
      0x1c: { name: "GICC_ABPR", read: () => own().points[1], write: (value) => (own().points[1] = value & 7 || 1) },
      ...Object.fromEntries(activePriorities),
      0xfc: { name: "GICC_IIDR", read: () => 0x0002_043b },
      0x1000: { name: "GICC_DIR", write: (value) => this.deactivate(this.current(), value & SPURIOUS) },
    });
  }

  private highestPending(cpu: number): number {
    const { control, enabled, active, group, priority, cpuBits, interfaces } = this.state;
    const groups = control & interfaces[cpu].control;
    let best = SPURIOUS;
    let bestPriority = IDLE_PRIORITY;
    for (let first = 0; first < INTERRUPTS; first += 32) {
      const word = this.slot(cpu, first) >> 5;
      const allowed =
        (groups & Control.EnableGrp0 ? ~group[word] : 0) | (groups & Control.EnableGrp1 ? group[word] : 0);
      for (let rest = this.pending(word) & enabled[word] & allowed & ~active[word]; rest !== 0; rest &= rest - 1) {
        const bit = 31 - Math.clz32(rest & -rest);
        const slot = 32 * word + bit;
        const targeted = first === 0 || this.cpus.length === 1 || cpuBits[slot] & (1 << cpu);
        if (!targeted || priority[slot] >= bestPriority) continue;
        best = first + bit;
        bestPriority = priority[slot];
      }
    }
    return best;
  }

  /** The interrupt that is to be signalled to a CPU. */
  private due(cpu: number): number {
    const id = this.highestPending(cpu);
    if (id === SPURIOUS) return id;
    const slot = this.slot(cpu, id);
    const preempts = this.groupPriority(cpu, slot) < this.runningPriority(cpu);
    return preempts && this.state.priority[slot] < this.state.interfaces[cpu].mask ? id : SPURIOUS;
  }

  private groupPriority(cpu: number, slot: number): number {
    const { control, points } = this.state.interfaces[cpu];
    const point = has(this.state.group, slot) && !(control & Control.CBPR) ? points[1] - 1 : points[0];
    return this.state.priority[slot] & (0xfe << point);
  }

  private runningPriority(cpu: number): number {
    const { activePriorities } = this.state.interfaces[cpu];
    for (let word = 0; word < activePriorities.length; word++) {
      const levels = activePriorities[word];
      if (levels !== 0) return 2 * (32 * word + 31 - Math.clz32(levels & -levels));
    }
    return IDLE_PRIORITY;
  }

  private acknowledge(cpu: number): number {
    const { state } = this;
    const id = this.due(cpu);
    if (id === SPURIOUS) return id;
    const slot = this.slot(cpu, id);
    const { control, activePriorities } = state.interfaces[cpu];
    if (has(state.group, slot) && !(control & Control.AckCtl)) return OTHER_GROUP;
    const sources = id < SGIS ? state.cpuBits[slot] : 0;
    if (id < SGIS) this.setSources(slot, sources & (sources - 1));
    else put(state.latched, slot, false);
    put(state.active, slot, true);
    put(activePriorities, this.groupPriority(cpu, slot) / 2, true);
    this.update();
    return sources === 0 ? id : id | ((31 - Math.clz32(sources & -sources)) << 10);
  }

  private end(cpu: number, id: number): void {
    const { control, activePriorities } = this.state.interfaces[cpu];
    const running = this.runningPriority(cpu);
    if (id >= INTERRUPTS || running === IDLE_PRIORITY) return;
    put(activePriorities, running / 2, false);
    if (!(control & Control.EOImode)) this.deactivate(cpu, id);
  }

  private deactivate(cpu: number, id: number): void {
    if (id < INTERRUPTS) put(this.state.active, this.slot(cpu, id), false);
  }

  private update(): void {
    const { group, interfaces } = this.state;
    for (let cpu = 0; cpu < this.cpus.length; cpu++) {
      const id = this.due(cpu);
      const fast =
        id !== SPURIOUS && (interfaces[cpu].control & Control.FIQEn) !== 0 && !has(group, this.slot(cpu, id));
      this.cpus[cpu].irq.set(id !== SPURIOUS && !fast);
      this.cpus[cpu].fiq.set(fast);
    }
  }
}
