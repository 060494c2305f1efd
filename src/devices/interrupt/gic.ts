import type { Device, IoRegion } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { banked } from "./banked.ts";
import { type GicCpu, GicCpuInterface } from "./gic-cpu-interface.ts";
import { GicDistributor } from "./gic-distributor.ts";
import { GicInterrupts, PRIVATE, SGIS } from "./gic-interrupts.ts";

/** ARM Generic Interrupt Controller, version 2 (IHI 0048B), without the Security and Virtualization Extensions. */
export class Gic implements Device {
  readonly state;
  /** The distributor. */
  readonly registers: IoRegion;
  readonly cpuInterface: IoRegion;
  private readonly interrupts: GicInterrupts;
  private readonly interfaces: readonly GicCpuInterface[];

  /** @param current The index of the CPU that is making an access. */
  constructor(cpus: readonly GicCpu[], current: () => number) {
    const update = (): void => this.update();
    this.interrupts = new GicInterrupts(cpus.length);
    this.interfaces = cpus.map((cpu, index) => new GicCpuInterface(this.interrupts, index, cpu, update));
    this.state = defineState(1, {
      interrupts: this.interrupts.state,
      interfaces: this.interfaces.map(({ state }) => state),
    });
    this.registers = new GicDistributor(this.interrupts, current, update);
    this.cpuInterface = banked(this.interfaces, current);
  }

  /** A shared peripheral interrupt, numbered from 0 as in a device tree. */
  shared(number: number): InterruptLine {
    return this.line(this.interrupts.slot(0, PRIVATE + number));
  }

  /** A private peripheral interrupt, numbered from 0 as in a device tree. */
  private(cpu: number, number: number): InterruptLine {
    return this.line(this.interrupts.slot(cpu, SGIS + number));
  }

  private line(slot: number): InterruptLine {
    return {
      set: (raised) => {
        if (this.interrupts.setLevel(slot, raised)) this.update();
      },
    };
  }

  private update(): void {
    for (const cpuInterface of this.interfaces) cpuInterface.signal();
  }
}
