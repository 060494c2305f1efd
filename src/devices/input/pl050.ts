import { type Device, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { primeCellId } from "../primecell.ts";
import type { Ps2Device } from "./ps2.ts";

enum Control {
  KMITXINTREn = 0x08,
  KMIRXINTREn = 0x10,
  Writable = 0x3f,
}

enum Status {
  RXPARITY = 0x04,
  RXFULL = 0x10,
  TXEMPTY = 0x40,
}

enum Interrupt {
  KMIRXINTR = 0x01,
  KMITXINTR = 0x02,
}

/** ARM PrimeCell PL050 keyboard and mouse interface (DDI 0143). A byte takes no time to send. */
export class Pl050 implements Device {
  readonly state = defineState(1, { control: 0, divisor: 0, received: 0, full: false as boolean });

  readonly registers = registers32(0x1000, {
    0x00: { name: "KMICR", read: () => this.state.control, write: (value) => this.setControl(value) },
    0x04: { name: "KMISTAT", read: () => this.status() },
    0x08: { name: "KMIDATA", read: () => this.readData(), write: (value) => this.device.write(value & 0xff) },
    0x0c: { name: "KMICLKDIV", read: () => this.state.divisor, write: (value) => (this.state.divisor = value & 0xf) },
    0x10: { name: "KMIIR", read: () => Interrupt.KMITXINTR | (this.state.full ? Interrupt.KMIRXINTR : 0) },
    ...primeCellId(0x0004_1050),
  });

  constructor(
    private readonly device: Ps2Device,
    private readonly irq: InterruptLine,
  ) {
    device.onData = () => this.update();
  }

  private setControl(value: number): void {
    this.state.control = value & Control.Writable;
    this.update();
  }

  private status(): number {
    let odd = 0;
    for (let rest = this.state.received; rest !== 0; rest >>= 1) odd ^= rest & 1;
    return Status.TXEMPTY | (odd ? Status.RXPARITY : 0) | (this.state.full ? Status.RXFULL : 0);
  }

  private readData(): number {
    const byte = this.state.received;
    this.state.full = false;
    this.update();
    return byte;
  }

  private update(): void {
    const { state } = this;
    const byte = state.full ? undefined : this.device.read();
    if (byte !== undefined) Object.assign(state, { received: byte, full: true });
    const enabled = state.control & (Control.KMITXINTREn | (state.full ? Control.KMIRXINTREn : 0));
    this.irq.set(enabled !== 0);
  }
}
