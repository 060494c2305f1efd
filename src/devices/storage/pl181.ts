import { bits } from "../../core/bits.ts";
import { type Clock, SECOND } from "../../core/clock.ts";
import type { Device, DeviceRegister, IoRegion } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { primeCellId } from "../primecell.ts";
import { stored, updatingRegisters, wordArray } from "../registers.ts";
import type { SdCard } from "./sd-card.ts";

enum Command {
  CmdIndex = 0x3f,
  Response = 1 << 6,
  LongRsp = 1 << 7,
  Interrupt = 1 << 8,
  Pending = 1 << 9,
  Enable = 1 << 10,
  All = 0x7ff,
}

enum DataControl {
  Enable = 1 << 0,
  FromCard = 1 << 1,
  Stream = 1 << 2,
  DMAEnable = 1 << 3,
}

enum Status {
  CmdTimeOut = 1 << 2,
  DataTimeOut = 1 << 3,
  CmdRespEnd = 1 << 6,
  CmdSent = 1 << 7,
  DataEnd = 1 << 8,
  DataBlockEnd = 1 << 10,
  TxActive = 1 << 12,
  RxActive = 1 << 13,
  TxFifoHalfEmpty = 1 << 14,
  RxFifoHalfFull = 1 << 15,
  TxFifoFull = 1 << 16,
  RxFifoFull = 1 << 17,
  TxFifoEmpty = 1 << 18,
  RxFifoEmpty = 1 << 19,
  TxDataAvlbl = 1 << 20,
  RxDataAvlbl = 1 << 21,
  All = 0x3f_ffff,
}

const FIFO_WORDS = 16;
/** The data timer counts cycles of the card's clock. It is taken to be undivided. */
const CYCLE = SECOND / 24e6;

/** ARM PrimeCell PL181 multimedia card interface (DDI 0205). Commands and data take no time on the card's bus. */
export class Pl181 implements Device {
  readonly state;
  readonly registers: IoRegion;

  /** @param irqs MCIINTR0 and MCIINTR1. */
  constructor(
    private readonly clock: Clock,
    private readonly card: SdCard | undefined,
    private readonly irqs: readonly InterruptLine[],
    private readonly log: Log,
  ) {
    const state = defineState(1, {
      ...{ power: 0, clock: 0, argument: 0, command: 0, responseCommand: 0, response: new Uint32Array(4) },
      ...{ dataTimer: 0, dataLength: 0, dataControl: 0, select: 0 },
      /** The bytes that have yet to pass between the FIFO and the card. */
      dataCount: 0,
      /** The flags that stay until they are cleared. */
      flags: 0,
      masks: new Uint32Array(2),
      fifo: [] as number[],
      timeout: clock.timer(() => this.giveUp()),
    });
    this.state = state;
    const fifo: DeviceRegister = { name: "MCIFIFO", read: () => this.take(), write: (word) => this.give(word) };
    const response = (i: number): DeviceRegister => ({ name: `MCIResponse${i}`, read: () => state.response[i] });
    this.registers = updatingRegisters(0x1000, () => this.update(), {
      0x00: stored("MCIPower", state, "power", 0xff),
      0x04: stored("MCIClock", state, "clock", 0xfff),
      0x08: stored("MCIArgument", state, "argument"),
      0x0c: { name: "MCICommand", read: () => state.command, write: (value) => this.send(value) },
      0x10: { name: "MCIRespCmd", read: () => state.responseCommand },
      ...{ 0x14: response(0), 0x18: response(1), 0x1c: response(2), 0x20: response(3) },
      0x24: stored("MCIDataTimer", state, "dataTimer"),
      0x28: stored("MCIDataLength", state, "dataLength", 0xffff),
      0x2c: { name: "MCIDataCtrl", read: () => state.dataControl, write: (value) => this.startData(value) },
      0x30: { name: "MCIDataCnt", read: () => state.dataCount },
      0x34: { name: "MCIStatus", read: () => this.status() },
      0x38: { name: "MCIClear", write: (value) => (state.flags &= ~value) },
      ...wordArray(0x3c, "MCIMask", state.masks, Status.All),
      0x44: stored("MCISelect", state, "select", 0xf),
      0x48: { name: "MCIFifoCnt", read: () => Math.ceil(state.dataCount / 4) },
      ...Object.fromEntries(Array.from({ length: FIFO_WORDS }, (_, i) => [0x80 + 4 * i, fifo])),
      ...primeCellId(0x0004_1181),
    });
  }

