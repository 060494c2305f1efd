import { type Clock, MICROSECOND } from "../../core/clock.ts";
import { type Device, registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import type { SerialPort } from "../../core/serial.ts";
import { defineState } from "../../core/state.ts";

enum Ier {
  Received = 0x01,
  TransmitterEmpty = 0x02,
  LineStatus = 0x04,
  ModemStatus = 0x08,
  All = 0x0f,
}

enum Iir {
  ModemStatus = 0x00,
  None = 0x01,
  TransmitterEmpty = 0x02,
  Received = 0x04,
  LineStatus = 0x06,
  Timeout = 0x0c,
  FifosEnabled = 0xc0,
}

enum Fcr {
  Enable = 0x01,
  ClearReceiver = 0x02,
  Trigger = 0xc0,
}

enum Mcr {
  Dtr = 0x01,
  Rts = 0x02,
  Out1 = 0x04,
  Out2 = 0x08,
  Loop = 0x10,
  All = 0x1f,
}

enum Lsr {
  DataReady = 0x01,
  Overrun = 0x02,
  HoldingEmpty = 0x20,
  TransmitterEmpty = 0x40,
}

/** The low four bits of the register tell which of these have changed. */
enum Msr {
  Cts = 0x10,
  Dsr = 0x20,
  Ri = 0x40,
  Dcd = 0x80,
}

const SET_BREAK = 0x40;
const DLAB = 0x80;
const FIFO_SIZE = 16;
const TRIGGER_LEVELS = [1, 4, 8, 14];
/** The pause after each FIFO's worth of input, which lets a guest pass a long paste on to whoever reads it. */
const BURST_GAP = 250 * MICROSECOND;
/** Drivers read the status and then the data to empty the receiver. Only a second look means that they want input. */
const POLLS_TO_LISTEN = 2;

/**
 * National Semiconductor PC16550D UART. It sends in no time, whatever the baud rate. Input stays on the host's side
 * until the guest reads it, so clearing the FIFO and probing the chip lose none.
 */
export class Uart16550 implements Device {
  readonly state;

  readonly registers = registers8(8, {
    0: {
      name: "RBR/THR/DLL",
      read: () => (this.state.lcr & DLAB ? this.state.divisor[0] : this.receive()),
      write: (value) => (this.state.lcr & DLAB ? this.setDivisor(0, value) : this.transmit(value)),
    },
    1: {
      name: "IER/DLM",
      read: () => (this.state.lcr & DLAB ? this.state.divisor[1] : this.state.ier),
      write: (value) => (this.state.lcr & DLAB ? this.setDivisor(1, value) : this.setIer(value & Ier.All)),
    },
    2: { name: "IIR/FCR", read: () => this.identify(), write: (value) => this.setFcr(value) },
    3: { name: "LCR", read: () => this.state.lcr, write: (value) => this.setLcr(value) },
    4: { name: "MCR", read: () => this.state.mcr, write: (value) => this.setMcr(value & Mcr.All) },
    5: { name: "LSR", read: () => this.lineStatus() },
    6: { name: "MSR", read: () => this.modemStatus() },
    7: { name: "SCR", read: () => this.state.scratch, write: (value) => (this.state.scratch = value) },
  });

  constructor(
    private readonly clock: Clock,
    private readonly port: SerialPort,
    private readonly irq: InterruptLine,
    private readonly log: Log,
  ) {
    this.state = defineState(1, {
      divisor: Uint8Array.of(12, 0),
      ier: 0,
      fcr: 0,
      lcr: 0,
      mcr: 0,
      scratch: 0,
      modemChanges: 0,
      overrun: false as boolean,
      transmitterInterrupt: false as boolean,
      /** What was sent in loop mode. */
      looped: [] as number[],
      /** Reads of the line status since the chip was last set up. */
      polls: POLLS_TO_LISTEN,
      burstLeft: FIFO_SIZE,
      gap: clock.timer(() => this.startBurst()),
      raised: false as boolean,
    });
    port.onInput(() => this.update());
  }

  /** How many bytes the guest sees in the receiver. */
  private get waiting(): number {
    const { looped, mcr, ier, polls, burstLeft } = this.state;
    if (looped.length > 0 || mcr & Mcr.Loop) return looped.length;
    return ier & Ier.Received || polls >= POLLS_TO_LISTEN ? Math.min(burstLeft, this.port.available) : 0;
  }

  private receive(): number {
    if (this.waiting === 0) return 0;
    const { state } = this;
    let byte = state.looped.shift();
    if (byte === undefined) {
      byte = this.port.read() ?? 0;
      if (this.port.available === 0) state.burstLeft = FIFO_SIZE;
      else if (--state.burstLeft === 0) state.gap.at(this.clock.now() + BURST_GAP);
    }
    // Without the FIFO each byte interrupts anew, which an edge-triggered controller has to see.
    if (!(state.fcr & Fcr.Enable)) this.drive(false);
    this.update();
    return byte;
  }

  private startBurst(): void {
    this.state.burstLeft = FIFO_SIZE;
    this.update();
  }

  private transmit(byte: number): void {
    const { state } = this;
    state.transmitterInterrupt = false;
    this.update();
    if (!(state.mcr & Mcr.Loop)) {
      this.port.write(byte);
    } else if (state.looped.length < (state.fcr & Fcr.Enable ? FIFO_SIZE : 1)) {
      state.looped.push(byte);
    } else {
      state.overrun = true;
      if (!(state.fcr & Fcr.Enable)) state.looped[0] = byte;
    }
    state.transmitterInterrupt = true;
    this.update();
  }

  private setDivisor(index: number, value: number): void {
    this.state.divisor[index] = value;
  }

  private setIer(value: number): void {
    const { state } = this;
    if (value === state.ier) return;
    if (value & ~state.ier & Ier.TransmitterEmpty) state.transmitterInterrupt = true;
    state.ier = value;
    state.polls = 0;
    this.update();
  }

  private setFcr(value: number): void {
    const { state } = this;
    if (value & Fcr.ClearReceiver || (value ^ state.fcr) & Fcr.Enable) state.looped.length = 0;
    // The first transmitter interrupt after the FIFOs are switched is immediate (8.11).
    if ((value ^ state.fcr) & Fcr.Enable) state.transmitterInterrupt = true;
    state.fcr = value & Fcr.Enable ? value & (Fcr.Enable | Fcr.Trigger) : 0;
    state.polls = 0;
    this.update();
  }

  private setLcr(value: number): void {
    if (value & SET_BREAK && !(value & DLAB)) this.log.unsupported("a break on a 16550's line");
    this.state.lcr = value;
    this.state.polls = 0;
  }

  private setMcr(value: number): void {
    const before = this.modemLines();
    this.state.mcr = value;
    const after = this.modemLines();
    // Of the ring indicator, only the trailing edge counts.
    this.state.modemChanges |= ((before ^ after) & ~(after & Msr.Ri)) >> 4;
    this.update();
  }

  private modemLines(): number {
    const { mcr } = this.state;
    if (!(mcr & Mcr.Loop)) return Msr.Cts | Msr.Dsr | Msr.Dcd;
    return (
      (mcr & Mcr.Rts ? Msr.Cts : 0) |
      (mcr & Mcr.Dtr ? Msr.Dsr : 0) |
      (mcr & Mcr.Out1 ? Msr.Ri : 0) |
      (mcr & Mcr.Out2 ? Msr.Dcd : 0)
    );
  }

  private modemStatus(): number {
    const status = this.modemLines() | this.state.modemChanges;
    this.state.modemChanges = 0;
    this.update();
    return status;
  }

  private lineStatus(): number {
    const { state } = this;
    if (state.polls < POLLS_TO_LISTEN) state.polls++;
    const status = Lsr.HoldingEmpty | Lsr.TransmitterEmpty | (this.waiting > 0 ? Lsr.DataReady : 0);
    if (!state.overrun) return status;
    state.overrun = false;
    this.update();
    return status | Lsr.Overrun;
  }

  private identify(): number {
    const cause = this.cause();
    if (cause === Iir.TransmitterEmpty) {
      this.state.transmitterInterrupt = false;
      this.update();
    }
    return cause | (this.state.fcr & Fcr.Enable ? Iir.FifosEnabled : 0);
  }

  /** In the order of table IV of the data sheet. */
  private cause(): Iir {
    const { ier, fcr, overrun, transmitterInterrupt, modemChanges } = this.state;
    if (ier & Ier.LineStatus && overrun) return Iir.LineStatus;
    if (ier & Ier.Received && this.waiting > 0) {
      return this.waiting < TRIGGER_LEVELS[fcr >> 6] ? Iir.Timeout : Iir.Received;
    }
    if (ier & Ier.TransmitterEmpty && transmitterInterrupt) return Iir.TransmitterEmpty;
    return ier & Ier.ModemStatus && modemChanges ? Iir.ModemStatus : Iir.None;
  }

  private update(): void {
    this.drive(this.cause() !== Iir.None);
  }

  private drive(raised: boolean): void {
    if (raised === this.state.raised) return;
    this.state.raised = raised;
    this.irq.set(raised);
  }
}
