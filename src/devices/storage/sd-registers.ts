/** What an SD card tells about itself (SD Physical Layer Simplified Specification 2.00, chapter 5). */
import { KiB, MiB } from "../../core/bits.ts";
import { type Disk, SECTOR_SIZE } from "../../core/disk.ts";

/** A field's lowest bit, and its value. */
type Field = readonly [low: number, value: number];

const LARGEST_STANDARD_CARD = 2048 * MiB;
/** Basic, block read, block write, application-specific and switch. */
const COMMAND_CLASSES = (1 << 0) | (1 << 2) | (1 << 4) | (1 << 8) | (1 << 10);
const CRC7_POLYNOMIAL = 0x09;
const DEFAULT_FUNCTION = 0;
const NO_FUNCTION = 0xf;
const FUNCTION_GROUPS = 6;

/** A card of high capacity is addressed in blocks rather than bytes. */
export function isHighCapacity({ size }: Disk): boolean {
  return size > LARGEST_STANDARD_CARD;
}

/** The bytes of a register, the most significant first. */
function register(bytes: number, fields: readonly Field[]): Uint8Array {
  const all = fields.reduce((sum, [low, value]) => sum | (BigInt(value) << BigInt(low)), 0n);
  return Uint8Array.from({ length: bytes }, (_, i) => Number((all >> BigInt(8 * (bytes - 1 - i))) & 0xffn));
}

/** The CID and the CSD end in a CRC, and a bit that is always set. */
function withCrc(bytes: Uint8Array): Uint8Array {
  let crc = 0;
  for (const byte of bytes.subarray(0, -1)) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x80 ? CRC7_POLYNOMIAL << 1 : 0)) & 0xff;
  }
  bytes[bytes.length - 1] = crc | 1;
  return bytes;
}

export function cid(serialNumber: number): Uint8Array {
  const bytes = register(16, [
    [56, 0x10], // PRV: 1.0
    [24, serialNumber], // PSN
    [8, (20 << 4) | 1], // MDT: January 2020
  ]);
  bytes.set(new TextEncoder().encode("GXemuSD"), 1); // OID and PNM
  return withCrc(bytes);
}

/** The size can be told only so finely, and is rounded down. */
function capacityFields(disk: Disk): Field[] {
  const units = (unit: number, most: number): number => Math.min(Math.max(1, Math.floor(disk.size / unit)), most);
  if (isHighCapacity(disk)) {
    return [
      [126, 1], // CSD_STRUCTURE
      [80, 9], // READ_BL_LEN
      [48, units(512 * KiB, 2 ** 22) - 1], // C_SIZE
      [22, 9], // WRITE_BL_LEN
    ];
  }
  const unitBits = Math.max(11, Math.ceil(Math.log2(Math.max(disk.size, SECTOR_SIZE) / 4096)));
  const blockBits = Math.max(9, unitBits - 9);
  return [
    [80, blockBits], // READ_BL_LEN
    [79, 1], // READ_BL_PARTIAL
    [62, units(2 ** unitBits, 4096) - 1], // C_SIZE
    [47, unitBits - blockBits - 2], // C_SIZE_MULT
    [22, blockBits], // WRITE_BL_LEN
  ];
}

export function csd(disk: Disk): Uint8Array {
  return withCrc(
    register(16, [
      [112, 0x0e], // TAAC: 1 ms
      [96, 0x32], // TRAN_SPEED: 25 MHz
      [84, COMMAND_CLASSES], // CCC
      [46, 1], // ERASE_BLK_EN
      [39, 0x7f], // SECTOR_SIZE
      [26, 2], // R2W_FACTOR
      [13, Number(disk.readOnly)], // PERM_WRITE_PROTECT
      ...capacityFields(disk),
    ]),
  );
}

export function scr(): Uint8Array {
  return register(8, [
    [56, 2], // SD_SPEC: 2.00
    [48, 0b0101], // SD_BUS_WIDTHS: 1 and 4 bits
  ]);
}

/** Section 4.10.2. */
export function sdStatus(busWidth: number): Uint8Array {
  return register(64, [[510, busWidth]]);
}

/** The answer to SWITCH_FUNC (4.3.10.4), from a card that has only the default function in each group. */
export function switchStatus(request: number): Uint8Array {
  const groups = Array.from({ length: FUNCTION_GROUPS }, (_, group): Field[] => {
    const wanted = (request >> (4 * group)) & 0xf;
    return [
      [400 + 16 * group, (1 << NO_FUNCTION) | (1 << DEFAULT_FUNCTION)],
      [376 + 4 * group, wanted === DEFAULT_FUNCTION || wanted === NO_FUNCTION ? DEFAULT_FUNCTION : NO_FUNCTION],
    ];
  });
  const milliamperes = 1;
  return register(64, [[496, milliamperes], ...groups.flat()]);
}
