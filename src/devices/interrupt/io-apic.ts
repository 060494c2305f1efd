import { type Device, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { type ApicBus, Delivery, deliveryOf, Entry } from "./apic-bus.ts";

enum Index {
  Id = 0x00,
  Version = 0x01,
  Arbitration = 0x02,
  Redirection = 0x10,
}

const PINS = 24;
const VERSION = 0x11 | ((PINS - 1) << 16);
const ENTRY_WRITABLE =
  Entry.Vector | Entry.Delivery | Entry.Logical | Entry.ActiveLow | Entry.LevelTriggered | Entry.Masked;

/** Intel 82093AA I/O APIC. Its inputs say whether they are asserted, so the polarity bit has no effect. */
export class IoApic implements Device {
  readonly state = defineState(1, {
    index: 0,
    id: 0,
    /** A bit for each pin. */
    asserted: 0,
    entries: new Uint32Array(PINS).fill(Entry.Masked),
    destinations: new Uint8Array(PINS),
  });

  readonly registers = registers32(0x1000, {
    0x00: { name: "IOREGSEL", read: () => this.state.index, write: (value) => (this.state.index = value & 0xff) },
    0x10: { name: "IOWIN", read: () => this.read(this.state.index), write: (value) => this.write(value) },
  });

  constructor(private readonly bus: ApicBus) {
    bus.endOfInterrupt = (vector) => this.endOfInterrupt(vector);
  }

  input(pin: number): InterruptLine {
    return {
      set: (raised) => {
        const { state } = this;
        if (raised === ((state.asserted & (1 << pin)) !== 0)) return;
        state.asserted ^= 1 << pin;
        if (isLevelTriggered(state.entries[pin])) this.sample(pin);
        else if (raised && !(state.entries[pin] & Entry.Masked)) this.send(pin);
      },
    };
  }

  private read(index: number): number {
    const { id, entries, destinations } = this.state;
    if (index === Index.Id || index === Index.Arbitration) return id << 24;
    if (index === Index.Version) return VERSION;
    const pin = (index - Index.Redirection) >> 1;
    if (pin < 0 || pin >= PINS) return 0;
    return index & 1 ? destinations[pin] << 24 : entries[pin];
  }

  private write(value: number): void {
    const { index, entries, destinations } = this.state;
    if (index === Index.Id) this.state.id = (value >>> 24) & 0xf;
    const pin = (index - Index.Redirection) >> 1;
    if (pin < 0 || pin >= PINS) return;
    if (index & 1) {
      destinations[pin] = value >>> 24;
    } else {
      // This version has no EOI register. Systems clear Remote IRR by making the pin edge-triggered for a moment.
      entries[pin] = (value & ENTRY_WRITABLE) | (value & Entry.LevelTriggered ? entries[pin] & Entry.RemoteIrr : 0);
      this.sample(pin);
    }
  }

  /** A level-triggered pin interrupts again each time that the CPU has finished with it. */
  private sample(pin: number): void {
    const { entries, asserted } = this.state;
    const armed = isLevelTriggered(entries[pin]) && !(entries[pin] & (Entry.Masked | Entry.RemoteIrr));
    if (!armed || !(asserted & (1 << pin))) return;
    entries[pin] |= Entry.RemoteIrr;
    this.send(pin);
  }

  private send(pin: number): void {
    this.bus.send(this.state.entries[pin], this.state.destinations[pin]);
  }

  private endOfInterrupt(vector: number): void {
    const { entries } = this.state;
    for (let pin = 0; pin < PINS; pin++) {
      if ((entries[pin] & Entry.Vector) !== vector) continue;
      entries[pin] &= ~Entry.RemoteIrr;
      this.sample(pin);
    }
  }
}

/** No end of interrupt follows NMI, INIT or ExtINT, so they go by edges whatever the entry says (3.2.4). */
function isLevelTriggered(entry: number): boolean {
  return (entry & Entry.LevelTriggered) !== 0 && deliveryOf(entry) <= Delivery.LowestPriority;
}
