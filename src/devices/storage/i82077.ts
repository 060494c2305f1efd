import { type Clock, MICROSECOND } from "../../core/clock.ts";
import { type Device, registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import type { DmaChannel } from "../system/i8237.ts";
import type { Diskette } from "./diskette.ts";
import {
  DISK_CHANGED,
  Dor,
  INWARDS,
  LOCK,
  Msr,
  Opcode,
  RELATIVE,
  SOFTWARE_RESET,
  SPECIFY_NON_DMA,
  St0,
  St3,
  TAPE_SELECT,
} from "./i82077-registers.ts";
import { DRIVES, type Ending, SectorWalk } from "./i82077-sectors.ts";

enum Phase {
  Command,
  /** Waiting for the drive, or for DMA. */
  Execution,
  /** Sector data passes through the FIFO register. */
  Data,
  Result,
}

const ENHANCED_CONTROLLER = 0x90;
const DEFAULT_CONFIGURATION = 0x20;
/** Drivers expect to get to their wait before the interrupt comes. */
const LATENCY = 100 * MICROSECOND;

/** Intel 82077AA floppy disk controller, in PC/AT mode, with disks of 512-byte sectors. */
export class I82077 implements Device {
  readonly state;
  private readonly walk: SectorWalk;

  readonly registers = registers8(6, {
    2: { name: "DOR", read: () => this.state.output, write: (value) => this.setOutput(value) },
    3: { name: "TDR", read: () => this.state.tape, write: (value) => (this.state.tape = value & TAPE_SELECT) },
    4: { name: "MSR, DSR", read: () => this.mainStatus(), write: (value) => value & SOFTWARE_RESET && this.restart() },
    5: { name: "FIFO", read: () => this.readFifo(), write: (value) => this.writeFifo(value) },
  });

  /** At offset 7. Offset 6 belongs to the hard disk. */
  readonly inputRegister = registers8(1, {
    0: { name: "DIR, CCR", read: () => (this.state.changed[this.state.output & Dor.Drive] ? DISK_CHANGED : 0) },
  });

  /** How many bytes each command has, and what it does. */
  private readonly commands: Readonly<Record<number, readonly [number, (bytes: number[]) => void]>> = {
    [Opcode.ReadTrack]: [9, () => this.execute()],
    [Opcode.ReadData]: [9, () => this.execute()],
    [Opcode.WriteData]: [9, () => this.execute()],
    [Opcode.Verify]: [9, () => this.execute()],
    [Opcode.FormatTrack]: [6, () => this.execute()],
    [Opcode.ReadId]: [2, () => this.execute()],
    [Opcode.Recalibrate]: [2, () => this.seek(0)],
    [Opcode.Seek]: [3, (bytes) => this.seek(this.seekTarget(bytes))],
    [Opcode.SenseInterruptStatus]: [1, () => this.senseInterrupt()],
    [Opcode.SenseDriveStatus]: [2, () => this.answer(this.driveStatus())],
    [Opcode.Specify]: [3, (bytes) => this.remember(this.state.specified, bytes.slice(1))],
    [Opcode.Configure]: [4, (bytes) => this.remember(this.state.configuration, bytes.slice(2))],
    [Opcode.PerpendicularMode]: [2, (bytes) => this.remember(this.state.perpendicular, bytes.slice(1))],
    [Opcode.Version]: [1, () => this.answer(ENHANCED_CONTROLLER)],
    [Opcode.Lock]: [1, (bytes) => this.lock(bytes[0] & LOCK)],
    [Opcode.DumpRegisters]: [1, () => this.dumpRegisters()],
  };

  constructor(
    private readonly clock: Clock,
    private readonly irq: InterruptLine,
    private readonly dma: DmaChannel,
    private readonly diskettes: readonly (Diskette | undefined)[],
    private readonly log: Log,
  ) {
    this.walk = new SectorWalk(diskettes);
    this.state = defineState(1, {
      output: Dor.NotReset | Dor.DmaGate,
      phase: Phase.Command as Phase,
      tape: 0,
      walk: this.walk.state,
      result: [] as number[],
      /** For each drive, the ST0 that Sense Interrupt Status has yet to report, or 0. */
      seekStatus: new Uint8Array(DRIVES),
      changed: new Uint8Array(DRIVES).fill(1),
      specified: new Uint8Array(2),
      configuration: Uint8Array.of(DEFAULT_CONFIGURATION, 0),
      perpendicular: new Uint8Array(1),
      locked: 0,
      position: 0,
      interrupting: false as boolean,
      delay: clock.timer(() => (this.state.phase === Phase.Execution ? this.transfer() : this.interrupt(true))),
    });
    dma.onReady(() => {
      if (this.state.phase === Phase.Execution && !this.state.delay.pending) this.execute();
    });
  }

  private get nonDma(): boolean {
    return (this.state.specified[1] & SPECIFY_NON_DMA) !== 0;
  }

  private mainStatus(): number {
    const { output, phase, walk } = this.state;
    if (!(output & Dor.NotReset)) return 0;
    if (phase === Phase.Command) return Msr.Request | (walk.command.length > 0 ? Msr.Busy : 0);
    if (phase === Phase.Execution) return Msr.Busy | (this.nonDma ? Msr.NonDma : 0);
    if (phase === Phase.Data) return Msr.Request | Msr.Busy | Msr.NonDma | (this.walk.writing ? 0 : Msr.ToHost);
    return Msr.Request | Msr.Busy | Msr.ToHost;
  }

  private setOutput(value: number): void {
    const released = value & ~this.state.output & Dor.NotReset;
    this.state.output = value;
    if (!(value & Dor.NotReset)) this.abandon();
    if (released) this.restart();
    this.interrupt(this.state.interrupting && (value & Dor.NotReset) !== 0);
  }

  private interrupt(raised: boolean): void {
    this.state.interrupting = raised;
    this.irq.set(raised && (this.state.output & Dor.DmaGate) !== 0);
  }

  private abandon(): void {
    this.state.delay.cancel();
    this.answer();
  }

  /** After a reset, the controller reports a change of state on each of its four drives. */
  private restart(): void {
    const { state } = this;
    this.abandon();
    if (!state.locked) state.configuration.set([DEFAULT_CONFIGURATION, 0]);
    for (let drive = 0; drive < DRIVES; drive++) state.seekStatus[drive] = St0.Polling | drive;
    this.interrupt(false);
    this.interrupt(true);
  }

  private readFifo(): number {
    const { state } = this;
    if (state.phase === Phase.Data && !this.walk.writing) {
      const byte = state.walk.sector[state.position];
      this.byteMoved();
      return byte;
    }
    if (state.phase !== Phase.Result) return 0;
    const byte = state.result.shift() ?? 0;
    if (state.result.length === 0) state.phase = Phase.Command;
    this.interrupt(false);
    return byte;
  }

  private writeFifo(byte: number): void {
    const { state } = this;
    if (state.phase === Phase.Data && this.walk.writing) {
      state.walk.sector[state.position] = byte;
      this.byteMoved();
    } else if (state.phase === Phase.Command && state.output & Dor.NotReset) {
      state.walk.command.push(byte);
      const [length, run] = this.commands[this.walk.opcode] ?? [1, () => this.refuse()];
      if (state.walk.command.length === length) run(state.walk.command);
    }
  }

  /** Ends the command. */
  private answer(...result: number[]): void {
    this.state.walk.command = [];
    Object.assign(this.state, { result, phase: result.length > 0 ? Phase.Result : Phase.Command });
  }

  private refuse(): void {
    const name: string | undefined = Opcode[this.walk.opcode];
    if (name) this.log.unsupported(`the floppy controller's ${name} command`);
    this.answer(St0.InvalidCommand);
  }

  private remember(register: Uint8Array, bytes: number[]): void {
    register.set(bytes);
    this.answer();
  }

  private lock(locked: number): void {
    this.state.locked = locked;
    this.answer(locked >> 3);
  }

  private dumpRegisters(): void {
    const { walk, specified, locked, perpendicular, configuration } = this.state;
    const sectors = this.diskettes[this.state.output & Dor.Drive]?.sectors ?? 0;
    this.answer(...walk.cylinders, ...specified, sectors, locked | (perpendicular[0] & ~LOCK), ...configuration);
  }

  private driveStatus(): number {
    const protection = this.diskettes[this.walk.drive]?.disk.readOnly ? St3.WriteProtected : 0;
    return (
      St3.AlwaysSet |
      this.walk.select |
      protection |
      (this.state.walk.cylinders[this.walk.drive] === 0 ? St3.Track0 : 0)
    );
  }

  private seekTarget([first, , steps]: number[]): number {
    if (!(first & RELATIVE)) return steps;
    return Math.max(0, this.state.walk.cylinders[this.walk.drive] + (first & INWARDS ? steps : -steps));
  }

  private seek(cylinder: number): void {
    const { state } = this;
    const { drive } = this.walk;
    const lost = !this.diskettes[drive] && this.walk.opcode === Opcode.Recalibrate;
    state.seekStatus[drive] = St0.SeekEnd | drive | (lost ? St0.Abnormal | St0.EquipmentCheck : 0);
    state.walk.cylinders[drive] = cylinder;
    if (this.diskettes[drive]) state.changed[drive] = 0;
    state.delay.at(this.clock.now() + LATENCY);
    this.answer();
  }

  private senseInterrupt(): void {
    const { seekStatus, walk, delay } = this.state;
    const drive = seekStatus.findIndex((status) => status !== 0);
    delay.cancel();
    this.interrupt(false);
    if (drive < 0) {
      this.answer(St0.InvalidCommand);
    } else {
      this.answer(seekStatus[drive], walk.cylinders[drive]);
      seekStatus[drive] = 0;
    }
  }

  private execute(): void {
    this.state.phase = Phase.Execution;
    this.state.delay.at(this.clock.now() + LATENCY);
  }

  /** Goes on with the execution phase, until it ends or must wait for the guest. */
  private transfer(): void {
    const { state, walk } = this;
    while (state.phase === Phase.Execution && this.goesOn(walk.find())) {
      if (walk.opcode === Opcode.Verify) {
        this.goesOn(walk.moved(false));
      } else if (this.nonDma) {
        Object.assign(state, { phase: Phase.Data, position: 0 });
        this.interrupt(true);
      } else if (this.dma.ready) {
        this.goesOn(walk.moved(this.dma.transfer(walk.data).terminal));
      } else {
        return;
      }
    }
  }

  private byteMoved(): void {
    this.interrupt(false);
    if (++this.state.position < this.walk.data.length) {
      this.interrupt(true);
    } else {
      this.state.phase = Phase.Execution;
      if (this.goesOn(this.walk.moved(false))) this.transfer();
    }
  }

  /** Starts the result phase, if the command has ended. */
  private goesOn(ending: Ending): boolean {
    if (ending === undefined) return true;
    this.answer(...this.walk.result(ending));
    this.interrupt(true);
    return false;
  }
}
