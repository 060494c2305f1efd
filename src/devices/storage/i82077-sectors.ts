import { SECTOR_SIZE } from "../../core/disk.ts";
import type { Diskette } from "./diskette.ts";
import {
  Dor,
  ENABLE_COUNT,
  FormatParameter,
  MULTI_TRACK,
  OPCODE_BITS,
  Opcode,
  Parameter,
  SELECT_HEAD,
  SIZE_CODE_512,
  St0,
  St1,
} from "./i82077-registers.ts";

export const DRIVES = 4;
const BYTES_IN_ID = 4;

/** How a command has ended, as its ST1, or `undefined` while it goes on. */
export type Ending = St1 | 0 | undefined;

/** The 82077AA's side that faces the drives: it finds a command's sectors one after another, and reads or writes them. */
export class SectorWalk {
  /** Part of the controller's state. */
  readonly state = {
    /** A read or a write moves its cylinder, head and sector on as it goes. */
    command: [] as number[],
    cylinders: new Uint8Array(DRIVES),
    sector: new Uint8Array(SECTOR_SIZE),
    /** Which sector is passing under the head, from 0. */
    rotation: 0,
  };

  constructor(private readonly diskettes: readonly (Diskette | undefined)[]) {}

  get opcode(): Opcode {
    return this.state.command[0] & OPCODE_BITS;
  }

  get drive(): number {
    return this.select & Dor.Drive;
  }

  /** The head and the drive. */
  get select(): number {
    return this.state.command[Parameter.Select] & (SELECT_HEAD | Dor.Drive);
  }

  get writing(): boolean {
    return this.opcode === Opcode.WriteData || this.opcode === Opcode.FormatTrack;
  }

  /** What the host is to move next. A format takes an identifier for each sector, rather than data. */
  get data(): Uint8Array {
    const { command, sector } = this.state;
    if (this.opcode !== Opcode.FormatTrack) return sector;
    return sector.subarray(0, BYTES_IN_ID * Math.max(1, command[FormatParameter.Sectors]));
  }

  /** Gets ready to move the command's next sector. */
  find(): Ending {
    const { state, drive } = this;
    const { command, sector, cylinders } = state;
    const diskette = this.diskettes[drive];
    if (!diskette) return St1.MissingAddressMark;
    if (this.writing && diskette.disk.readOnly) return St1.NotWritable;
    if (this.opcode === Opcode.FormatTrack) return undefined;
    if (this.opcode === Opcode.ReadId) {
      state.rotation = (state.rotation + 1) % diskette.sectors;
      command.push(cylinders[drive], this.head, state.rotation + 1, SIZE_CODE_512);
      return this.offsetOf(diskette, cylinders[drive], 1) === undefined ? St1.MissingAddressMark : 0;
    }
    const offset = this.offsetOf(diskette, command[Parameter.Cylinder], command[Parameter.Sector]);
    if (offset === undefined || command[Parameter.SizeCode] !== SIZE_CODE_512) return St1.NoData;
    cylinders[drive] = command[Parameter.Cylinder];
    sector.fill(0);
    return this.writing || diskette.disk.read(offset, sector) ? undefined : St1.DataError;
  }

  /** The sector that was found has been moved. */
  moved(terminalCount: boolean): Ending {
    const { command, sector, cylinders } = this.state;
    const diskette = this.diskettes[this.drive] as Diskette;
    const store = (first: number, data: Uint8Array): boolean => {
      const offset = this.offsetOf(diskette, cylinders[this.drive], first);
      return offset !== undefined && diskette.disk.write(offset, data);
    };
    if (this.opcode === Opcode.FormatTrack) {
      const track = new Uint8Array(diskette.sectors * SECTOR_SIZE).fill(command[FormatParameter.Filler]);
      return store(1, track) ? 0 : St1.DataError;
    }
    if (this.writing && !store(command[Parameter.Sector], sector)) return St1.DataError;
    const more = this.nextSector();
    if (terminalCount || (this.opcode === Opcode.Verify && this.verified(more))) return 0;
    return more ? undefined : St1.EndOfCylinder;
  }

  result(error: number): number[] {
    const id = [Parameter.Cylinder, Parameter.Head, Parameter.Sector, Parameter.SizeCode];
    return [this.select | (error ? St0.Abnormal : 0), error, 0, ...id.map((at) => this.state.command[at] ?? 0)];
  }

  private get head(): number {
    return this.select & SELECT_HEAD ? 1 : 0;
  }

  /** The place in the image of a sector under the selected head, if the disk has it. */
  private offsetOf({ cylinders, heads, sectors }: Diskette, cylinder: number, sector: number): number | undefined {
    if (cylinder >= cylinders || this.head >= heads || sector < 1 || sector > sectors) return undefined;
    return ((cylinder * heads + this.head) * sectors + sector - 1) * SECTOR_SIZE;
  }

  /** No terminal count comes without DMA, so a verify counts its own sectors, or else goes to the end. */
  private verified(more: boolean): boolean {
    const { command } = this.state;
    return command[Parameter.Select] & ENABLE_COUNT ? --command[Parameter.SectorCount] === 0 : !more;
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
}
