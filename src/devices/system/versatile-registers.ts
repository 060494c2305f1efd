import { type Clock, SECOND } from "../../core/clock.ts";
import { type Device, type DeviceRegister, registers32 } from "../../core/device.ts";
import type { Disk } from "../../core/disk.ts";
import type { Power } from "../../core/power.ts";
import { defineState } from "../../core/state.ts";
import { stored } from "../registers.ts";

const UNLOCK_KEY = 0xa05f;
const LOCKED = 1 << 16;
const RESET = 1 << 8;
/** SYS_CLCD: the kind of panel, which cannot be written, and how the controller's outputs are wired to it. */
const VGA_PANEL = 0x1f00;
const CLCD_MODE = 3;

/** SYS_MCI, for slot 0. The bits of slot 1 follow each of these. */
enum CardSwitch {
  Present = 1 << 0,
  WriteProtected = 1 << 2,
}

/** The status and system control registers of the Versatile Platform Baseboard (DUI 0224). */
export class VersatileRegisters implements Device {
  readonly state = defineState(1, {
    plain: { SYS_LED: 0, SYS_OSC4: 0x2c6c, SYS_CFGDATA1: 0, SYS_CFGDATA2: 0 },
    lock: 0,
    flags: 0,
    lastingFlags: 0,
    resetLevel: 0,
    clcd: 0,
  });

  readonly registers = registers32(0x1000, {
    0x00: { name: "SYS_ID", read: () => 0x4100_7004 },
    0x04: { name: "SYS_SW" },
    0x08: this.plain("SYS_LED"),
    0x1c: this.plain("SYS_OSC4"),
    0x20: {
      name: "SYS_LOCK",
      read: () => this.state.lock | (this.state.lock === UNLOCK_KEY ? 0 : LOCKED),
      write: (value) => (this.state.lock = value & 0xffff),
    },
    0x24: { name: "SYS_100HZ", read: () => this.count(100) },
    0x28: this.plain("SYS_CFGDATA1"),
    0x2c: this.plain("SYS_CFGDATA2"),
    0x30: { name: "SYS_FLAGSSET", read: () => this.state.flags, write: (value) => (this.state.flags |= value) },
    0x34: { name: "SYS_FLAGSCLR", write: (value) => (this.state.flags &= ~value) },
    0x38: {
      name: "SYS_NVFLAGSSET",
      read: () => this.state.lastingFlags,
      write: (value) => (this.state.lastingFlags |= value),
    },
    0x3c: { name: "SYS_NVFLAGSCLR", write: (value) => (this.state.lastingFlags &= ~value) },
    0x40: { name: "SYS_RESETCTL", read: () => this.state.resetLevel, write: (value) => this.controlReset(value) },
    0x48: { name: "SYS_MCI", read: () => this.cardSwitches() },
    0x50: { name: "SYS_CLCD", read: () => this.state.clcd | VGA_PANEL, write: (value) => this.controlScreen(value) },
    0x5c: { name: "SYS_24MHZ", read: () => this.count(24e6) },
  });

  constructor(
    private readonly clock: Clock,
    private readonly power: Power,
    private readonly wireScreen: (mode: number) => void,
    /** What is in the card slots, from the first. */
    private readonly cards: readonly Disk[],
  ) {}

  private plain(name: keyof VersatileRegisters["state"]["plain"]): DeviceRegister {
    return stored(name, this.state.plain, name);
  }

  private cardSwitches(): number {
    const switches = (card: Disk): number => CardSwitch.Present | (card.readOnly ? CardSwitch.WriteProtected : 0);
    return this.cards.reduce((all, card, slot) => all | (switches(card) << slot), 0);
  }

  private count(frequency: number): number {
    return Math.floor((this.clock.now() / SECOND) * frequency);
  }

  private controlReset(value: number): void {
    if (this.state.lock !== UNLOCK_KEY) return;
    this.state.resetLevel = value & 7;
    if (value & RESET) this.power.reboot();
  }

  private controlScreen(value: number): void {
    this.state.clcd = value & 0xff;
    this.wireScreen(value & CLCD_MODE);
  }
}
