import type { Device, DeviceRegister } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import type { SerialPort } from "../../core/serial.ts";
import { defineState } from "../../core/state.ts";
import { primeCellId } from "../primecell.ts";
import { stored, updatingRegisters } from "../registers.ts";

enum Flag {
  CTS = 1 << 0,
  DSR = 1 << 1,
  DCD = 1 << 2,
  RXFE = 1 << 4,
  RXFF = 1 << 6,
  TXFE = 1 << 7,
  RI = 1 << 8,
}

enum Interrupt {
  RX = 1 << 4,
  TX = 1 << 5,
  RT = 1 << 6,
  All = 0x7ff,
}

enum LineControl {
  BRK = 1 << 0,
  FEN = 1 << 4,
}

enum Control {
  SIREN = 1 << 1,
  LBE = 1 << 7,
  DTR = 1 << 10,
  RTS = 1 << 11,
  Out1 = 1 << 12,
  Out2 = 1 << 13,
}

const DMA_ENABLES = 0b11;
const FIFO_SIZE = 16;

/**
 * ARM PrimeCell PL011 UART (DDI 0183). A byte takes no time to send. Like QEMU's, it works without being enabled,
 * which most small programs rely on.
 */
export class Pl011 implements Device {
  readonly state = defineState(1, {
    settings: { UARTILPR: 0, UARTIBRD: 0, UARTFBRD: 0, UARTLCR_H: 0, UARTCR: 0x300, UARTIFLS: 0x12, UARTDMACR: 0 },
    mask: 0,
    raised: 0,
    loopedBack: [] as number[],
    /** The next look at the flags finds no input. A driver that empties the FIFO as it starts then loses none. */
    pausing: false as boolean,
    /** Whether a byte has been read since the receive interrupts were last cleared. */
    madeRoom: false as boolean,
  });

  readonly registers = updatingRegisters(0x1000, () => this.written(), {
    0x00: { name: "UARTDR", read: () => this.receive(), write: (value) => this.transmit(value & 0xff) },
    0x04: { name: "UARTRSR" },
    0x18: { name: "UARTFR", read: () => this.flags() },
    0x20: this.setting("UARTILPR", 0xff),
    0x24: this.setting("UARTIBRD", 0xffff),
    0x28: this.setting("UARTFBRD", 0x3f),
    0x2c: this.setting("UARTLCR_H", 0xff),
    0x30: this.setting("UARTCR", 0xff87),
    0x34: this.setting("UARTIFLS", 0x3f),
    0x38: { name: "UARTIMSC", read: () => this.state.mask, write: (value) => this.setMask(value & Interrupt.All) },
    0x3c: { name: "UARTRIS", read: () => this.state.raised },
    0x40: { name: "UARTMIS", read: () => this.state.raised & this.state.mask },
    0x44: { name: "UARTICR", write: (value) => this.clear(value) },
    0x48: this.setting("UARTDMACR", 7),
    ...primeCellId(0x0014_1011),
  });

  constructor(
    private readonly port: SerialPort,
    private readonly irq: InterruptLine,
    private readonly log: Log,
  ) {
    port.onInput(() => this.noteInput());
  }

  private get available(): number {
    return this.state.loopedBack.length + this.port.available;
  }

  private setting(name: keyof Pl011["state"]["settings"], mask: number): DeviceRegister {
    return stored(name, this.state.settings, name, mask);
  }

  private flags(): number {
    const available = this.state.pausing ? 0 : this.available;
    const room = this.state.settings.UARTLCR_H & LineControl.FEN ? FIFO_SIZE : 1;
    this.state.pausing = false;
    const receiver = available === 0 ? Flag.RXFE : available >= room ? Flag.RXFF : 0;
    return Flag.TXFE | this.modemInputs() | receiver;
  }

  private modemInputs(): number {
    const control = this.state.settings.UARTCR;
    if (!(control & Control.LBE)) return Flag.CTS | Flag.DSR | Flag.DCD;
    return (
      (control & Control.RTS ? Flag.CTS : 0) |
      (control & Control.DTR ? Flag.DSR : 0) |
      (control & Control.Out1 ? Flag.DCD : 0) |
      (control & Control.Out2 ? Flag.RI : 0)
    );
  }

  private receive(): number {
    const byte = this.state.loopedBack.shift() ?? this.port.read() ?? 0;
    this.state.madeRoom = true;
    this.noteInput();
    return byte;
  }

  private transmit(byte: number): void {
    const { state } = this;
    state.raised |= Interrupt.TX;
    if (!(state.settings.UARTCR & Control.LBE)) {
      this.port.write(byte);
    } else if (state.loopedBack.length < FIFO_SIZE) {
      state.loopedBack.push(byte);
      this.noteInput();
    }
  }

  private setMask(mask: number): void {
    const unmasked = mask & ~this.state.mask;
    this.state.mask = mask;
    if (unmasked & (Interrupt.RX | Interrupt.RT)) this.noteInput();
  }

  private clear(interrupts: number): void {
    const { state } = this;
    state.raised &= ~interrupts;
    state.pausing = (interrupts & Interrupt.RX & ~state.mask) !== 0;
    if (!(interrupts & (Interrupt.RX | Interrupt.RT))) return;
    // On a real line, the byte after the one that a handler has read arrives later than this, and interrupts anew.
    if (state.madeRoom) this.noteInput();
    state.madeRoom = false;
  }

  /** Input is always past the FIFO's trigger level, unless only the timeout interrupt would tell of it. */
  private noteInput(): void {
    const { state } = this;
    const timeoutOnly = (state.mask & (Interrupt.RX | Interrupt.RT)) === Interrupt.RT;
    state.raised &= ~(Interrupt.RX | Interrupt.RT);
    if (this.available > 0) state.raised |= timeoutOnly ? Interrupt.RT : Interrupt.RX;
    this.update();
  }

  private written(): void {
    const { UARTLCR_H, UARTCR, UARTDMACR } = this.state.settings;
    if (UARTLCR_H & LineControl.BRK) this.log.unsupported("a break on a PL011's line");
    if (UARTCR & Control.SIREN) this.log.unsupported("the PL011's infrared mode");
    if (UARTDMACR & DMA_ENABLES) this.log.unsupported("DMA for a PL011");
    this.update();
  }

  private update(): void {
    this.irq.set((this.state.raised & this.state.mask) !== 0);
  }
}
