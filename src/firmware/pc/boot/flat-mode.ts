/** Starts code in protected or long mode, with segments that cover all of memory. */
import { MiB } from "../../../core/bits.ts";
import { PAGE_SIZE } from "../../../core/memory.ts";
import { Flag, Seg } from "../../../cpus/x86/interface.ts";
import type { BiosCall } from "../call.ts";
import { BOOT_SECTOR } from "../layout.ts";
import { u32, u64 } from "../pack.ts";
import { DATA_SEGMENTS } from "./boot-sector.ts";

enum Descriptor {
  Code32 = 0xc0_9b00,
  Code64 = 0xa0_9b00,
  Data = 0xc0_9300,
}

enum PageEntry {
  PresentAndWritable = 0x03,
  Large = 0x80,
}

const GDT = 0x600;
const PAGE_TABLES = 0x1000;
const CODE_SELECTOR = 0x08;
const DATA_SELECTOR = 0x10;
const LIMIT_HIGH_BITS = 0xf_0000;
const CR0 = { protection: 1n, paging: 1n << 31n };
const CR4_PAE = 1n << 5n;
const EFER = { index: 0xc000_0080, longMode: 1n << 8n };

export function enterProtectedMode(call: BiosCall, entry: bigint, code = Descriptor.Code32): void {
  const { cpu, memory } = call;
  const table = u32(0, 0, 0xffff, code | LIMIT_HIGH_BITS, 0xffff, Descriptor.Data | LIMIT_HIGH_BITS);
  const flat = { base: 0n, limit: 0xffff_ffff };
  memory.writeBytes(GDT, table);
  cpu.setControl(0, cpu.control(0) | CR0.protection | (code === Descriptor.Code64 ? CR0.paging : 0n));
  cpu.setSegment(Seg.GDTR, { selector: 0, base: BigInt(GDT), limit: table.length - 1, attributes: 0 });
  cpu.setSegment(Seg.CS, { ...flat, selector: CODE_SELECTOR, attributes: code });
  for (const segment of DATA_SEGMENTS)
    cpu.setSegment(segment, { ...flat, selector: DATA_SELECTOR, attributes: Descriptor.Data });
  cpu.flags = Flag.AlwaysSet;
  cpu.ip = entry;
  call.regs.esp = BOOT_SECTOR;
}

/**
 * The first 4 GiB are mapped to themselves. One table serves every 512 GiB, and its last two entries repeat its first
 * two, so that code that is linked in the higher half finds itself too.
 */
export function enterLongMode(call: BiosCall, entry: bigint): void {
  const { cpu, memory } = call;
  const pointer = (page: number): number => PAGE_TABLES + page * PAGE_SIZE + PageEntry.PresentAndWritable;
  const entries = (count: number, value: (index: number) => number): number[] =>
    u64(...Array.from({ length: count }, (_, i) => value(i)));
  memory.writeBytes(PAGE_TABLES, [
    ...entries(512, () => pointer(1)),
    ...entries(512, (i) => (i < 4 || i >= 510 ? pointer(2 + (i % 510)) : 0)),
    ...entries(4 * 512, (i) => i * 2 * MiB + PageEntry.Large + PageEntry.PresentAndWritable),
  ]);
  cpu.setControl(3, BigInt(PAGE_TABLES));
  cpu.setControl(4, CR4_PAE);
  cpu.setMsr(EFER.index, EFER.longMode);
  enterProtectedMode(call, entry, Descriptor.Code64);
}
