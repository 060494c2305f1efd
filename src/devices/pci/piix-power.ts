import { bits, merge, sizeMask } from "../../core/bits.ts";
import { type Clock, SECOND } from "../../core/clock.ts";
import { type IoRegion, registers8, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import type { Power } from "../../core/power.ts";
import { defineState } from "../../core/state.ts";
import type { PciDevice } from "./bus.ts";
import { Pin } from "./config-space.ts";
import { type Decoded, PciFunction } from "./function.ts";
import { INTEL } from "./piix.ts";

enum PowerConfig {
  /** PMBA: where the power management ports are. */
  Base = 0x40,
  DeviceActivityB = 0x58,
  /** PMREGMISC: bit 0 enables those ports. */
  Miscellaneous = 0x80,
  SmbusBase = 0x90,
  SmbusHost = 0xd2,
}

/** What an operating system writes to the APM control port to take over from firmware, and to hand back. */
enum AcpiCommand {
  Disable = 0xf0,
  Enable = 0xf1,
}

enum Control {
  SciEnable = 0x0001,
  Writable = 0x1c03,
  SuspendEnable = 0x2000,
}

enum SmbusStatus {
  DeviceError = 0x04,
}

/** In PMSTS, and in PMEN. */
const TIMER_OVERFLOW = 0x0001;
const EVENTS = 0x0521;
const SOFT_OFF = 0;
const SMBUS_START = 0x40;
const TIMER_TICK = SECOND / 3_579_545;
const TIMER_RANGE = 2 ** 24;
/** Firmware takes APMC_EN to mean that system management mode has been seen to, and there is none here. */
const APMC_ENABLE = 1 << 25;

/** Function 3 of the Intel PIIX4: ACPI power management, and an SMBus with nothing on it (82371AB, chapter 7). */
export class PiixPower implements PciDevice {
  readonly state;

  readonly pci: PciFunction = new PciFunction({
    vendor: INTEL,
    device: 0x7113,
    revision: 3,
    classCode: 0x06_80_00,
    pin: Pin.A,
    registers: [
      { offset: PowerConfig.Base, size: 4, value: 1, writable: 0xffc0 },
      { offset: PowerConfig.DeviceActivityB, size: 4, value: APMC_ENABLE, writable: 0xffff_ffff },
      { offset: PowerConfig.Miscellaneous, size: 1, writable: 0x01 },
      { offset: PowerConfig.SmbusBase, size: 4, value: 1, writable: 0xfff0 },
      { offset: PowerConfig.SmbusHost, size: 1, writable: 0x0f },
    ],
    decodes: () => [
      ...this.portsAt(PowerConfig.Base, PowerConfig.Miscellaneous, this.registers),
      ...this.portsAt(PowerConfig.SmbusBase, PowerConfig.SmbusHost, this.smbus),
    ],
  });

  private readonly words = registers32(0x40, {
    0x00: { name: "PMSTS/PMEN", read: () => this.status() | (this.state.enabled << 16) },
    0x04: { name: "PMCNTRL", read: () => this.state.control },
    0x08: { name: "PMTMR", read: () => this.ticks() % TIMER_RANGE },
  });

  private readonly registers: IoRegion = {
    ...this.words,
    write: (offset, size, value) => {
      const shift = 8 * (offset & 3);
      if (offset < 4) this.writeEvents(value << shift, sizeMask(size) << shift);
      else if (offset < 8) this.writeControl(merge(this.state.control, value << shift, sizeMask(size) << shift));
    },
  };

  private readonly smbus = registers8(0x10, {
    0: { name: "SMBHSTSTS", read: () => this.state.smbusStatus, write: (value) => (this.state.smbusStatus &= ~value) },
    2: {
      name: "SMBHSTCNT",
      write: (value) => (this.state.smbusStatus |= value & SMBUS_START && SmbusStatus.DeviceError),
    },
  });

  /** Ports 0xb2 and 0xb3. */
  readonly apm = registers8(2, {
    0: { name: "APMC", read: () => this.state.apmControl, write: (value) => this.writeApmControl(value) },
    1: { name: "APMS", read: () => this.state.apmStatus, write: (value) => (this.state.apmStatus = value) },
  });

  constructor(
    private readonly clock: Clock,
    private readonly power: Power,
    private readonly sci: InterruptLine,
    private readonly log: Log,
  ) {
    this.state = defineState(1, {
      enabled: 0,
      control: 0,
      /** The tick at which the timer's top bit next changes, or changed without the guest's having cleared it. */
      overflowAt: 0,
      overflow: clock.timer(() => this.update()),
      apmControl: 0,
      apmStatus: 0,
      smbusStatus: 0,
    });
  }

  reset(): void {
    this.writeEvents(TIMER_OVERFLOW, TIMER_OVERFLOW);
  }

  private portsAt(base: PowerConfig, enable: PowerConfig, target: IoRegion): Decoded[] {
    const address = this.pci.read(base, 2) & ~1;
    return this.pci.read(enable, 1) & 1 && address !== 0 ? [{ space: "io", address, target }] : [];
  }

  private ticks(): number {
    return Math.floor(this.clock.now() / TIMER_TICK);
  }

  private status(): number {
    return this.ticks() >= this.state.overflowAt ? TIMER_OVERFLOW : 0;
  }

  private writeEvents(value: number, lanes: number): void {
    const half = TIMER_RANGE / 2;
    if (value & TIMER_OVERFLOW) this.state.overflowAt = (Math.floor(this.ticks() / half) + 1) * half;
    this.state.enabled = merge(this.state.enabled, value >>> 16, (lanes >>> 16) & EVENTS);
    this.update();
  }

  private writeControl(value: number): void {
    this.state.control = value & Control.Writable;
    this.update();
    if (!(value & Control.SuspendEnable)) return;
    if (bits(value, 12, 10) === SOFT_OFF) this.power.off();
    else this.log.unsupported("PIIX4 suspend");
  }

  private writeApmControl(value: number): void {
    this.state.apmControl = value;
    if (value === AcpiCommand.Enable) this.writeControl(this.state.control | Control.SciEnable);
    if (value === AcpiCommand.Disable) this.writeControl(this.state.control & ~Control.SciEnable);
  }

  private update(): void {
    const { enabled, control, overflowAt, overflow } = this.state;
    const wanted = (enabled & TIMER_OVERFLOW) !== 0 && (control & Control.SciEnable) !== 0;
    const due = this.status() !== 0;
    this.sci.set(wanted && due);
    overflow.at(wanted && !due ? Math.floor(overflowAt * TIMER_TICK) + 1 : Infinity);
  }
}
