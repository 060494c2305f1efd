import type { RegisterTable } from "../../core/device.ts";
import { Entry } from "./apic-bus.ts";
import type { ApicTimer } from "./apic-timer.ts";

export enum Lvt {
  Timer,
  Thermal,
  Performance,
  Lint0,
  Lint1,
  Error,
}

const WRITABLE = [0x3_00ff, 0x1_07ff, 0x1_07ff, 0x1_a7ff, 0x1_a7ff, 0x1_00ff];
const TIMER_PERIODIC = 1 << 17;

/** What a local APIC makes of its own sources of interrupts: the local vector table (Intel SDM 3, 10.5.1). */
export class ApicVectorTable {
  /** Part of the APIC's state. */
  readonly entries = new Uint32Array(WRITABLE.length).fill(Entry.Masked);

  /** @param enabled While the APIC is not, nothing can be unmasked. */
  constructor(
    private readonly timer: ApicTimer,
    private readonly enabled: () => boolean,
    private readonly changed: () => void,
  ) {}

  maskAll(): void {
    for (const [source, entry] of this.entries.entries()) this.set(source, entry | Entry.Masked);
  }

  registers(): RegisterTable {
    return Object.fromEntries(
      WRITABLE.map((_, source) => [
        0x320 + 16 * source,
        { name: `LVT ${Lvt[source]}`, read: () => this.entries[source], write: (to: number) => this.set(source, to) },
      ]),
    );
  }

  private set(source: Lvt, value: number): void {
    const entry = (value & WRITABLE[source]) | (this.enabled() ? 0 : Entry.Masked);
    this.entries[source] = entry;
    if (source === Lvt.Timer) this.timer.setMode((entry & TIMER_PERIODIC) !== 0, (entry & Entry.Masked) !== 0);
    this.changed();
  }
}
