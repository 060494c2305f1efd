/** The bits of the Intel 82077AA floppy disk controller, by the names in its data sheet. */

/** The digital output register. */
export enum Dor {
  Drive = 0x03,
  NotReset = 0x04,
  DmaGate = 0x08,
}

/** The main status register. */
export enum Msr {
  Busy = 0x10,
  NonDma = 0x20,
  ToHost = 0x40,
  Request = 0x80,
}

export enum St0 {
  EquipmentCheck = 0x10,
  SeekEnd = 0x20,
  Abnormal = 0x40,
  InvalidCommand = 0x80,
  Polling = 0xc0,
}

export enum St1 {
  MissingAddressMark = 0x01,
  NotWritable = 0x02,
  NoData = 0x04,
  DataError = 0x20,
  EndOfCylinder = 0x80,
}

export enum St3 {
  Track0 = 0x10,
  AlwaysSet = 0x28,
  WriteProtected = 0x40,
}

/** The low five bits of a command's first byte. */
export enum Opcode {
  ReadTrack = 0x02,
  Specify = 0x03,
  SenseDriveStatus = 0x04,
  WriteData = 0x05,
  ReadData = 0x06,
  Recalibrate = 0x07,
  SenseInterruptStatus = 0x08,
  WriteDeletedData = 0x09,
  ReadId = 0x0a,
  ReadDeletedData = 0x0c,
  FormatTrack = 0x0d,
  DumpRegisters = 0x0e,
  Seek = 0x0f,
  Version = 0x10,
  ScanEqual = 0x11,
  PerpendicularMode = 0x12,
  Configure = 0x13,
  Lock = 0x14,
  Verify = 0x16,
  ScanLowOrEqual = 0x19,
  ScanHighOrEqual = 0x1d,
}

/** Where the parameters of a read or a write are among the command's bytes. */
export enum Parameter {
  Select = 1,
  Cylinder = 2,
  Head = 3,
  Sector = 4,
  SizeCode = 5,
  EndOfTrack = 6,
  /** Of a verify that has `ENABLE_COUNT`. */
  SectorCount = 8,
}

/** The same for a format. */
export enum FormatParameter {
  Sectors = 3,
  Filler = 5,
}

export const OPCODE_BITS = 0x1f;
/** The top bit of the first byte means one of these, by command. */
export const MULTI_TRACK = 0x80;
export const RELATIVE = 0x80;
export const LOCK = 0x80;
export const INWARDS = 0x40;
/** In the second byte. */
export const ENABLE_COUNT = 0x80;
export const SELECT_HEAD = 0x04;
export const SPECIFY_NON_DMA = 0x01;
export const SOFTWARE_RESET = 0x80;
export const DISK_CHANGED = 0x80;
export const SIZE_CODE_512 = 2;
export const TAPE_SELECT = 0x03;
