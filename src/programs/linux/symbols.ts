import { basename } from "node:path";
import { LineTable } from "../../loaders/dwarf/lines.ts";
import { ElfFile, SegmentType } from "../../loaders/elf.ts";
import type { ProgramSymbol } from "../../loaders/program.ts";
import { readMapped } from "../host.ts";
import type { CodeLocation } from "../interface.ts";
import { lastUpTo } from "../nearest.ts";
import type { AddressSpace } from "./memory/address-space.ts";

const EM_ARM = 40;

interface Image {
  readonly elf: ElfFile;
  /** In order of address. */
  readonly symbols: readonly ProgramSymbol[];
  /** Read when a line is first wanted, which a profile never does. */
  lines?: LineTable;
}

function readImage(path: string): Image | undefined {
  try {
    const elf = new ElfFile(path, readMapped(path));
    // Bit 0 of an ARM symbol says that it is Thumb code.
    const mask = elf.machine === EM_ARM ? ~1n : -1n;
    const symbols = elf.symbols().map((symbol) => ({ ...symbol, address: symbol.address & mask }));
    // Of the names of one address, the last is used: one with a size, and then the shortest.
    symbols.sort((a, b) => Number(a.address - b.address) || a.size - b.size || b.name.length - a.name.length);
    return { elf, symbols };
  } catch {
    // Any file can be mapped, and it may have gone since.
    return undefined;
  }
}

function lineIn(image: Image, address: number): string | undefined {
  const { elf } = image;
  image.lines ??= new LineTable((name) => elf.section(name), elf.bigEndian);
  return image.lines.find(address);
}

/** Names addresses by the symbols of the files that are mapped there. A file is read when it is first asked about. */
export class Symbols {
  private readonly images = new Map<string, Image | undefined>();

  locate(space: AddressSpace | undefined, address: number): CodeLocation | undefined {
    const file = space?.regionAt(address)?.file;
    if (!file) return undefined;
    if (!this.images.has(file.path)) this.images.set(file.path, readImage(file.path));
    const image = this.images.get(file.path);
    const position = address - file.base;
    const segment = image?.elf.programHeaders.find(
      ({ type, offset, fileSize }) => type === SegmentType.Load && position >= offset && position < offset + fileSize,
    );
    if (!image || !segment) return undefined;
    const linked = segment.address + BigInt(position - segment.offset);
    const symbol = lastUpTo(image.symbols, linked);
    const offset = Number(linked - (symbol?.address ?? 0n));
    const isInside = symbol && symbol.address >= segment.address && (symbol.size === 0 || offset < symbol.size);
    return {
      ...(isInside ? { name: symbol.name, offset } : { name: basename(file.path), offset: Number(linked) }),
      get line() {
        return lineIn(image, Number(linked));
      },
    };
  }
}
