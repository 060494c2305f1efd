import type { Bus } from "../../core/bus.ts";
import type { Clock } from "../../core/clock.ts";
import { type Device, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { NetworkLink } from "../../core/network.ts";
import { defineState } from "../../core/state.ts";
import { Lance } from "./lance.ts";
import { Csr, Status } from "./lance-registers.ts";

/** The bits of CSR1 to CSR3 that exist. */
const WRITABLE = [0, 0xfffe, 0x00ff, 0x0007];

/** AMD Am7990 LANCE Ethernet controller. */
export class Am7990 implements Device {
  readonly state;
  private readonly lance: Lance;

  readonly registers = registers32(8, {
    0: { name: "RDP", read: () => this.readCsr(), write: (value) => this.writeCsr(value & 0xffff) },
    4: { name: "RAP", read: () => this.state.selected, write: (value) => (this.state.selected = value & 3) },
  });

  constructor(clock: Clock, memory: Bus, link: NetworkLink, irq: InterruptLine) {
    this.lance = new Lance(clock, link, irq, () => memory);
    this.state = defineState(2, { ...this.lance.state, selected: 0 });
  }

  private readCsr(): number {
    const { csr, selected } = this.state;
    return selected === Csr.Status ? this.lance.status : csr[selected];
  }

  private writeCsr(value: number): void {
    const { csr, selected } = this.state;
    if (selected === Csr.Status) this.lance.command(value);
    else if (csr[Csr.Status] & Status.STOP) csr[selected] = value & WRITABLE[selected];
    if (selected === Csr.Status && value & Status.STOP) csr[Csr.Masks] = 0;
    this.lance.service();
  }
}
