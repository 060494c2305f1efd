import { type Clock, MICROSECOND } from "../../core/clock.ts";
import { registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Power } from "../../core/power.ts";
import { defineState } from "../../core/state.ts";
import { withBit } from "../interrupt/bitmap.ts";
import type { I8254 } from "../timer/i8254.ts";
import type { PciDevice } from "./bus.ts";
import { Command, Config } from "./config-space.ts";
import { PciFunction } from "./function.ts";

export const INTEL = 0x8086;
export type PiixModel = "piix3" | "piix4";

/** The first of four bytes, each the ISA interrupt that a PCI interrupt goes to. */
export const PIRQ_ROUTE = 0x60;

const DEVICE_IDS = { piix3: 0x7000, piix4: 0x7110 };
const ROUTE_DISABLED = 0x80;
/** IRQ 0, 1, 2, 8 and 13 cannot take a PCI interrupt. */
const ROUTABLE = 0xdef8;
const SPEAKER_COUNTER = 2;
const REFRESH_PERIOD = 15.085 * MICROSECOND;

enum NmiControl {
  Gate = 0x01,
  Writable = 0x0f,
  Refresh = 0x10,
  Output = 0x20,
}

enum ResetControl {
  Hard = 0x02,
  Reset = 0x04,
}

export interface PiixWiring {
  readonly model: PiixModel;
  readonly clock: Clock;
  readonly power: Power;
  readonly pit: I8254;
  irq(number: number): InterruptLine;
}

/** Function 0 of the Intel PIIX3 or PIIX4: the PCI-to-ISA bridge (82371AB data sheet, chapter 4). */
export class PiixIsaBridge implements PciDevice {
  readonly state = defineState(1, { pirqLevels: 0, drivenIrqs: 0, nmiControl: 0, resetControl: 0 });
  readonly pci: PciFunction;

  /** PIRQA to PIRQD. */
  readonly pirq: readonly InterruptLine[] = [0, 1, 2, 3].map((index) => ({
    set: (raised) => {
      this.state.pirqLevels = withBit(this.state.pirqLevels, index, raised);
      this.route();
    },
  }));

  /** Port 0x61. */
  readonly nmiControl = registers8(1, {
    0: { name: "NMISC", read: () => this.readNmiControl(), write: (value) => this.writeNmiControl(value) },
  });

  /** Port 0xcf9. */
  readonly resetControl = registers8(1, {
    0: { name: "RC", read: () => this.state.resetControl, write: (value) => this.writeResetControl(value) },
  });

  private readonly irqs: InterruptLine[];

  constructor(private readonly wiring: PiixWiring) {
    this.irqs = Array.from({ length: 16 }, (_, irq) => wiring.irq(irq));
    const alwaysOn = Command.Io | Command.Memory | Command.BusMaster;
    this.pci = new PciFunction({
      vendor: INTEL,
      device: DEVICE_IDS[wiring.model],
      classCode: 0x06_01_00,
      multifunction: true,
      registers: [
        { offset: Config.Command, size: 2, value: alwaysOn, writable: Command.SpecialCycles | Command.SystemError },
        { offset: 0x4c, size: 1, value: 0x4d, writable: 0xff }, // IORT
        { offset: 0x4e, size: 2, value: 0x0003, writable: 0x07f7 }, // XBCS
        { offset: PIRQ_ROUTE, size: 4, value: 0x8080_8080, writable: 0x8f8f_8f8f },
        { offset: 0x64, size: 1, value: 0x10, writable: 0xff }, // SERIRQC
        { offset: 0x69, size: 1, value: 0x02, writable: 0xfe }, // TOM
        { offset: 0x6a, size: 2, writable: 0x80d7 }, // MSTAT
        { offset: 0x80, size: 1, writable: 0x7f }, // APICBASE
        { offset: 0x82, size: 1, writable: 0x0f }, // DLC
        { offset: 0xb0, size: 4, writable: 0xffff_ffff }, // GENCFG
        { offset: 0xcb, size: 1, value: 0x21, writable: 0x3d }, // RTCCFG
      ],
      configured: () => this.route(),
    });
  }

  private route(): void {
    const { state } = this;
    let driven = 0;
    for (let pirq = 0; pirq < 4; pirq++) {
      const route = this.pci.read(PIRQ_ROUTE + pirq, 1);
      if (state.pirqLevels & (1 << pirq) && !(route & ROUTE_DISABLED)) driven |= (1 << route) & ROUTABLE;
    }
    const changed = driven ^ state.drivenIrqs;
    state.drivenIrqs = driven;
    for (let irq = 0; changed >> irq; irq++) if (changed & (1 << irq)) this.irqs[irq].set((driven & (1 << irq)) !== 0);
  }

  private readNmiControl(): number {
    const { clock, pit } = this.wiring;
    const refresh = Math.floor(clock.now() / REFRESH_PERIOD) % 2 ? NmiControl.Refresh : 0;
    return this.state.nmiControl | refresh | (pit.output(SPEAKER_COUNTER) ? NmiControl.Output : 0);
  }

  private writeNmiControl(value: number): void {
    this.state.nmiControl = value & NmiControl.Writable;
    this.wiring.pit.setGate(SPEAKER_COUNTER, (value & NmiControl.Gate) !== 0);
  }

  private writeResetControl(value: number): void {
    this.state.resetControl = value & ResetControl.Hard;
    if (value & ResetControl.Reset) this.wiring.power.reboot();
  }
}
