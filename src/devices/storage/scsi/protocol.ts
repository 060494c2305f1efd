/** Names and encodings from SCSI-2 (ANSI X3.131-1994), and from MMC for CD-ROMs. */

export enum ScsiStatus {
  Good = 0x00,
  CheckCondition = 0x02,
}

export enum DeviceType {
  Disk = 0x00,
  Tape = 0x01,
  CdRom = 0x05,
  Absent = 0x7f,
}

/** The sense key, the additional sense code and its qualifier, a byte each. */
export enum Sense {
  None = 0x00_00_00,
  Filemark = 0x00_00_01,
  BeginningOfMedium = 0x00_00_04,
  NoMedium = 0x02_3a_00,
  WriteError = 0x03_0c_00,
  ReadError = 0x03_11_00,
  InvalidOperation = 0x05_20_00,
  BlockOutOfRange = 0x05_21_00,
  InvalidField = 0x05_24_00,
  NoSuchUnit = 0x05_25_00,
  InvalidParameter = 0x05_26_00,
  RemovalPrevented = 0x05_53_02,
  WriteProtected = 0x07_27_00,
  EndOfData = 0x08_00_05,
  VolumeOverflow = 0x0d_00_02,
}

export interface ScsiCommand {
  readonly name: string;
  run(cdb: Uint8Array): void;
  /** Runs when the parameters that `run` asked for have arrived. */
  received?(cdb: Uint8Array, parameters: Uint8Array): void;
}

/** By operation code. */
export type ScsiCommands = Readonly<Record<number, ScsiCommand | undefined>>;

export const LONGEST_CDB = 16;
const CDB_LENGTHS = [6, 10, 10, 6, 16, 12, 6, 10];

/** The top three bits of the operation code give the length of its command descriptor block. */
export function cdbLength(operation: number): number {
  return CDB_LENGTHS[operation >> 5];
}

/** A big-endian number of `size` bytes. */
export function field(bytes: Uint8Array, offset: number, size: number): number {
  let value = 0;
  for (let i = 0; i < size; i++) value = value * 256 + bytes[offset + i];
  return value;
}

export function bigEndian(value: number, size: number): number[] {
  return Array.from({ length: size }, (_, i) => Math.floor(value / 256 ** (size - 1 - i)) & 0xff);
}

export function zeros(count: number): number[] {
  return new Array(count).fill(0);
}

export function padded(text: string, length: number): number[] {
  return Array.from(text.padEnd(length), (character) => character.charCodeAt(0));
}
