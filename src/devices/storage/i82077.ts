import { type Clock, MICROSECOND } from "../../core/clock.ts";
import { type Device, registers8 } from "../../core/device.ts";
import { SECTOR_SIZE } from "../../core/disk.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import type { DmaChannel } from "../system/i8237.ts";
import type { Diskette } from "./diskette.ts";
import {
  DISK_CHANGED,
  Dor,
  FormatParameter,
  INWARDS,
  LOCK,
  Msr,
  MULTI_TRACK,
  OPCODE_BITS,
  Opcode,
  Parameter,
  RELATIVE,
  SELECT_HEAD,
  SIZE_CODE_512,
  SOFTWARE_RESET,
  SPECIFY_NON_DMA,
  St0,
  St1,
  St3,
} from "./i82077-registers.ts";

enum Phase {
  Command,
  /** Waiting for the drive, or for DMA. */
  Execution,
  /** Sector data passes through the FIFO register. */
  Data,
  Result,
}

const DRIVES = 4;
const ENHANCED_CONTROLLER = 0x90;
const DEFAULT_CONFIGURATION = 0x20;
/** Drivers expect to get to their wait before the interrupt comes. */
const LATENCY = 100 * MICROSECOND;
const BYTES_IN_ID = 4;

/** Intel 82077AA floppy disk controller, in PC/AT mode, with disks of 512-byte sectors. */
export class I82077 implements Device {
  readonly state;

