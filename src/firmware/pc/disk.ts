/** INT 13h, with the extensions of the Enhanced Disk Drive Specification 1.1 and of El Torito. */
import { SECTOR_SIZE } from "../../core/disk.ts";
import { Flag, Seg } from "../../cpus/x86/interface.ts";
import type { BiosCall } from "./call.ts";
import { ExtendedData } from "./data-area.ts";
import { emulatedUnit, FIRST_HARD_DISK, MOST_CYLINDERS, numberDrives, type Unit } from "./drives.ts";
import type { PcHardware } from "./hardware.ts";
import { farPointer, linear, pack, u16, u32, u64, zeros } from "./pack.ts";
import { Vector } from "./rom.ts";
import { FLOPPY_TABLE } from "./system-rom.ts";

enum Status {
  Success = 0x00,
  BadCommand = 0x01,
  WriteProtected = 0x03,
  SectorNotFound = 0x04,
  DataError = 0x10,
  NotReady = 0x80,
  NotRemovable = 0xb2,
  WriteFault = 0xcc,
}

enum Operation {
  Read,
  Write,
  Verify,
}

/** The disk address packet. */
enum Packet {
  Count = 2,
  Buffer = 4,
  Sector = 8,
  FlatBuffer = 16,
}

enum Information {
  GeometryValid = 0x02,
  Removable = 0x04,
}

/** What function 15h returns. */
enum Kind {
  Absent = 0,
  Floppy = 1,
  HardDisk = 3,
}

const EXTENSIONS_VERSION = 0x21;
/** Fixed disk access and enhanced disk drive support. */
const EXTENSION_SUBSETS = 0b101;
const NO_POINTER = 0xffff_ffff;
const FORMAT_FILLER = 0xf6;
const ANY_DRIVE = 0x7f;
const NONE = -1;

/** Returns nothing if it has set AH itself. */
type DiskFunction = (call: BiosCall, unit: Unit) => Status | undefined;

const succeed: DiskFunction = () => Status.Success;

export class DiskServices {
  /** Part of the BIOS's state: the index of the CD that was booted from, and whether its image stands in for a drive. */
  readonly state = { bootedCd: NONE, emulating: false as boolean };
  /** In boot order. */
  readonly attached: readonly Unit[];
  private readonly emulated: readonly (Unit | undefined)[];

  private readonly functions: Readonly<Record<number, DiskFunction | undefined>> = {
    0x00: succeed,
    0x01: ({ bda }, { medium }) => (medium === "floppy" ? bda.floppyStatus : bda.diskStatus),
    0x02: (call, unit) => transferByTrack(call, unit, Operation.Read),
    0x03: (call, unit) => transferByTrack(call, unit, Operation.Write),
    0x04: (call, unit) => transferByTrack(call, unit, Operation.Verify),
    0x05: formatTrack,
    0x08: (call, unit) => this.parameters(call, unit),
    0x09: succeed,
    0x0c: succeed,
    0x0d: succeed,
    0x10: succeed,
    0x11: succeed,
    0x14: succeed,
    0x15: driveKind,
    0x16: succeed,
    0x17: succeed,
    0x18: (call) => {
      call.returnPointer("di", FLOPPY_TABLE);
      return Status.Success;
    },
    0x41: checkExtensions,
    0x42: (call, unit) => transferByPacket(call, unit, Operation.Read),
    0x43: (call, unit) => transferByPacket(call, unit, Operation.Write),
    0x44: (call, unit) => transferByPacket(call, unit, Operation.Verify),
    0x45: succeed,
    0x46: () => Status.NotRemovable,
    0x47: succeed,
    0x48: extendedParameters,
    0x49: succeed,
  };

  constructor({ drives }: PcHardware) {
    this.attached = numberDrives(drives);
    this.emulated = this.attached.map(({ bootImage }) => bootImage && emulatedUnit(bootImage));
  }

  /** An emulated drive comes first among its kind, and moves the others up. */
  private get units(): readonly Unit[] {
    const first = this.state.emulating && this.emulated[this.state.bootedCd];
    if (!first) return this.attached;
    const moved = (unit: Unit): Unit => (unit.medium === first.medium ? { ...unit, number: unit.number + 1 } : unit);
    return [first, ...this.attached.map(moved)];
  }

  /** Notes which drive is booted from, and describes the drives in memory. Returns the boot drive's number. */
  bootFrom(call: BiosCall, index: number): number {
    const emulated = this.emulated[index];
    this.state.bootedCd = this.attached[index]?.bootImage ? index : NONE;
    this.state.emulating = emulated !== undefined;
    this.describeDrives(call);
    return (emulated ?? this.attached[index]).number;
  }

