import { type Device, registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";

enum PortA {
  Reset = 0x01,
  A20 = 0x02,
}

export interface SystemControlWiring {
  readonly a20: InterruptLine;
  readonly coprocessorIrq: InterruptLine;
  reset(): void;
}

/** The glue between a PC's chipset and the pins of its CPU: the A20 gate, fast reset and the x87's error. */
export class SystemControl implements Device {
  readonly state = defineState(1, { a20: true as boolean });

  /** Port 0x92. */
  readonly registers = registers8(1, {
    0: {
      name: "Port A",
      read: () => (this.state.a20 ? PortA.A20 : 0),
      write: (value) => {
        this.setA20((value & PortA.A20) !== 0);
        if (value & PortA.Reset) this.wiring.reset();
      },
    },
  });

  /** Port 0xf0. */
  readonly coprocessor = registers8(1, {
    0: { name: "Clear error", read: () => 0xff, write: () => this.wiring.coprocessorIrq.set(false) },
  });

  constructor(private readonly wiring: SystemControlWiring) {}

  /** The keyboard controller switches the same gate. Whichever was written last decides. */
  setA20(enabled: boolean): void {
    if (enabled === this.state.a20) return;
    this.state.a20 = enabled;
    this.wiring.a20.set(enabled);
  }
}