  private get reading(): boolean {
    return (this.state.dataControl & DataControl.FromCard) !== 0;
  }

  private get active(): boolean {
    return (this.state.dataControl & DataControl.Enable) !== 0;
  }

  private send(command: number): void {
    const { state } = this;
    state.command = command & Command.All & ~Command.Enable;
    if (!(command & Command.Enable)) return;
    if (command & (Command.Interrupt | Command.Pending)) this.log.unsupported("PL181 commands that wait");
    const response = this.card?.command(command & Command.CmdIndex, state.argument);
    if (!(command & Command.Response)) {
      state.flags |= Status.CmdSent;
    } else if (!response || (command & Command.LongRsp && response.length === 1)) {
      state.flags |= Status.CmdTimeOut;
    } else {
      state.response.fill(0).set(response);
      // The bit that ends a long response is not kept.
      state.response[3] &= ~1;
      state.responseCommand = response.length === 1 ? command & Command.CmdIndex : Command.CmdIndex;
      state.flags |= Status.CmdRespEnd;
    }
  }

  private startData(control: number): void {
    const { state } = this;
    if (control & DataControl.Stream) this.log.unsupported("PL181 stream transfers");
    if (control & DataControl.DMAEnable) this.log.unsupported("DMA for a PL181");
    state.dataControl = control & 0xff;
    state.fifo.length = 0;
    if (this.active) state.dataCount = state.dataLength;
  }

  private take(): number {
    const word = (this.reading && this.state.fifo.shift()) || 0;
    this.update();
    return word;
  }

  private give(word: number): void {
    if (this.active && !this.reading && this.state.fifo.length < FIFO_WORDS) this.state.fifo.push(word);
  }

  private giveUp(): void {
    this.state.flags |= Status.DataTimeOut;
    this.state.dataControl &= ~DataControl.Enable;
    this.update();
  }

  /** Moves what it can between the FIFO and the card. */
  private moveData(card: SdCard): void {
    const { state, reading } = this;
    const { fifo } = state;
    const blockSize = 1 << bits(state.dataControl, 7, 4);
    while (
      state.dataCount > 0 &&
      (reading ? card.sending && fifo.length < FIFO_WORDS : card.receiving && fifo.length)
    ) {
      let word = reading ? 0 : (fifo.shift() as number);
      for (let shift = 0; shift < 32 && state.dataCount > 0; shift += 8) {
        if (card.sending && reading) word |= card.readByte() << shift;
        if (card.receiving && !reading) card.writeByte(word >>> shift);
        if ((state.dataLength - --state.dataCount) % blockSize === 0) state.flags |= Status.DataBlockEnd;
      }
      if (reading) fifo.push(word >>> 0);
    }
  }

  private status(): number {
    const { flags, fifo } = this.state;
    if (!this.active) return flags;
    const empty = fifo.length === 0;
    const full = fifo.length === FIFO_WORDS;
    if (this.reading) {
      const level = (fifo.length >= FIFO_WORDS / 2 ? Status.RxFifoHalfFull : 0) | (full ? Status.RxFifoFull : 0);
      return flags | Status.RxActive | level | (empty ? Status.RxFifoEmpty : Status.RxDataAvlbl);
    }
    const level = (fifo.length <= FIFO_WORDS / 2 ? Status.TxFifoHalfEmpty : 0) | (full ? Status.TxFifoFull : 0);
    return flags | Status.TxActive | level | (empty ? Status.TxFifoEmpty : Status.TxDataAvlbl);
  }

  private update(): void {
    const { card, state } = this;
    if (this.active && state.dataCount > 0) {
      if (card) this.moveData(card);
      if (state.dataCount === 0) state.flags |= Status.DataEnd;
    }
    if (state.dataCount === 0 && !(this.reading && state.fifo.length > 0)) state.dataControl &= ~DataControl.Enable;
    this.watchCard();
    const status = this.status();
    for (const [index, irq] of this.irqs.entries()) irq.set((status & state.masks[index]) !== 0);
  }

  /** The data timer runs while the card holds a transfer up. A guest that leaves it at zero waits for ever. */
  private watchCard(): void {
    const { dataCount, dataTimer, timeout } = this.state;
    const stalled = this.active && dataCount > 0 && !(this.reading ? this.card?.sending : this.card?.receiving);
    if (stalled && dataTimer > 0 && !timeout.pending) timeout.at(this.clock.now() + dataTimer * CYCLE);
    else if (!stalled && timeout.pending) timeout.cancel();
  }
}
