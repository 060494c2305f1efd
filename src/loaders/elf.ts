/** ELF32 and ELF64, as in the System V ABI, chapters 4 and 5. */

import { UserError } from "../core/errors.ts";
import type { Family } from "../core/family.ts";
import { FileView, startsWith, stringAt } from "./file-view.ts";
import { inflated } from "./gzip.ts";
import type { Program, ProgramSymbol, Segment } from "./program.ts";
import { nameReader, symbolsOrNone } from "./symbol-table.ts";

const EI_CLASS = 4;
const EI_DATA = 5;
const ELFCLASS64 = 2;
const ELFDATA2MSB = 2;

export enum ElfType {
  Relocatable = 1,
  Executable = 2,
  Shared = 3,
}

export enum SegmentType {
  Load = 1,
  Interpreter = 3,
  Note = 4,
}

enum SectionType {
  Symbols = 2,
  DynamicSymbols = 11,
}

const SHF_COMPRESSED = 0x800;
const SHN_UNDEF = 0;
const SYMBOL_TYPE_MASK = 0xf;
/** STT_NOTYPE, STT_OBJECT and STT_FUNC name addresses. The types after them name sections, files and offsets. */
const STT_FUNC = 2;

/** By `e_machine`. */
const OTHER_MACHINES: Record<number, string | undefined> = {
  2: "SPARC",
  4: "the Motorola 68000",
  5: "the Motorola 88000",
  20: "PowerPC",
  21: "64-bit PowerPC",
  42: "SuperH",
  43: "64-bit SPARC",
  183: "64-bit ARM",
  243: "RISC-V",
  36902: "Alpha",
};

/** Where the fields are that the two classes place differently, and where a compressed section's data begin. */
const LAYOUTS = {
  32: {
    header: { entry: 24, phoff: 28, shoff: 32, flags: 36, phentsize: 42, phnum: 44, shentsize: 46, shnum: 48 },
    segment: { offset: 4, vaddr: 8, paddr: 12, filesz: 16, memsz: 20, flags: 24, align: 28 },
    section: { offset: 16, size: 20, link: 24, compressed: 12 },
    symbol: { value: 4, size: 8, info: 12, shndx: 14, length: 16 },
  },
  64: {
    header: { entry: 24, phoff: 32, shoff: 40, flags: 48, phentsize: 54, phnum: 56, shentsize: 58, shnum: 60 },
    segment: { offset: 8, vaddr: 16, paddr: 24, filesz: 32, memsz: 40, flags: 4, align: 48 },
    section: { offset: 24, size: 32, link: 40, compressed: 24 },
    symbol: { value: 8, size: 16, info: 4, shndx: 6, length: 24 },
  },
};

export interface ProgramHeader {
  readonly type: number;
  readonly flags: number;
  readonly offset: number;
  readonly address: bigint;
  readonly physicalAddress: bigint;
  readonly fileSize: number;
  readonly memorySize: number;
  readonly alignment: number;
}

interface SectionHeader {
  readonly name: number;
  readonly type: number;
  readonly flags: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

export function isElf(bytes: Uint8Array): boolean {
  return startsWith(bytes, [0x7f, 0x45, 0x4c, 0x46]);
}

/** The headers of an ELF file, for those who need more than a `Program` tells. */
export class ElfFile extends FileView {
  readonly bits: 32 | 64;
  readonly type: number;
  readonly machine: number;
  readonly flags: number;
  readonly entry: bigint;
  readonly programHeaderOffset: number;
  readonly programHeaderSize: number;
  readonly programHeaders: readonly ProgramHeader[];
  private readonly layout: (typeof LAYOUTS)[32];

  constructor(name: string, bytes: Uint8Array) {
    super(name, bytes, bytes[EI_DATA] === ELFDATA2MSB);
    this.bits = this.u8(EI_CLASS) === ELFCLASS64 ? 64 : 32;
    this.layout = LAYOUTS[this.bits];
    const { header } = this.layout;
    this.type = this.u16(16);
    this.machine = this.u16(18);
    this.entry = this.word(header.entry);
    this.flags = this.u32(header.flags);
    this.programHeaderOffset = this.size(header.phoff);
    this.programHeaderSize = this.u16(header.phentsize);
    this.programHeaders = Array.from({ length: this.u16(header.phnum) }, (_, index) =>
      this.programHeader(this.programHeaderOffset + index * this.programHeaderSize),
    );
  }

