import type { Device } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { updatingRegisters } from "../registers.ts";
import { withBit } from "./bitmap.ts";

/** These inputs can be passed on to the primary controller's inputs of the same numbers. */
const FIRST_PASSED = 21;
const OUTPUT = 31;

/** The secondary interrupt controller in the Versatile boards' FPGA (DUI 0224). */
export class VersatileSic implements Device {
  readonly state = defineState(1, { level: 0, enabled: 0, passed: 0 });

  readonly registers = updatingRegisters(0x1000, () => this.update(), {
    0x00: { name: "SIC_STATUS", read: () => this.state.level & this.state.enabled },
    0x04: { name: "SIC_RAWSTAT", read: () => this.state.level },
    0x08: { name: "SIC_ENSET", read: () => this.state.enabled, write: (value) => (this.state.enabled |= value) },
    0x0c: { name: "SIC_ENCLR", write: (value) => (this.state.enabled &= ~value) },
    0x10: {
      name: "SIC_SOFTINTSET",
      read: () => this.state.level & 1,
      write: (value) => (this.state.level |= value & 1),
    },
    0x14: { name: "SIC_SOFTINTCLR", write: (value) => (this.state.level &= ~(value & 1)) },
    0x20: { name: "SIC_PICENSET", read: () => this.state.passed, write: (value) => (this.state.passed |= value) },
    0x24: { name: "SIC_PICENCLR", write: (value) => (this.state.passed &= ~value) },
  });

  /** @param primary An input of the primary controller. */
  constructor(private readonly primary: (number: number) => InterruptLine) {}

  line(number: number): InterruptLine {
    return {
      set: (raised) => {
        this.state.level = withBit(this.state.level, number, raised);
        this.update();
      },
    };
  }

  private update(): void {
    const { level, enabled, passed } = this.state;
    this.primary(OUTPUT).set((level & enabled) !== 0);
    for (let number = FIRST_PASSED; number < OUTPUT; number++) {
      this.primary(number).set((level & passed & (1 << number)) !== 0);
    }
  }
}
