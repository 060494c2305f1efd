import { hex, merge } from "../../core/bits.ts";
import { type Device, type DeviceRegister, registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { Phase, type ScsiBus, TO_INITIATOR } from "./scsi/bus.ts";

enum Status {
  TerminalCount = 0x10,
  GrossError = 0x40,
  Interrupt = 0x80,
}

enum Interrupt {
  FunctionComplete = 0x08,
  BusService = 0x10,
  Disconnect = 0x20,
  IllegalCommand = 0x40,
  BusReset = 0x80,
}

/** How far a selection came. */
enum Step {
  None = 0,
  MessageSent = 1,
  NoCommandPhase = 2,
  PartOfCommand = 3,
  Complete = 4,
}

/** The bits of a command that say in which state it is allowed. */
enum Group {
  Initiator = 0x10,
  Disconnected = 0x40,
}

const DMA = 0x80;
const FIFO_SIZE = 16;
const LARGEST_COUNT = 0x1_0000;
const NO_RESET_INTERRUPT = 0x40;
const OWN_ID = 0x07;

/** The DMA logic of the board, which counts its own addresses. */
export interface ScsiDma {
  read(into: Uint8Array): void;
  write(data: Uint8Array): void;
}

/** NCR 53C94 SCSI controller, as an initiator. Every command is over at once. */
export class Ncr53c94 implements Device {
  readonly state = defineState(1, {
    fifo: [] as number[],
    startCount: 0,
    count: 0,
    command: 0,
    status: 0,
    interrupt: 0,
    step: Step.None as Step,
    destination: 0,
    configuration: new Uint8Array(3),
  });

  readonly registers = registers8(16, {
    0x0: this.countRegister("Transfer Count Low", 0),
    0x1: this.countRegister("Transfer Count High", 8),
    0x2: { name: "FIFO", read: () => this.state.fifo.shift() ?? 0, write: (value) => this.push(value) },
    0x3: { name: "Command", read: () => this.state.command, write: (value) => this.execute(value) },
    0x4: { name: "Status/Bus ID", read: () => this.status(), write: (id) => (this.state.destination = id & 7) },
    0x5: { name: "Interrupt/Timeout", read: () => this.takeInterrupt() },
    0x6: { name: "Sequence Step/Synchronous Period", read: () => this.state.step },
    0x7: { name: "FIFO Flags/Synchronous Offset", read: () => (this.state.step << 5) | this.state.fifo.length },
    0x8: this.configurationRegister(0),
    0x9: { name: "Clock Conversion" },
    0xb: this.configurationRegister(1),
    0xc: this.configurationRegister(2),
  });

  private readonly commands: Readonly<Record<number, { name: string; run(): void } | undefined>> = {
    0x00: { name: "NOP", run: () => {} },
    0x01: { name: "Flush FIFO", run: () => this.state.fifo.splice(0) },
    0x02: { name: "Reset Chip", run: () => this.resetChip() },
    0x03: { name: "Reset SCSI Bus", run: () => this.resetBus() },
    0x10: { name: "Transfer Information", run: () => this.transferInformation() },
    0x11: { name: "Initiator Command Complete", run: () => this.completeCommand() },
    0x12: { name: "Message Accepted", run: () => this.acceptMessage() },
    0x18: { name: "Transfer Pad", run: () => this.pad() },
    0x1a: { name: "Set ATN", run: () => this.bus.setAttention(true) },
    0x1b: { name: "Reset ATN", run: () => this.bus.setAttention(false) },
    0x41: { name: "Select without ATN", run: () => this.select(0) },
    0x42: { name: "Select with ATN", run: () => this.select(1) },
    0x43: { name: "Select with ATN and Stop", run: () => this.select(1, true) },
    0x44: { name: "Enable Selection/Reselection", run: () => {} },
    0x45: { name: "Disable Selection/Reselection", run: () => this.raise(Interrupt.FunctionComplete) },
    0x46: { name: "Select with ATN3", run: () => this.select(3) },
  };

  private readonly oneByte = new Uint8Array(1);

  constructor(
    private readonly bus: ScsiBus,
    private readonly dma: ScsiDma,
    private readonly irq: InterruptLine,
    private readonly log: Log,
  ) {}

  private countRegister(name: string, shift: number): DeviceRegister {
    const { state } = this;
    return {
      name,
      read: () => state.count >> shift,
      write: (value) => (state.startCount = merge(state.startCount, value << shift, 0xff << shift)),
    };
  }

  private configurationRegister(index: number): DeviceRegister {
    const { configuration } = this.state;
    const name = `Configuration ${index + 1}`;
    return { name, read: () => configuration[index], write: (value) => (configuration[index] = value) };
  }

  private status(): number {
    return this.state.status | (this.state.interrupt ? Status.Interrupt : 0) | (this.bus.phase & 7);
  }

  private takeInterrupt(): number {
    const { state } = this;
    const { interrupt } = state;
    if (interrupt === 0) return 0;
    state.interrupt = 0;
    state.step = Step.None;
    state.status &= Status.TerminalCount;
    this.irq.set(false);
    return interrupt;
  }

  private raise(cause: number): void {
    this.state.interrupt |= cause;
    this.irq.set(true);
  }

  /** Ends a command of the initiator's, with `cause` unless the target has left. */
  private end(cause: number): void {
    this.raise(this.bus.phase === Phase.BusFree ? Interrupt.Disconnect : cause);
  }

  private execute(code: number): void {
    const { state } = this;
    const command = this.commands[code & ~DMA];
    state.command = code;
    if (code & DMA) {
      state.count = state.startCount || LARGEST_COUNT;
      state.status &= ~Status.TerminalCount;
    }
    if (!command) this.log.unsupported(`53C94 command ${hex(code, 2)}`);
    if (!command || code & (this.bus.phase === Phase.BusFree ? Group.Initiator : Group.Disconnected)) {
      this.raise(Interrupt.IllegalCommand);
    } else {
      command.run();
    }
  }

  private resetChip(): void {
    const { state } = this;
    this.takeInterrupt();
    this.bus.release();
    state.fifo.length = 0;
    state.status = 0;
    state.configuration.set([state.configuration[0] & OWN_ID, 0, 0]);
  }

  private resetBus(): void {
    this.bus.release();
    if (!(this.state.configuration[0] & NO_RESET_INTERRUPT)) this.raise(Interrupt.BusReset);
  }

  private push(byte: number): void {
    if (this.state.fifo.length < FIFO_SIZE) this.state.fifo.push(byte);
    else this.state.status |= Status.GrossError;
  }

  /** The bytes that the current command may still move by DMA. */
  private get dmaLeft(): number {
    return this.state.command & DMA ? this.state.count : 0;
  }

  private get toSend(): number {
    return this.state.fifo.length + this.dmaLeft;
  }

  private counted(bytes: number): void {
    this.state.count -= bytes;
    if (this.state.count === 0) this.state.status |= Status.TerminalCount;
  }

  private sendByte(last: boolean): void {
    if (this.state.fifo.length === 0) {
      this.dma.read(this.oneByte);
      this.counted(1);
    }
    this.bus.send(this.state.fifo.shift() ?? this.oneByte[0], last);
  }

  private receiveByte(): void {
    const byte = this.bus.receive();
    if (this.dmaLeft === 0) {
      this.push(byte);
    } else {
      this.dma.write(this.oneByte.fill(byte));
      this.counted(1);
    }
  }

  private select(messageBytes: number, stop = false): void {
    const { bus, state } = this;
    state.step = Step.None;
    if (bus.select(state.destination, messageBytes > 0)) {
      for (let left = messageBytes; left > 0 && this.toSend > 0; left--) this.sendByte(left === 1 && !stop);
      state.step = stop ? Step.MessageSent : this.sendCommand();
    }
    this.end(Interrupt.FunctionComplete | Interrupt.BusService);
  }

  private sendCommand(): Step {
    const inCommand = () => this.bus.phase === Phase.Command;
    if (!inCommand()) return Step.NoCommandPhase;
    while (inCommand() && this.toSend > 0) this.sendByte(false);
    return this.toSend > 0 ? Step.PartOfCommand : Step.Complete;
  }

  private transferInformation(): void {
    const { bus, dma, state } = this;
    const { phase } = bus;
    if (phase === Phase.DataIn && this.dmaLeft > 0) {
      this.counted(bus.transfer(this.dmaLeft, (piece) => dma.write(piece)));
    } else if (phase & TO_INITIATOR) {
      this.receiveByte();
    } else {
      const byBytes = () => (phase === Phase.DataOut ? state.fifo.length : this.toSend);
      while (bus.phase === phase && byBytes() > 0) this.sendByte(this.toSend === 1);
      if (phase === Phase.DataOut && bus.phase === phase && this.dmaLeft > 0) {
        this.counted(bus.transfer(this.dmaLeft, (piece) => dma.read(piece)));
      }
    }
    this.end(phase === Phase.MessageIn ? Interrupt.FunctionComplete : Interrupt.BusService);
  }

  private pad(): void {
    const { bus, state } = this;
    const inData = bus.phase === Phase.DataIn || bus.phase === Phase.DataOut;
    if (inData) this.counted(bus.transfer(state.count, (piece) => piece.fill(0)));
    this.end(Interrupt.BusService);
  }

  private completeCommand(): void {
    const { bus } = this;
    if (bus.phase === Phase.Status) this.receiveByte();
    const message = bus.phase === Phase.MessageIn;
    if (message) this.receiveByte();
    this.end(message ? Interrupt.FunctionComplete : Interrupt.BusService);
  }

  private acceptMessage(): void {
    this.bus.acceptMessage();
    this.end(Interrupt.BusService);
  }
}
