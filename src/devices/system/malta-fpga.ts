import { type Device, type DeviceRegister, registers32 } from "../../core/device.ts";
import type { Power } from "../../core/power.ts";
import { defineState } from "../../core/state.ts";
import { stored } from "../registers.ts";

const GO_RESET = 0x42;
const BIG_ENDIAN_SWITCH = 0x02;
const DISPLAY_LENGTH = 8;
const DISPLAY = 0x418;
/** The I2C clock and data lines, which are pulled up. */
const I2C_LINES = 0x3;

/** The FPGA on Malta's CBUS: switches, displays and reset (Malta User's Manual, chapter 4). */
export class MaltaFpga implements Device {
  readonly state = defineState(1, {
    display: new Uint8Array(DISPLAY_LENGTH).fill(" ".charCodeAt(0)),
    latches: { LEDBAR: 0, BRKRES: 0x0a, GPOUT: 0, I2COE: 0, I2COUT: I2C_LINES, I2CSEL: 1 },
  });

  readonly registers = registers32(0x1000, {
    0x200: { name: "SWITCH" },
    0x208: { name: "STATUS", read: () => (this.bigEndian ? BIG_ENDIAN_SWITCH : 0) },
    0x210: { name: "JMPRS" }, // zero selects a PCI clock of 33 MHz
    0x408: this.latch("LEDBAR", 0xff),
    0x410: { name: "ASCIIWORD", write: (value) => this.showWord(value) },
    ...Object.fromEntries(Array.from({ length: DISPLAY_LENGTH }, (_, i) => [DISPLAY + 8 * i, this.position(i)])),
    0x500: { name: "SOFTRES", write: (value) => (value & 0xff) === GO_RESET && this.power.reboot() },
    0x508: this.latch("BRKRES", 0xff),
    0xa00: this.latch("GPOUT", 0xff),
    0xa08: { name: "GPINP" },
    0xb00: { name: "I2CINP", read: () => (this.state.latches.I2COUT | ~this.state.latches.I2COE) & I2C_LINES },
    0xb08: this.latch("I2COE", I2C_LINES),
    0xb10: this.latch("I2COUT", I2C_LINES),
    0xb18: this.latch("I2CSEL", 1),
  });

  constructor(
    private readonly power: Power,
    private readonly bigEndian: boolean,
  ) {}

  private latch(name: keyof MaltaFpga["state"]["latches"], mask: number): DeviceRegister {
    return stored(name, this.state.latches, name, mask);
  }

  private position(index: number): DeviceRegister {
    return { name: `ASCIIPOS${index}`, write: (value) => (this.state.display[index] = value) };
  }

  private showWord(value: number): void {
    new TextEncoder().encodeInto(value.toString(16).toUpperCase().padStart(DISPLAY_LENGTH, "0"), this.state.display);
  }
}