  segments(): Segment[] {
    return this.programHeaders
      .filter(({ type, memorySize }) => type === SegmentType.Load && memorySize > 0)
      .map(({ address, physicalAddress, offset, fileSize, memorySize }) => {
        if (fileSize > memorySize) throw this.damaged("a segment has more bytes in the file than in memory");
        return { address, physicalAddress, data: this.slice(fileSize && offset, fileSize), size: memorySize };
      });
  }

  symbols(): ProgramSymbol[] {
    return symbolsOrNone(() => {
      const sections = this.sections();
      const table =
        sections.find(({ type }) => type === SectionType.Symbols) ??
        sections.find(({ type }) => type === SectionType.DynamicSymbols);
      const names = table && sections[table.link];
      return names ? this.symbolsOf(table.offset, table.size, this.slice(names.offset, names.size)) : [];
    });
  }

  /** What a section holds, unpacked. One that is absent or damaged holds nothing. */
  section(wanted: string): Uint8Array {
    try {
      const sections = this.sections();
      // e_shstrndx follows e_shnum.
      const { offset = 0, size = 0 } = sections[this.u16(this.layout.header.shnum + 2)] ?? {};
      const names = this.slice(offset, size);
      const found = sections.find(({ name }) => stringAt(names, name) === wanted);
      if (!found) return new Uint8Array();
      const bytes = this.slice(found.offset, found.size);
      return found.flags & SHF_COMPRESSED ? inflated(this.name, bytes.subarray(this.layout.section.compressed)) : bytes;
    } catch (error) {
      if (error instanceof UserError) return new Uint8Array();
      throw error;
    }
  }

  private symbolsOf(start: number, size: number, names: Uint8Array): ProgramSymbol[] {
    const { symbol } = this.layout;
    const symbols: ProgramSymbol[] = [];
    const nameAt = nameReader(names, this.slice(start, size).length);
    for (let at = start; at + symbol.length <= start + size; at += symbol.length) {
      if (this.u16(at + symbol.shndx) === SHN_UNDEF) continue;
      if ((this.u8(at + symbol.info) & SYMBOL_TYPE_MASK) > STT_FUNC) continue;
      const name = nameAt(this.u32(at));
      // ARM's "$a", "$t" and "$d" only mark where code and data begin.
      if (name === "" || /^\$[atd](\.|$)/.test(name)) continue;
      symbols.push({ name, address: this.word(at + symbol.value), size: this.size(at + symbol.size) });
    }
    return symbols;
  }

  private sections(): SectionHeader[] {
    const { header, section } = this.layout;
    return Array.from({ length: this.u16(header.shnum) }, (_, index) => {
      const at = this.size(header.shoff) + index * this.u16(header.shentsize);
      return {
        name: this.u32(at),
        type: this.u32(at + 4),
        flags: this.size(at + 8),
        offset: this.size(at + section.offset),
        size: this.size(at + section.size),
        link: this.u32(at + section.link),
      };
    });
  }

  private programHeader(at: number): ProgramHeader {
    const { segment } = this.layout;
    return {
      type: this.u32(at),
      flags: this.u32(at + segment.flags),
      offset: this.size(at + segment.offset),
      address: this.word(at + segment.vaddr),
      physicalAddress: this.word(at + segment.paddr),
      fileSize: this.size(at + segment.filesz),
      memorySize: this.size(at + segment.memsz),
      alignment: this.size(at + segment.align),
    };
  }

  private word(offset: number): bigint {
    return this.bits === 64 ? this.u64(offset) : BigInt(this.u32(offset));
  }

  private size(offset: number): number {
    return Number(this.word(offset));
  }
}

export function parseElf(name: string, bytes: Uint8Array, families: readonly Family[]): Program {
  const elf = new ElfFile(name, bytes);
  const family = families.find(({ elfMachines }) => elfMachines.includes(elf.machine))?.name;
  if (!family) {
    const machine = OTHER_MACHINES[elf.machine] ?? `ELF machine ${elf.machine}`;
    throw new UserError(
      `${name} is built for ${machine}, which is not emulated.\nThe CPUs are ${families.map(({ title }) => title).join(", ")}.`,
    );
  }
  if (elf.type === ElfType.Relocatable)
    throw new UserError(`${name} is an object file, not an executable.\nLink it first.`);
  const segments = elf.segments();
  if (segments.length === 0) throw elf.damaged("it has nothing to load");
  let symbols: ProgramSymbol[] | undefined;
  return {
    name,
    format: "elf",
    bytes,
    target: { family, bits: elf.bits, bigEndian: elf.bigEndian, flags: elf.flags },
    entry: elf.entry,
    segments,
    // A kernel has some 100,000 symbols, and most runs look at none.
    get symbols() {
      symbols ??= elf.symbols();
      return symbols;
    },
  };
}
