import { hex } from "../../core/bits.ts";
import type { CpuView } from "../../core/cpu-view.ts";

export interface Level {
  readonly name: string;
  /** The bits of the address that index it. */
  readonly shift: number;
  readonly width: number;
}

export interface Tables {
  readonly root: bigint;
  readonly entryBytes: number;
  readonly levels: readonly Level[];
  /** The table that an entry points to, if it does. */
  next(entry: bigint): bigint | undefined;
}

export function walkTables(view: CpuView, address: bigint, { root, entryBytes, levels, next }: Tables): string[] {
  const lines: string[] = [];
  let table: bigint | undefined = root;
  for (const { name, shift, width } of levels) {
    if (table === undefined) break;
    const index = Number(BigInt.asUintN(width, address >> BigInt(shift)));
    const at: number = Number(table) + index * entryBytes;
    const entry = view.physicalWord(at, entryBytes);
    lines.push(`${name}[${index}] at ${hex(at)} = ${entry === undefined ? "(no memory)" : hex(entry, 2 * entryBytes)}`);
    table = entry === undefined ? undefined : next(entry);
  }
  return lines;
}

/** Bits `high` to `low` of a value, left where they are. */
export function keepBits(value: bigint, high: number, low: number): bigint {
  return (BigInt.asUintN(high + 1, value) >> BigInt(low)) << BigInt(low);
}
