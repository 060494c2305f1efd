import { merge, sizeMask } from "../../core/bits.ts";
import { type Clock, MILLISECOND } from "../../core/clock.ts";
import { type Device, type IoRegion, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { SerialPort } from "../../core/serial.ts";
import { defineState } from "../../core/state.ts";
import { withBit } from "../interrupt/bitmap.ts";

enum Csr {
  Maintenance = 0x0008,
  Clear = 0x0010,
  ScanEnable = 0x0020,
  ReceiveInterrupt = 0x0040,
  ReceiveDone = 0x0080,
  SiloAlarmEnable = 0x1000,
  TransmitInterrupt = 0x4000,
  TransmitReady = 0x8000,
}

const WRITABLE = Csr.Maintenance | Csr.ScanEnable | Csr.ReceiveInterrupt | Csr.SiloAlarmEnable | Csr.TransmitInterrupt;
const TCR = 0x10;
const TDR = 0x18;
const LINES = 4;
const LINE_ENABLES = 0x0f;
const NONE = -1;
const DATA_VALID = 0x8000;
const RECEIVER_ON = 0x1000;
/** Carrier, DSR and CTS of the two lines that have modem control. */
const MODEM_READY = 0x0707;
const SILO_SIZE = 64;
/** Input comes in bursts, so that a guest can pass a long paste on to whoever reads it. */
const BURST = 16;
const BURST_GAP = 2 * MILLISECOND;
const POLLS_TO_LISTEN = 16;

/**
 * DEC DC7085, a DZ11 with four lines. It sends in no time. Input waits on the host's side until the guest turns that
 * line's receiver on, or is plainly polling for it as a console that relies on the PROM's set-up does.
 */
export class Dz11 implements Device {
  readonly state;

  private readonly words = registers32(0x20, {
    0x00: { name: "CSR", read: () => this.readCsr(), write: (value) => this.writeCsr(value) },
    0x08: { name: "RBUF/LPR", read: () => this.receive(), write: (value) => this.setLine(value) },
    [TCR]: { name: "TCR", read: () => this.state.tcr },
    [TDR]: { name: "MSR/TDR", read: () => MODEM_READY, write: (value) => this.transmit(value & 0xff) },
  });

  /** The high bytes of TCR and TDR, for DTR and breaks, are written on their own. */
  readonly registers: IoRegion = {
    ...this.words,
    write: (offset, size, value) => {
      const { state } = this;
      const shift = 8 * (offset & 1);
      if ((offset & ~1) === TCR) state.tcr = merge(state.tcr, value << shift, sizeMask(size) << shift) & 0xffff;
      else if ((offset & 3) === 0) this.words.write(offset, size, value);
      state.polls = 0;
      this.update();
    },
  };

  constructor(
    private readonly clock: Clock,
    private readonly ports: readonly SerialPort[],
    private readonly irq: InterruptLine,
  ) {
    this.state = defineState(1, {
      csr: 0,
      tcr: 0,
      /** A bit for each line whose receiver is on. */
      receivers: 0,
      /** Where the transmit scanner stands. */
      scanner: 0,
      /** What was sent in maintenance mode, as RBUF gives it. */
      looped: [] as number[],
      /** Reads of CSR since the last write to any register. */
      polls: 0,
      burstLeft: BURST,
      gap: clock.timer(() => this.startBurst()),
    });
    for (const port of ports) port.onInput(() => this.update());
  }

  /** Leaves the chip as firmware does: scanning, with one line's receiver on. */
  startScanning(line: number): void {
    this.writeCsr(Csr.ScanEnable);
    this.setLine(RECEIVER_ON | line);
  }

  private get transmitLine(): number {
    const { csr, tcr, scanner } = this.state;
    if (!(csr & Csr.ScanEnable && tcr & LINE_ENABLES)) return NONE;
    let line = scanner;
    while (!(tcr & (1 << line))) line = (line + 1) % LINES;
    return line;
  }

  private get receiveLine(): number {
    const { csr, receivers, polls, burstLeft } = this.state;
    if (!(csr & Csr.ScanEnable) || csr & Csr.Maintenance || burstLeft === 0) return NONE;
    const polling = !(csr & Csr.ReceiveInterrupt) || polls >= POLLS_TO_LISTEN;
    for (let line = 0; line < LINES; line++) {
      if (this.ports[line].available > 0 && (polling || receivers & (1 << line))) return line;
    }
    return NONE;
  }

  private get receiveDone(): boolean {
    return this.state.looped.length > 0 || this.receiveLine !== NONE;
  }

  private readCsr(): number {
    const { state, transmitLine } = this;
    if (state.polls < POLLS_TO_LISTEN) state.polls++;
    const transmitter = transmitLine === NONE ? 0 : Csr.TransmitReady | (transmitLine << 8);
    return state.csr | transmitter | (this.receiveDone ? Csr.ReceiveDone : 0);
  }

  private writeCsr(value: number): void {
    const { state } = this;
    state.csr = value & Csr.Clear ? 0 : value & WRITABLE;
    if (!(value & Csr.Clear)) return;
    state.tcr &= ~LINE_ENABLES;
    state.receivers = 0;
    state.looped.length = 0;
  }

  private setLine(parameters: number): void {
    this.state.receivers = withBit(this.state.receivers, parameters % LINES, (parameters & RECEIVER_ON) !== 0);
  }

  private transmit(byte: number): void {
    const { state, transmitLine: line } = this;
    if (line === NONE) return;
    state.scanner = (line + 1) % LINES;
    if (!(state.csr & Csr.Maintenance)) this.ports[line].write(byte);
    else if (state.looped.length < SILO_SIZE) state.looped.push(DATA_VALID | (line << 8) | byte);
  }

  private receive(): number {
    const { state, receiveLine: line } = this;
    let word = state.looped.shift() ?? 0;
    if (word === 0 && line !== NONE) {
      word = DATA_VALID | (line << 8) | (this.ports[line].read() ?? 0);
      if (this.ports[line].available === 0) state.burstLeft = BURST;
      else if (--state.burstLeft === 0) state.gap.at(this.clock.now() + BURST_GAP);
    }
    this.update();
    return word;
  }

  private startBurst(): void {
    this.state.burstLeft = BURST;
    this.update();
  }

  private update(): void {
    const { csr } = this.state;
    const transmitter = (csr & Csr.TransmitInterrupt) !== 0 && this.transmitLine !== NONE;
    this.irq.set(transmitter || ((csr & Csr.ReceiveInterrupt) !== 0 && this.receiveDone));
  }
}
