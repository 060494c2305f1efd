import { type Device, type DeviceRegister, type IoRegion, registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { AtaStatus, type IdeDrive, TaskFile } from "./ide-drive.ts";

enum Control {
  InterruptDisable = 0x02,
  Reset = 0x04,
  HighOrderByte = 0x80,
}

const DEVICE_1 = 0x10;
const EXECUTE_DEVICE_DIAGNOSTIC = 0x90;

/** An IDE cable, with up to two drives. With none, every register reads as zero. */
export class IdeChannel implements Device {
  readonly state = defineState(1, { control: 0, selected: 0, raised: false as boolean });

  private readonly bytes = registers8(8, {
    [TaskFile.Features]: { ...this.taskRegister("Error/Features", TaskFile.Features), read: () => this.error() },
    [TaskFile.Count]: this.taskRegister("Sector Count", TaskFile.Count),
    [TaskFile.LbaLow]: this.taskRegister("LBA Low", TaskFile.LbaLow),
    [TaskFile.LbaMid]: this.taskRegister("LBA Mid", TaskFile.LbaMid),
    [TaskFile.LbaHigh]: this.taskRegister("LBA High", TaskFile.LbaHigh),
    [TaskFile.Device]: {
      name: "Device",
      read: () => this.latest(TaskFile.Device),
      write: (value) => this.select(value),
    },
    [TaskFile.Command]: { name: "Status/Command", read: () => this.takeStatus(), write: (code) => this.execute(code) },
  });

  /** The command block. */
  readonly registers: IoRegion = {
    ...this.bytes,
    read: (offset, size) =>
      offset === TaskFile.Data ? (this.drive?.readData(size) ?? 0) : this.bytes.read(offset, size),
    write: (offset, size, value) => {
      if (offset === TaskFile.Data) this.drive?.writeData(size, value);
      else this.bytes.write(offset, size, value);
      if (this.drive?.wantsDma) this.onDmaRequest();
    },
  };

  readonly controlBlock = registers8(1, {
    0: { name: "Alternate Status/Device Control", read: () => this.status(), write: (value) => this.control(value) },
  });

  /** DMARQ, for the controller to listen to. */
  onDmaRequest: () => void = () => {};

  constructor(
    private readonly drives: readonly (IdeDrive | undefined)[],
    private readonly irq: InterruptLine,
    private readonly log: Log,
  ) {
    for (const drive of drives) if (drive) drive.onInterrupt = () => this.update();
  }

  /** The drive that is selected, if it is there. */
  get drive(): IdeDrive | undefined {
    return this.drives[this.state.selected];
  }

  /** Device 0 answers for an absent device 1, in all but status (9.16.1). */
  private get answering(): IdeDrive | undefined {
    return this.drive ?? this.drives[0];
  }

  private taskRegister(name: string, index: TaskFile): DeviceRegister {
    return {
      name,
      read: () => this.latest(index) >> (this.state.control & Control.HighOrderByte ? 8 : 0),
      write: (value) => this.store(index, value),
    };
  }

  /** What was last written to a register, above which is what was written before that. */
  private latest(index: TaskFile): number {
    return this.answering?.state.taskFile[index] ?? 0;
  }

  private store(index: TaskFile, value: number): void {
    this.state.control &= ~Control.HighOrderByte;
    for (const drive of this.drives) {
      if (drive) drive.state.taskFile[index] = (drive.state.taskFile[index] << 8) | value;
    }
  }

  private select(value: number): void {
    this.store(TaskFile.Device, value);
    this.state.selected = value & DEVICE_1 ? 1 : 0;
    this.update();
  }

  private error(): number {
    return this.answering?.state.error ?? 0;
  }

  private status(): number {
    if (!this.drive) return 0;
    return this.state.control & Control.Reset ? AtaStatus.Busy : this.drive.state.status;
  }

  private takeStatus(): number {
    this.drive?.setInterrupt(false);
    return this.status();
  }

  private execute(code: number): void {
    if (this.state.control & Control.Reset) return;
    this.state.control &= ~Control.HighOrderByte;
    if (code === EXECUTE_DEVICE_DIAGNOSTIC) {
      this.resetDrives();
      this.drive?.setInterrupt(true);
    } else {
      this.drive?.execute(code, this.log);
    }
  }

  private control(value: number): void {
    this.state.control = value;
    if (value & Control.Reset) this.resetDrives();
    this.update();
  }

  private resetDrives(): void {
    this.state.selected = 0;
    for (const drive of this.drives) drive?.reset();
  }

  private update(): void {
    const raised = this.drive?.state.interrupt === true && !(this.state.control & Control.InterruptDisable);
    if (raised === this.state.raised) return;
    this.state.raised = raised;
    this.irq.set(raised);
  }
}
