import { type Device, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { withBit } from "../interrupt/bitmap.ts";

const INTERRUPT_ENABLE_SHIFT = 16;
const WRITABLE = 0x00ff_ff00;
/** Read-only: the jumper for normal rather than manufacturing mode. */
const NORMAL_MODE = 0x0100_0000;

/** The system control and status register of the DECstation 5000/200, which gathers the slots' interrupts. */
export class Kn02Csr implements Device {
  readonly state = defineState(1, { control: 0, requests: 0 });

  /** The low byte reads as the requests. Written, it drives the diagnostic lights. */
  readonly registers = registers32(
    4,
    {
      0: {
        name: "CSR",
        read: () => NORMAL_MODE | this.state.control | this.state.requests,
        write: (value) => this.write(value),
      },
    },
    "merge",
  );

  constructor(private readonly output: InterruptLine) {}

  /** The interrupt of a TURBOchannel slot. Slot 7 is the system's own, and has the serial lines. */
  line(slot: number): InterruptLine {
    return {
      set: (raised) => {
        const requests = withBit(this.state.requests, slot, raised);
        if (requests === this.state.requests) return;
        this.state.requests = requests;
        this.update();
      },
    };
  }

  private write(value: number): void {
    this.state.control = value & WRITABLE;
    this.update();
  }

  private update(): void {
    this.output.set((this.state.requests & (this.state.control >> INTERRUPT_ENABLE_SHIFT)) !== 0);
  }
}
