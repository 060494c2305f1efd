/** The structures that SMBIOS 2.8 requires (DSP0134, annex A), as far as the board has what they describe. */
import { KiB, MiB } from "../../../core/bits.ts";
import type { PcHardware } from "../hardware.ts";
import { SYSTEM_ROM } from "../layout.ts";
import { ascii, cString, linear, pack, u16, u32, withChecksum, zeros } from "../pack.ts";
import type { Rom } from "../rom.ts";

enum Type {
  Bios = 0,
  System = 1,
  Enclosure = 3,
  Processor = 4,
  MemoryArray = 16,
  MemoryDevice = 17,
  MappedAddress = 19,
  Boot = 32,
  End = 127,
}

enum Characteristic {
  Isa = 1 << 4,
  Pci = 1 << 7,
  Apm = 1 << 10,
  BootFromCd = 1 << 15,
  Edd = 1 << 19,
}

/** The second of the extension bytes has `VIRTUAL_MACHINE`. */
const ACPI = 0x01;
const VIRTUAL_MACHINE = 0x10;

const MAKER = "GXemul";
const VERSION = { major: 2, minor: 8, bcd: 0x28 };
const ENTRY_POINT_SIZE = 0x1f;
/** Most enumerations start with these two. */
const OTHER = 1;
const UNKNOWN = 2;
const NO_STRING = 0;
const NO_HANDLE = 0xffff;
const NO_ERROR_HANDLE = 0xfffe;
const POWER_SWITCH = 6;
const SAFE = 3;
const CENTRAL_PROCESSOR = 3;
const POPULATED_AND_ENABLED = 0x41;
const CAPABLE_OF_64_BITS = 0x04;
const SYSTEM_MEMORY = 3;
const NO_CORRECTION = 3;
const DIMM = 9;
const RAM = 7;

function handle(type: Type, index = 0): number {
  return (type << 8) | index;
}

/** A string among the fields stands for its number in the list that follows them. */
function structure(type: Type, fields: readonly (number | string | number[])[], index = 0): Uint8Array {
  const strings: string[] = [];
  const body = pack(...fields.map((field) => (typeof field === "string" ? strings.push(field) : field)));
  const text = strings.length > 0 ? strings.map(cString) : [0];
  return pack(type, 4 + body.length, u16(handle(type, index)), body, ...text, 0);
}

function processor(index: number): Uint8Array {
  const identity = zeros(8);
  const voltageAndSpeeds = zeros(7);
  const caches = u16(NO_HANDLE, NO_HANDLE, NO_HANDLE);
  const cores = 1;
  const enabledCores = 1;
  const threads = 1;
  const fields = [
    ...[`CPU ${index}`, CENTRAL_PROCESSOR, OTHER, MAKER, identity, NO_STRING, voltageAndSpeeds],
    ...[POPULATED_AND_ENABLED, OTHER, caches, NO_STRING, NO_STRING, NO_STRING],
    ...[cores, enabledCores, threads, u16(CAPABLE_OF_64_BITS, OTHER)],
  ];
  return structure(Type.Processor, fields, index);
}

function memory(size: number): Uint8Array[] {
  const array = handle(Type.MemoryArray);
  const devices = 1;
  const width = 64;
  return [
    structure(Type.MemoryArray, [OTHER, SYSTEM_MEMORY, NO_CORRECTION, u32(size / KiB), u16(NO_ERROR_HANDLE, devices)]),
    structure(Type.MemoryDevice, [
      ...[u16(array, NO_ERROR_HANDLE, width, width, size / MiB), DIMM, 0],
      ...["DIMM 0", NO_STRING, RAM, u16(1 << UNKNOWN)],
    ]),
    structure(Type.MappedAddress, [u32(0, size / KiB - 1), u16(array), devices]),
  ];
}

export function addSmbiosTables(rom: Rom, { cpuCount, ramSize }: PcHardware, biosDate: string): void {
  const characteristics =
    Characteristic.Isa | Characteristic.Pci | Characteristic.Apm | Characteristic.BootFromCd | Characteristic.Edd;
  const release = [1, 0];
  const noController = [0xff, 0xff];
  const noUuid = zeros(16);
  const structures = [
    structure(Type.Bios, [
      ...[MAKER, "1.0", u16(SYSTEM_ROM >> 4), biosDate, 0],
      ...[u32(characteristics, 0), ACPI, VIRTUAL_MACHINE, release, noController],
    ]),
    structure(Type.System, [MAKER, "PC", NO_STRING, NO_STRING, noUuid, POWER_SWITCH, NO_STRING, NO_STRING]),
    structure(Type.Enclosure, [MAKER, OTHER, NO_STRING, NO_STRING, NO_STRING, SAFE, SAFE, SAFE, UNKNOWN]),
    ...Array.from({ length: cpuCount }, (_, index) => processor(index)),
    ...memory(ramSize),
    structure(Type.Boot, [zeros(7)]),
    structure(Type.End, []),
  ];
  const table = pack(...structures);
  const largest = Math.max(...structures.map(({ length }) => length));
  const address = linear(rom.add(table));
  const dmi = pack(ascii("_DMI_"), 0, u16(table.length), u32(address), u16(structures.length), VERSION.bcd);
  const start = pack(ascii("_SM_"), 0, ENTRY_POINT_SIZE, VERSION.major, VERSION.minor, u16(largest), zeros(6));
  rom.add(withChecksum(pack(start, withChecksum(dmi, 5)), 4));
}
