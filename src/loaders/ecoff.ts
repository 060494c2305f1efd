/** MIPS ECOFF, as in the MIPS Assembly Language Programmer's Guide, chapters 9 and 10. */
import { UserError } from "../core/errors.ts";
import { FileView } from "./file-view.ts";
import type { Program, ProgramSymbol, Segment } from "./program.ts";
import { nameReader, symbolsOrNone } from "./symbol-table.ts";

/** Big- and little-endian, for MIPS I, II and III. */
const MAGICS = [0x160, 0x162, 0x163, 0x166, 0x140, 0x142];

/** The file header, and the optional header that follows it. */
enum Header {
  Sections = 2,
  SymbolicHeader = 8,
  OptionalSize = 16,
  Optional = 20,
  Entry = 36,
  TextStart = 40,
  GlobalPointer = 72,
}

const OPTIONAL_HEADER_SIZE = 56;
/** Where the text begins in a file that has no sections, such as a Mach kernel. */
const BARE_TEXT_OFFSET = 80;

enum Section {
  Address = 12,
  Size = 16,
  Offset = 20,
  Relocations = 32,
  Flags = 36,
  Length = 40,
}

const STYP_NOLOAD = 0x2;
const STYP_BSS = 0x80;
const STYP_SBSS = 0x400;

enum Symbolic {
  ExternalNames = 68,
  ExternalCount = 88,
  Externals = 92,
  Length = 96,
}

const SYMBOLIC_MAGIC = 0x7009;
const EXTERNAL_SIZE = 16;

export function parseEcoff(name: string, bytes: Uint8Array): Program | undefined {
  const bigEndian = MAGICS.includes((bytes[0] << 8) | bytes[1]);
  if (!bigEndian && !MAGICS.includes((bytes[1] << 8) | bytes[0])) return undefined;
  // The magic number is in the code's byte order. Some cross linkers wrote the other fields in their own.
  const file = [bigEndian, !bigEndian]
    .map((order) => new FileView(name, bytes, order))
    .find((view) => view.contains(0, Header.Optional) && view.u16(Header.OptionalSize) === OPTIONAL_HEADER_SIZE);
  if (!file) return undefined;
  const segments = segmentsOf(file);
  if (segments.length === 0) throw file.damaged("it has nothing to load");
  const globalPointer = BigInt(file.u32(Header.GlobalPointer));
  return {
    name,
    format: "ecoff",
    bytes,
    target: { family: "mips", bits: 32, bigEndian, flags: 0 },
    entry: BigInt(file.u32(Header.Entry)),
    segments,
    symbols: [
      ...symbolsOrNone(() => symbolsOf(file)),
      ...(globalPointer ? [{ name: "_gp", address: globalPointer, size: 0 }] : []),
    ],
  };
}

function segmentsOf(file: FileView): Segment[] {
  const count = file.u16(Header.Sections);
  if (count === 0 && file.bytes.length > BARE_TEXT_OFFSET) {
    const data = file.bytes.subarray(BARE_TEXT_OFFSET);
    return [{ address: BigInt(file.u32(Header.TextStart)), data, size: data.length }];
  }
  const segments: Segment[] = [];
  for (let index = 0; index < count; index++) {
    const at = Header.Optional + OPTIONAL_HEADER_SIZE + index * Section.Length;
    const [address, size, offset, flags] = [Section.Address, Section.Size, Section.Offset, Section.Flags].map((field) =>
      file.u32(at + field),
    );
    if (file.u16(at + Section.Relocations) > 0) {
      throw new UserError(`${file.name} is an object file, not an executable.\nLink it first.`);
    }
    if (address === 0 || size === 0 || flags & STYP_NOLOAD) continue;
    const isZeros = offset === 0 || (flags & (STYP_BSS | STYP_SBSS)) !== 0;
    segments.push({ address: BigInt(address), data: isZeros ? new Uint8Array() : file.slice(offset, size), size });
  }
  return segments;
}

/** The external symbols. */
function symbolsOf(file: FileView): ProgramSymbol[] {
  const header = file.u32(Header.SymbolicHeader);
  if (!file.contains(header, Symbolic.Length) || file.u16(header) !== SYMBOLIC_MAGIC) return [];
  const start = file.u32(header + Symbolic.Externals);
  const count = file.u32(header + Symbolic.ExternalCount);
  const names = file.bytes.subarray(file.u32(header + Symbolic.ExternalNames));
  const nameAt = nameReader(names, file.slice(start, count * EXTERNAL_SIZE).length);
  return Array.from({ length: count }, (_, index) => {
    const at = start + index * EXTERNAL_SIZE;
    return { name: nameAt(file.u32(at + 4)), address: BigInt(file.u32(at + 8)), size: 0 };
  });
}
