/** NetBSD's and OpenBSD's a.out, as in a.out(5). */
import { alignUp } from "../core/bits.ts";
import type { CpuFamily } from "../core/cpu.ts";
import { FileView } from "./file-view.ts";
import type { Program, ProgramSymbol } from "./program.ts";
import { nameReader, symbolsOrNone } from "./symbol-table.ts";

const HEADER_SIZE = 32;
const PAGE = 4096;
const MACHINE_ID_MASK = 0x3ff;

enum Header {
  Text = 4,
  Data = 8,
  Bss = 12,
  Symbols = 16,
  Entry = 20,
  TextRelocations = 24,
  DataRelocations = 28,
}

enum Magic {
  /** The data follows the text at once. */
  Old = 0o407,
  /** The data begins on a new page. */
  New = 0o410,
  /** So it does here, and the header is part of the text. */
  Paged = 0o413,
}

const MACHINES: Readonly<Record<number, { family: CpuFamily; bigEndian: boolean } | undefined>> = {
  134: { family: "x86", bigEndian: false },
  139: { family: "mips", bigEndian: false },
  142: { family: "mips", bigEndian: true },
  143: { family: "arm", bigEndian: false },
};

const SYMBOL_SIZE = 12;
const N_TYPE = 0x1e;
const N_STAB = 0xe0;
const N_BSS = 8;

/** The first word is big-endian on every machine. */
function identify(bytes: Uint8Array) {
  const magic = (bytes[2] << 8) | bytes[3];
  const machine = MACHINES[((bytes[0] << 8) | bytes[1]) & MACHINE_ID_MASK];
  return machine && magic in Magic ? { ...machine, magic } : undefined;
}

export function parseAout(name: string, bytes: Uint8Array): Program | undefined {
  const kind = identify(bytes);
  if (!kind) return undefined;
  const { family, magic } = kind;
  // GXemul takes the little-endian machine's number for either byte order, so the sizes must tell.
  const [usual, other] = [kind.bigEndian, !kind.bigEndian].map((order) => new FileView(name, bytes, order));
  const lengthIn = (view: FileView): number => view.u32(Header.Text) + view.u32(Header.Data);
  const misfit = (view: FileView): number => Math.abs(bytes.length - lengthIn(view) - view.u32(Header.Symbols));
  const file = family === "mips" && other.contains(0, lengthIn(other)) && misfit(other) < misfit(usual) ? other : usual;

  const entry = file.u32(Header.Entry);
  const start = magic === Magic.Paged ? 0 : HEADER_SIZE;
  const text = file.slice(start, file.u32(Header.Text));
  const data = file.slice(start + text.length, file.u32(Header.Data));
  if (text.length === 0) throw file.damaged("it has nothing to load");
  // The format has no load address. A kernel's text begins at its entry point.
  const textAddress = magic === Magic.Paged ? entry - (entry % PAGE) : entry;
  const dataAddress = alignUp(textAddress + text.length, magic === Magic.New ? PAGE : 1);
  const relocations = file.u32(Header.TextRelocations) + file.u32(Header.DataRelocations);
  return {
    name,
    format: "a.out",
    bytes,
    target: { family, bits: 32, bigEndian: file.bigEndian, flags: 0 },
    entry: BigInt(entry),
    segments: [
      { address: BigInt(textAddress), data: text, size: text.length },
      { address: BigInt(dataAddress), data, size: data.length + file.u32(Header.Bss) },
    ].filter(({ size }) => size > 0),
    symbols: symbolsOrNone(() => symbolsOf(file, start + lengthIn(file) + relocations, file.u32(Header.Symbols))),
  };
}

function symbolsOf(file: FileView, start: number, length: number): ProgramSymbol[] {
  const nameAt = nameReader(file.bytes.subarray(start + length), file.slice(start, length).length);
  const symbols: ProgramSymbol[] = [];
  for (let at = start; at + SYMBOL_SIZE <= start + length; at += SYMBOL_SIZE) {
    const type = file.u8(at + 4);
    if (type & N_STAB || (type & N_TYPE) === 0 || (type & N_TYPE) > N_BSS) continue;
    symbols.push({ name: nameAt(file.u32(at)), address: BigInt(file.u32(at + 8)), size: 0 });
  }
  return symbols;
}