  describeDrives(call: BiosCall): void {
    const { bda, memory } = call;
    const disks = this.units.filter(({ medium }) => medium === "disk");
    bda.hardDisks = disks.length;
    if (this.count("floppy") > 0) bda.equipment |= 1;
    for (const [index, { cylinders, heads, sectors }] of disks.slice(0, 2).entries()) {
      const table = farPointer(bda.extendedSegment, ExtendedData.HardDiskTables + 16 * index);
      const tracks = u16(Math.min(cylinders, MOST_CYLINDERS));
      memory.writeBytes(linear(table), pack(tracks, heads, u16(0, 0xffff), 0, 0xc8, zeros(3), tracks, sectors, 0));
      call.setVector(index === 0 ? Vector.HardDisk0Table : Vector.HardDisk1Table, table);
    }
  }

  service(call: BiosCall): void {
    const { regs, bda } = call;
    const { ah, dl } = regs;
    const unit = this.units.find(({ number }) => number === dl);
    let status: Status | undefined;
    if (ah !== 0x4b && !this.functions[ah]) call.missing("BIOS interrupt 0x13,", ah);
    if (ah === 0x4b) status = this.emulationStatus(call);
    else if (!unit) status = this.absentDrive(call);
    else if (!this.functions[ah] || (ah > 0x40 && unit.medium === "floppy")) status = Status.BadCommand;
    else status = this.functions[ah](call, unit);

    bda[dl < FIRST_HARD_DISK ? "floppyStatus" : "diskStatus"] = status ?? Status.Success;
    if (status === undefined) call.returnFlag(Flag.CF, false);
    else call.returnStatus(status);
  }

  private count(medium: Unit["medium"]): number {
    return this.units.filter((unit) => unit.medium === medium).length;
  }

  private absentDrive({ regs }: BiosCall): Status | undefined {
    const floppy = regs.dl < FIRST_HARD_DISK;
    if (regs.ah === 0x15) {
      regs.ah = Kind.Absent;
      return undefined;
    }
    if (regs.ah === 0x08) Object.assign(regs, { bl: 0, cx: 0, dx: this.count(floppy ? "floppy" : "disk") });
    if (floppy && regs.ah === 0x00) return Status.Success;
    return floppy && regs.ah <= 0x05 ? Status.NotReady : Status.BadCommand;
  }

  private parameters(call: BiosCall, unit: Unit): Status {
    const { regs } = call;
    if (unit.medium === "cdrom") return Status.BadCommand;
    regs.al = 0;
    regs.cx = highestAddress(unit);
    regs.dh = unit.heads - 1;
    regs.dl = this.count(unit.medium);
    if (unit.driveType !== undefined) {
      regs.bx = unit.driveType;
      call.returnPointer("di", FLOPPY_TABLE);
    }
    return Status.Success;
  }

  /** Fills in El Torito's specification packet. With AL zero, it also ends the emulation. */
  private emulationStatus(call: BiosCall): Status {
    const { regs, memory } = call;
    const cd = this.attached[this.state.bootedCd];
    const unit = this.emulated[this.state.bootedCd] ?? cd;
    if (!cd?.bootImage || (regs.dl !== unit.number && regs.dl !== ANY_DRIVE)) return Status.BadCommand;
    const { emulation, start, loadSegment, loadCount } = cd.bootImage;
    const geometry = unit === cd ? zeros(3) : [...u16(highestAddress(unit)).reverse(), unit.heads - 1];
    const packet = pack(0x13, emulation, unit.number, 0, u32(start), u16(0, 0, loadSegment, loadCount), geometry);
    memory.writeBytes(call.address(Seg.DS, regs.si), packet);
    if (regs.al === 0) {
      this.state.emulating = false;
      this.describeDrives(call);
    }
    return Status.Success;
  }
}

/** The last cylinder and sector, as CX holds them. */
function highestAddress({ cylinders, sectors }: Unit): number {
  const last = Math.min(cylinders, MOST_CYLINDERS) - 1;
  return ((last & 0xff) << 8) | ((last >> 8) << 6) | sectors;
}

/** The first sector of the track that CX and DH name. */
function trackStart({ regs }: BiosCall, { heads, sectors }: Unit): number | undefined {
  const cylinder = regs.ch | ((regs.cl >> 6) << 8);
  return regs.dh < heads ? (cylinder * heads + regs.dh) * sectors : undefined;
}

