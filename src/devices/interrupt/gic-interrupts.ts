import { has, lowestBit, put } from "./bitmap.ts";

export const SGIS = 16;
/** Each CPU has its own of these. */
export const PRIVATE = 32;
export const INTERRUPTS = 288;
export const SPURIOUS = 1023;
export const IDLE_PRIORITY = 0x100;

/** In GICD_CTLR and in GICC_CTLR. */
export enum Groups {
  EnableGrp0 = 1 << 0,
  EnableGrp1 = 1 << 1,
  Both = EnableGrp0 | EnableGrp1,
}

/**
 * What a GIC knows about each interrupt (IHI 0048B, section 3.2). It is kept by *slot*: the private interrupts of each
 * CPU in turn, then the shared ones.
 */
export class GicInterrupts {
  /** Part of the GIC's state. */
  readonly state;

  constructor(readonly cpuCount: number) {
    const slots = this.slot(0, INTERRUPTS);
    const bitmap = (privateBits = 0): Int32Array => new Int32Array(slots / 32).fill(privateBits, 0, cpuCount);
    const everySgi = (1 << SGIS) - 1;
    this.state = {
      /** The groups that the distributor forwards. */
      forwarded: 0,
      group: bitmap(),
      enabled: bitmap(everySgi),
      edgeTriggered: bitmap(everySgi),
      level: bitmap(),
      /** Pending by an edge or by a write, and so whatever the level. */
      latched: bitmap(),
      active: bitmap(),
      priority: new Uint8Array(slots),
      /** For a shared interrupt, the CPUs that it goes to. For an SGI, those that it is pending from. */
      cpuBits: new Uint8Array(slots),
    };
  }

  slot(cpu: number, id: number): number {
    return id + PRIVATE * (id < PRIVATE ? cpu : this.cpuCount - 1);
  }

  /** Returns whether that was a change. */
  setLevel(slot: number, raised: boolean): boolean {
    const { level, latched, edgeTriggered } = this.state;
    if (raised === has(level, slot)) return false;
    put(level, slot, raised);
    if (raised && has(edgeTriggered, slot)) put(latched, slot, true);
    return true;
  }

  /** Sets the CPUs that an SGI is pending from. */
  setSources(slot: number, sources: number): void {
    this.state.cpuBits[slot] = sources;
    put(this.state.latched, slot, sources !== 0);
  }

  /** A word of the bitmap of pending interrupts. */
  pending(word: number): number {
    const { latched, level, edgeTriggered } = this.state;
    return latched[word] | (level[word] & ~edgeTriggered[word]);
  }

  /** The most urgent interrupt of `groups` that waits for a CPU, or `SPURIOUS`. */
  highestPending(cpu: number, groups: number): number {
    const { forwarded, enabled, active, group, priority, cpuBits } = this.state;
    const open = forwarded & groups;
    let best = SPURIOUS;
    let bestPriority = IDLE_PRIORITY;
    for (let first = 0; first < INTERRUPTS; first += 32) {
      const word = this.slot(cpu, first) >> 5;
      const allowed = (open & Groups.EnableGrp0 ? ~group[word] : 0) | (open & Groups.EnableGrp1 ? group[word] : 0);
      for (let rest = this.pending(word) & enabled[word] & allowed & ~active[word]; rest !== 0; rest &= rest - 1) {
        const bit = lowestBit(rest);
        const slot = 32 * word + bit;
        const targeted = first === 0 || this.cpuCount === 1 || cpuBits[slot] & (1 << cpu);
        if (!targeted || priority[slot] >= bestPriority) continue;
        best = first + bit;
        bestPriority = priority[slot];
      }
    }
    return best;
  }

  /** An interrupt's number as a CPU reads it: that of an SGI comes with the CPU that sent it. */
  identify(cpu: number, id: number): number {
    return id < SGIS ? id | (lowestBit(this.state.cpuBits[this.slot(cpu, id)]) << 10) : id;
  }

  activate(cpu: number, id: number): void {
    const { cpuBits, latched, active } = this.state;
    const slot = this.slot(cpu, id);
    if (id < SGIS) this.setSources(slot, cpuBits[slot] & (cpuBits[slot] - 1));
    else put(latched, slot, false);
    put(active, slot, true);
  }

  deactivate(cpu: number, id: number): void {
    if (id < INTERRUPTS) put(this.state.active, this.slot(cpu, id), false);
  }
}
