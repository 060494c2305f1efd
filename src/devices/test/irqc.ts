import { lowWord } from "../../core/bits.ts";
import type { Device, IoRegion } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { withBit } from "../interrupt/bitmap.ts";
import { anyWidthRegisters } from "./registers.ts";

/** The test machines' interrupt controller, `irqc`: 32 sources, all unmasked at first, for a CPU with one input. */
export class TestInterruptController implements Device {
  readonly state = defineState(1, { raised: 0, enabled: 0xffff_ffff });
  readonly registers: IoRegion;

  constructor(
    private readonly output: InterruptLine,
    log: Log,
  ) {
    this.registers = anyWidthRegisters("irqc", log, 0x12, {
      0: { name: "IRQ", read: () => this.state.raised },
      4: { name: "MASK", write: (source) => this.setBit("enabled", lowWord(source), false) },
      8: { name: "UNMASK", write: (source) => this.setBit("enabled", lowWord(source), true) },
    });
  }

  input(source: number): InterruptLine {
    return { set: (raised) => this.setBit("raised", source, raised) };
  }

  private setBit(register: "raised" | "enabled", source: number, value: boolean): void {
    const { state } = this;
    state[register] = withBit(state[register], source, value);
    this.output.set((state.raised & state.enabled) !== 0);
  }
}