/** Moves as many of the sectors as the disk has. */
function transfer(
  { memory }: BiosCall,
  { disk, sectorSize }: Unit,
  operation: Operation,
  { first, count, buffer }: { first: number; count: number; buffer: number },
): { status: Status; done: number } {
  if (operation === Operation.Write && disk.readOnly) return { status: Status.WriteProtected, done: 0 };
  const done = Math.max(0, Math.min(count, Math.floor(disk.size / sectorSize) - first));
  if (done > 0 && operation === Operation.Write) {
    const data = memory.readBytes(buffer, done * sectorSize);
    if (!disk.write(first * sectorSize, data)) return { status: Status.WriteFault, done: 0 };
  } else if (done > 0) {
    const data = new Uint8Array(done * sectorSize);
    if (!disk.read(first * sectorSize, data)) return { status: Status.DataError, done: 0 };
    if (operation === Operation.Read) memory.writeBytes(buffer, data);
  }
  return { status: done === count ? Status.Success : Status.SectorNotFound, done };
}

function transferByTrack(call: BiosCall, unit: Unit, operation: Operation): Status {
  const { regs } = call;
  const count = regs.al;
  const track = trackStart(call, unit);
  const sector = regs.cl & 0x3f;
  regs.al = 0;
  if (count === 0 || sector === 0) return Status.BadCommand;
  if (track === undefined || sector > unit.sectors) return Status.SectorNotFound;
  const buffer = call.address(Seg.ES, regs.bx);
  const { status, done } = transfer(call, unit, operation, { first: track + sector - 1, count, buffer });
  regs.al = done;
  return status;
}

function transferByPacket(call: BiosCall, unit: Unit, operation: Operation): Status {
  const { regs, memory } = call;
  const packet = call.address(Seg.DS, regs.si);
  const pointer = memory.read(packet + Packet.Buffer, 4);
  const { status, done } = transfer(call, unit, operation, {
    first: memory.read(packet + Packet.Sector, 4) + memory.read(packet + Packet.Sector + 4, 4) * 2 ** 32,
    count: memory.read(packet + Packet.Count, 2),
    buffer: pointer === NO_POINTER ? memory.read(packet + Packet.FlatBuffer, 4) : linear(pointer),
  });
  memory.write(packet + Packet.Count, 2, done);
  return status;
}

/** A hard disk needs no formatting. */
function formatTrack(call: BiosCall, unit: Unit): Status {
  const { disk, medium, sectors } = unit;
  const track = trackStart(call, unit);
  if (disk.readOnly) return Status.WriteProtected;
  if (track === undefined || (track + sectors) * SECTOR_SIZE > disk.size) return Status.SectorNotFound;
  const blank = new Uint8Array(sectors * SECTOR_SIZE).fill(FORMAT_FILLER);
  return medium !== "floppy" || disk.write(track * SECTOR_SIZE, blank) ? Status.Success : Status.WriteFault;
}

function driveKind({ regs }: BiosCall, { medium, cylinders, heads, sectors }: Unit): undefined {
  regs.ah = medium === "disk" ? Kind.HardDisk : Kind.Floppy;
  if (medium !== "disk") return;
  const total = Math.min(cylinders, MOST_CYLINDERS) * heads * sectors;
  regs.cx = total >>> 16;
  regs.dx = total & 0xffff;
}

function checkExtensions({ regs }: BiosCall): Status | undefined {
  if (regs.bx !== 0x55aa) return Status.BadCommand;
  Object.assign(regs, { ah: EXTENSIONS_VERSION, bx: 0xaa55, cx: EXTENSION_SUBSETS });
  return undefined;
}

function extendedParameters(call: BiosCall, { medium, disk, sectorSize, cylinders, heads, sectors }: Unit): Status {
  const { memory, regs } = call;
  const buffer = call.address(Seg.DS, regs.si);
  const size = [0x1e, 0x1a].find((known) => known <= memory.read(buffer, 2));
  if (!size) return Status.BadCommand;
  const information = medium === "cdrom" ? Information.Removable : Information.GeometryValid;
  const total = Math.floor(disk.size / sectorSize);
  const table = pack(
    u16(size, information),
    u32(cylinders, heads, sectors),
    u64(total),
    u16(sectorSize),
    u32(NO_POINTER),
  );
  memory.writeBytes(buffer, table.subarray(0, size));
  return Status.Success;
}