  readonly registers = registers8(6, {
    2: { name: "DOR", read: () => this.state.output, write: (value) => this.setOutput(value) },
    3: { name: "TDR" },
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
  ) {
    this.state = defineState(1, {
      output: Dor.NotReset | Dor.DmaGate,
      phase: Phase.Command as Phase,
      /** A read or a write moves its cylinder, head and sector on as it goes. */
      command: [] as number[],
      result: [] as number[],
      /** For each drive, the ST0 that Sense Interrupt Status has yet to report, or 0. */
      seekStatus: new Uint8Array(DRIVES),
      cylinders: new Uint8Array(DRIVES),
      changed: new Uint8Array(DRIVES).fill(1),
      specified: new Uint8Array(2),
      configuration: Uint8Array.of(DEFAULT_CONFIGURATION, 0),
      perpendicular: new Uint8Array(1),
      locked: 0,
      sector: new Uint8Array(SECTOR_SIZE),
      position: 0,
      /** Which sector is passing under the head, from 0. */
      rotation: 0,
      interrupting: false as boolean,
      delay: clock.timer(() => (this.state.phase === Phase.Execution ? this.transfer() : this.interrupt(true))),
    });
    dma.onReady(() => {
      if (this.state.phase === Phase.Execution && !this.state.delay.pending) this.execute();
    });
  }

  private get opcode(): Opcode {
    return this.state.command[0] & OPCODE_BITS;
  }

  private get drive(): number {
    return this.state.command[Parameter.Select] & Dor.Drive;
  }

  private get select(): number {
    return this.state.command[Parameter.Select] & (SELECT_HEAD | Dor.Drive);
  }

  private get writing(): boolean {
    return this.opcode === Opcode.WriteData || this.opcode === Opcode.FormatTrack;
  }

  private get nonDma(): boolean {
    return (this.state.specified[1] & SPECIFY_NON_DMA) !== 0;
  }

  private mainStatus(): number {
    const { output, phase, command } = this.state;
    if (!(output & Dor.NotReset)) return 0;
    if (phase === Phase.Command) return Msr.Request | (command.length > 0 ? Msr.Busy : 0);
    if (phase === Phase.Execution) return Msr.Busy | (this.nonDma ? Msr.NonDma : 0);
    if (phase === Phase.Data) return Msr.Request | Msr.Busy | Msr.NonDma | (this.writing ? 0 : Msr.ToHost);
    return Msr.Request | Msr.Busy | Msr.ToHost;
  }

  private setOutput(value: number): void {
    const released = value & ~this.state.output & Dor.NotReset;
    this.state.output = value;
    if (released) this.restart();
    this.interrupt(this.state.interrupting && (value & Dor.NotReset) !== 0);
  }

  private interrupt(raised: boolean): void {
    this.state.interrupting = raised;
    this.irq.set(raised && (this.state.output & Dor.DmaGate) !== 0);
  }

  /** After a reset, the controller reports a change of state on each of its four drives. */
  private restart(): void {
    const { state } = this;
    state.delay.cancel();
    this.answer();
    if (!state.locked) state.configuration.set([DEFAULT_CONFIGURATION, 0]);
    for (let drive = 0; drive < DRIVES; drive++) state.seekStatus[drive] = St0.Polling | drive;
    this.interrupt(false);
    this.interrupt(true);
  }

  private readFifo(): number {
    const { state } = this;
    if (state.phase === Phase.Data && !this.writing) {
      const byte = state.sector[state.position];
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
    if (state.phase === Phase.Data && this.writing) {
      state.sector[state.position] = byte;
      this.byteMoved();
    } else if (state.phase === Phase.Command && state.output & Dor.NotReset) {
      state.command.push(byte);
      const [length, run] = this.commands[this.opcode] ?? [1, () => this.answer(St0.InvalidCommand)];
      if (state.command.length === length) run(state.command);
    }
  }

  /** Ends the command. */
  private answer(...result: number[]): void {
    Object.assign(this.state, { command: [], result, phase: result.length > 0 ? Phase.Result : Phase.Command });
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
    const { cylinders, specified, locked, perpendicular, configuration } = this.state;
    const sectors = this.diskettes[this.state.output & Dor.Drive]?.sectors ?? 0;
    this.answer(...cylinders, ...specified, sectors, locked | (perpendicular[0] & ~LOCK), ...configuration);
  }

  private driveStatus(): number {
    const protection = this.diskettes[this.drive]?.disk.readOnly ? St3.WriteProtected : 0;
    return St3.AlwaysSet | this.select | protection | (this.state.cylinders[this.drive] === 0 ? St3.Track0 : 0);
  }

  private seekTarget([first, , steps]: number[]): number {
    if (!(first & RELATIVE)) return steps;
    return Math.max(0, this.state.cylinders[this.drive] + (first & INWARDS ? steps : -steps));
  }

  private seek(cylinder: number): void {
    const { state, drive } = this;
    const lost = !this.diskettes[drive] && this.opcode === Opcode.Recalibrate;
    state.seekStatus[drive] = St0.SeekEnd | this.select | (lost ? St0.Abnormal | St0.EquipmentCheck : 0);
    state.cylinders[drive] = cylinder;
    if (this.diskettes[drive]) state.changed[drive] = 0;
    state.delay.at(this.clock.now() + LATENCY);
    this.answer();
  }

  private senseInterrupt(): void {
    const { seekStatus, cylinders, delay } = this.state;
    const drive = seekStatus.findIndex((status) => status !== 0);
    delay.cancel();
    this.interrupt(false);
    if (drive < 0) {
      this.answer(St0.InvalidCommand);
    } else {
      this.answer(seekStatus[drive], cylinders[drive]);
      seekStatus[drive] = 0;
    }
  }

  private execute(): void {
    this.state.phase = Phase.Execution;
    this.state.delay.at(this.clock.now() + LATENCY);
  }

  /** Goes on with the execution phase, until it ends or must wait for the guest. */
  private transfer(): void {
    const { state } = this;
    while (state.phase === Phase.Execution && this.findSector()) {
      if (this.opcode === Opcode.Verify) {
        this.sectorMoved(false);
      } else if (this.nonDma) {
        Object.assign(state, { phase: Phase.Data, position: 0 });
        this.interrupt(true);
      } else if (this.dma.ready) {
        this.sectorMoved(this.dma.transfer(state.sector.subarray(0, this.transferLength)).terminal);
      } else {
        return;
      }
    }
  }

  /** A format takes an identifier for each sector, rather than data. */
  private get transferLength(): number {
    if (this.opcode !== Opcode.FormatTrack) return SECTOR_SIZE;
    return Math.min(SECTOR_SIZE, BYTES_IN_ID * Math.max(1, this.state.command[FormatParameter.Sectors]));
  }

  /** The place in the image of a sector under the selected head, if the disk has it. */
  private offsetOf({ cylinders, heads, sectors }: Diskette, cylinder: number, sector: number): number | undefined {
    const head = this.select & SELECT_HEAD ? 1 : 0;
    if (cylinder >= cylinders || head >= heads || sector < 1 || sector > sectors) return undefined;
    return ((cylinder * heads + head) * sectors + sector - 1) * SECTOR_SIZE;
  }

  /** Gets ready to move the command's next sector. Returns false if the command has ended instead. */
  private findSector(): boolean {
    const { state } = this;
    const { command, sector } = state;
    const diskette = this.diskettes[this.drive];
    if (!diskette) return this.finish(St1.MissingAddressMark);
    if (this.writing && diskette.disk.readOnly) return this.finish(St1.NotWritable);
    if (this.opcode === Opcode.FormatTrack) return true;
    if (this.opcode === Opcode.ReadId) {
      state.rotation = (state.rotation + 1) % diskette.sectors;
      const cylinder = state.cylinders[this.drive];
      command.push(cylinder, this.select >> 2, state.rotation + 1, SIZE_CODE_512);
      return this.finish(this.offsetOf(diskette, cylinder, 1) === undefined ? St1.MissingAddressMark : 0);
    }
    const offset = this.offsetOf(diskette, command[Parameter.Cylinder], command[Parameter.Sector]);
    if (offset === undefined || command[Parameter.SizeCode] !== SIZE_CODE_512) return this.finish(St1.NoData);
    state.cylinders[this.drive] = command[Parameter.Cylinder];
    sector.fill(0);
    return this.writing || diskette.disk.read(offset, sector) || this.finish(St1.DataError);
  }

  private byteMoved(): void {
    this.interrupt(false);
    if (++this.state.position < this.transferLength) {
      this.interrupt(true);
    } else {
      this.state.phase = Phase.Execution;
      this.sectorMoved(false);
      this.transfer();
    }
  }

  private sectorMoved(terminalCount: boolean): void {
    const { command, sector, cylinders } = this.state;
    const diskette = this.diskettes[this.drive] as Diskette;
    const store = (offset: number | undefined, data: Uint8Array): boolean =>
      offset !== undefined && diskette.disk.write(offset, data);
    if (this.opcode === Opcode.FormatTrack) {
      const track = new Uint8Array(diskette.sectors * SECTOR_SIZE).fill(command[FormatParameter.Filler]);
      this.finish(store(this.offsetOf(diskette, cylinders[this.drive], 1), track) ? 0 : St1.DataError);
    } else if (
      this.writing &&
      !store(this.offsetOf(diskette, cylinders[this.drive], command[Parameter.Sector]), sector)
    ) {
      this.finish(St1.DataError);
    } else {
      const more = this.nextSector();
      if (terminalCount || !more) this.finish(terminalCount || this.opcode === Opcode.Verify ? 0 : St1.EndOfCylinder);
    }
  }

  /** Table 5-6 of the data sheet. Returns false at the end of the cylinder. */
  private nextSector(): boolean {
    const { command } = this.state;
    if (command[Parameter.Sector]++ !== command[Parameter.EndOfTrack]) return true;
    command[Parameter.Sector] = 1;
    if (command[0] & MULTI_TRACK) {
      command[Parameter.Head] ^= 1;
      if (!(this.select & SELECT_HEAD)) {
        command[Parameter.Select] |= SELECT_HEAD;
        return true;
      }
    }
    command[Parameter.Cylinder]++;
    return false;
  }

  private finish(error: St1 | 0): false {
    const id = [Parameter.Cylinder, Parameter.Head, Parameter.Sector, Parameter.SizeCode];
    this.answer(this.select | (error ? St0.Abnormal : 0), error, 0, ...id.map((at) => this.state.command[at] ?? 0));
    this.interrupt(true);
    return false;
  }
}
