import { hex } from "../../core/bits.ts";
import { type Device, registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import type { Ps2Device } from "./ps2.ts";
import { BREAK_PREFIX, translateScanCode } from "./scan-codes.ts";

enum Status {
  OutputFull = 0x01,
  System = 0x04,
  LastWasCommand = 0x08,
  Unlocked = 0x10,
  AuxOutputFull = 0x20,
}

/** The command byte, which is byte 0 of the controller's RAM. */
enum Mode {
  KeyboardInterrupt = 0x01,
  AuxInterrupt = 0x02,
  System = 0x04,
  KeyboardDisabled = 0x10,
  AuxDisabled = 0x20,
  Translate = 0x40,
}

enum OutputPort {
  NotReset = 0x01,
  A20 = 0x02,
  KeyboardInterrupt = 0x10,
  AuxInterrupt = 0x20,
  /** The clock and data lines of both cables, which rest high. */
  Lines = 0xcc,
}

enum Command {
  None = 0,
  ReadRam = 0x20,
  WriteRam = 0x60,
  PasswordInstalled = 0xa4,
  DisableAux = 0xa7,
  EnableAux = 0xa8,
  TestAux = 0xa9,
  SelfTest = 0xaa,
  TestKeyboard = 0xab,
  DisableKeyboard = 0xad,
  EnableKeyboard = 0xae,
  ReadInputPort = 0xc0,
  ReadOutputPort = 0xd0,
  WriteOutputPort = 0xd1,
  WriteKeyboardBuffer = 0xd2,
  WriteAuxBuffer = 0xd3,
  WriteToAux = 0xd4,
  DisableA20 = 0xdd,
  EnableA20 = 0xdf,
  ReadTestInputs = 0xe0,
  /** The low four bits name, by being clear, the bits of the output port to pulse. */
  PulseOutputPort = 0xf0,
}

const RAM_SIZE = 32;
const RAM_ADDRESS = RAM_SIZE - 1;
const INPUT_PORT_UNLOCKED = 0x80;

/** The commands that only answer with a byte. */
const ANSWERS: Partial<Record<Command, number>> = {
  [Command.PasswordInstalled]: 0xf1,
  [Command.TestAux]: 0,
  [Command.TestKeyboard]: 0,
  [Command.ReadInputPort]: INPUT_PORT_UNLOCKED,
  [Command.ReadTestInputs]: 0,
};

export interface I8042Wiring {
  readonly keyboard: Ps2Device;
  readonly mouse: Ps2Device;
  readonly keyboardIrq: InterruptLine;
  readonly mouseIrq: InterruptLine;
  /** Hears what the guest sets the A20 gate to. At power-on it is open. */
  readonly setA20?: (enabled: boolean) => void;
  readonly resetCpu: () => void;
  readonly log: Log;
}

/** The keyboard and auxiliary device controller (IBM PS/2 Hardware Interface Technical Reference). */
export class I8042 implements Device {
  readonly state = defineState(1, {
    status: Status.Unlocked | Status.LastWasCommand,
    output: 0,
    ram: Uint8Array.from({ length: RAM_SIZE }, (_, i) => (i === 0 ? Mode.KeyboardInterrupt | Mode.AuxInterrupt : 0)),
    a20: true as boolean,
    /** The command whose argument comes next. */
    awaiting: Command.None as Command,
    /** The controller's own answer, while the output buffer is full; else -1. */
    answer: -1,
    answerIsAux: false as boolean,
    afterBreakPrefix: false as boolean,
  });

  /** Port 0x60. */
  readonly registers = registers8(1, {
    0: { name: "DATA", read: () => this.readData(), write: (value) => this.writeData(value) },
  });

  /** Port 0x64. */
  readonly commandPort = registers8(1, {
    0: { name: "STATUS", read: () => this.state.status, write: (value) => this.writeCommand(value) },
  });

  constructor(private readonly wiring: I8042Wiring) {
    wiring.keyboard.onData = wiring.mouse.onData = () => this.update();
  }

  private get mode(): number {
    return this.state.ram[0];
  }

  private set mode(value: number) {
    this.state.ram[0] = value;
  }

  private readData(): number {
    const { state } = this;
    const byte = state.output;
    state.status &= ~(Status.OutputFull | Status.AuxOutputFull);
    // The lines must fall before the next byte raises them, as interrupt controllers look for an edge.
    this.driveInterrupts();
    this.update();
    return byte;
  }

  private writeData(value: number): void {
    const { state, wiring } = this;
    const command = state.awaiting;
    state.awaiting = Command.None;
    state.status &= ~Status.LastWasCommand;
    if (command === Command.None) {
      this.mode &= ~Mode.KeyboardDisabled;
      wiring.keyboard.write(value);
    } else if (command === Command.WriteToAux) {
      this.mode &= ~Mode.AuxDisabled;
      wiring.mouse.write(value);
    } else if (command === Command.WriteOutputPort) {
      this.setA20((value & OutputPort.A20) !== 0);
      if (!(value & OutputPort.NotReset)) wiring.resetCpu();
    } else if (command === Command.WriteKeyboardBuffer || command === Command.WriteAuxBuffer) {
      this.answer(value, command === Command.WriteAuxBuffer);
    } else {
      state.ram[command & RAM_ADDRESS] = value;
      state.status = (state.status & ~Status.System) | (this.mode & Mode.System ? Status.System : 0);
    }
    this.update();
  }

  private writeCommand(command: Command): void {
    const { state } = this;
    state.status |= Status.LastWasCommand;
    state.awaiting = Command.None;
    const answer = ANSWERS[command];
    if (answer !== undefined) this.answer(answer);
    else if ((command & ~RAM_ADDRESS) === Command.ReadRam) this.answer(state.ram[command & RAM_ADDRESS]);
    else if ((command & ~RAM_ADDRESS) === Command.WriteRam) state.awaiting = command;
    else if (command >= Command.WriteOutputPort && command <= Command.WriteToAux) state.awaiting = command;
    else if (command < Command.PulseOutputPort) this.execute(command);
    else if (!(command & OutputPort.NotReset)) this.wiring.resetCpu();
    this.update();
  }

  private execute(command: Command): void {
    switch (command) {
      case Command.DisableAux:
        this.mode |= Mode.AuxDisabled;
        break;
      case Command.EnableAux:
        this.mode &= ~Mode.AuxDisabled;
        break;
      case Command.DisableKeyboard:
        this.mode |= Mode.KeyboardDisabled;
        break;
      case Command.EnableKeyboard:
        this.mode &= ~Mode.KeyboardDisabled;
        break;
      case Command.SelfTest:
        this.state.status |= Status.System;
        this.answer(0x55);
        break;
      case Command.ReadOutputPort:
        this.answer(this.outputPort());
        break;
      case Command.EnableA20:
      case Command.DisableA20:
        this.setA20(command === Command.EnableA20);
        break;
      default:
        this.wiring.log.unsupported(`8042 command ${hex(command, 2)}`);
    }
  }

  private outputPort(): number {
    const { status, a20 } = this.state;
    const interrupt = status & Status.AuxOutputFull ? OutputPort.AuxInterrupt : OutputPort.KeyboardInterrupt;
    return OutputPort.Lines | OutputPort.NotReset | (a20 ? OutputPort.A20 : 0) | (this.outputFull ? interrupt : 0);
  }

  private get outputFull(): boolean {
    return (this.state.status & Status.OutputFull) !== 0;
  }

  private setA20(enabled: boolean): void {
    this.state.a20 = enabled;
    this.wiring.setA20?.(enabled);
  }

  private answer(byte: number, aux = false): void {
    this.state.answer = byte;
    this.state.answerIsAux = aux;
  }

  private update(): void {
    const { state } = this;
    if (!this.outputFull && state.answer >= 0) {
      this.load(state.answer, state.answerIsAux);
      state.answer = -1;
    }
    if (!this.outputFull && !(this.mode & Mode.KeyboardDisabled)) this.load(this.readKeyboard(), false);
    if (!this.outputFull && !(this.mode & Mode.AuxDisabled)) this.load(this.wiring.mouse.read(), true);
    this.driveInterrupts();
  }

  private load(byte: number | undefined, aux: boolean): void {
    if (byte === undefined) return;
    this.state.output = byte;
    this.state.status |= Status.OutputFull | (aux ? Status.AuxOutputFull : 0);
  }

  private readKeyboard(): number | undefined {
    const { state } = this;
    const byte = this.wiring.keyboard.read();
    if (byte === undefined || !(this.mode & Mode.Translate)) return byte;
    const released = state.afterBreakPrefix;
    state.afterBreakPrefix = byte === BREAK_PREFIX;
    return state.afterBreakPrefix ? this.readKeyboard() : translateScanCode(byte, released);
  }

  private driveInterrupts(): void {
    const aux = (this.state.status & Status.AuxOutputFull) !== 0;
    this.wiring.keyboardIrq.set(this.outputFull && !aux && (this.mode & Mode.KeyboardInterrupt) !== 0);
    this.wiring.mouseIrq.set(aux && (this.mode & Mode.AuxInterrupt) !== 0);
  }
}
