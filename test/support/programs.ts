/** Small executables for testmips, made without a compiler. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { assemble } from "./mips-cpu.ts";

export const ORIGIN = 0x8001_0000;

/** Packs `[width, value]` pairs. */
export function packed(fields, bigEndian = false) {
  return Buffer.concat(
    fields.map(([width, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bigEndian ? bytes.subarray(0, width).reverse() : bytes.subarray(0, width);
    }),
  );
}

export function words(values, bigEndian = false) {
  return packed(
    values.map((value) => [4, value >>> 0]),
    bigEndian,
  );
}

/** An ELF32 file with one segment, and a symbol table of `{ name: address }`. */
export function elf(code, { machine = 8, type = 2, bigEndian = false, bss = 0, address = ORIGIN, symbols = {} } = {}) {
  const halves = (...values) =>
    packed(
      values.map((value) => [2, value]),
      bigEndian,
    );
  const names = Buffer.from(`\0${Object.keys(symbols).join("\0")}\0`);
  const table = Buffer.concat(
    Object.entries(symbols).flatMap(([name, value]) => [
      words([names.indexOf(`\0${name}\0`) + 1, value, 0], bigEndian),
      halves(0, 1),
    ]),
  );
  const [codeAt, tableAt, namesAt] = [164, 164 + code.length, 164 + code.length + table.length];
  return Buffer.concat([
    Buffer.from([0x7f, 0x45, 0x4c, 0x46, 1, bigEndian ? 2 : 1, 1, ...Array(9).fill(0)]),
    halves(type, machine),
    words([1, address, 52, 84, 0], bigEndian),
    halves(52, 32, 1, 40, 2, 0),
    words([1, codeAt, address, address, code.length, code.length + bss, 7, 4], bigEndian),
    words([0, 3, 0, 0, namesAt, names.length, 0, 0, 1, 0], bigEndian),
    words([0, 2, 0, 0, tableAt, table.length, 0, 0, 4, 16], bigEndian),
    code,
    table,
    names,
  ]);
}

/** Register s0 points at the console. */
export function mipsCode(source, bigEndian = false) {
  return words(assemble(`lui s0,0xb000; ${source}`, ORIGIN), bigEndian);
}

export const print = (text) => [...Buffer.from(text)].map((byte) => `ori t0,zero,${byte}; sb t0,0(s0)`).join(";");
export const HALT = "sb zero,16(s0)";

const GUESTS = {
  hello: `${print("hello\n")}; ${HALT}`,
  spin: `${print("spinning\n")}; spin: b spin; nop`,
  chatter: `again: ${print("abc")}; b again; nop`,
  /** Copies its input to its output, and halts at a full stop. */
  echo: `${print("> ")}; ori t1,zero,46; wait: lbu t0,0(s0); beq t0,zero,wait; nop; beq t0,t1,stop; nop
    sb t0,0(s0); b wait; nop; stop: ${HALT}`,
  /** Writes a sector that begins with a W to its disk, and then chatters. */
  writer: `lui t1,0xb300; ori t0,zero,87; sb t0,0x4000(t1); ori t0,zero,1; sw t0,32(t1)
    again: ${print("abc")}; b again; nop`,
  absent: `lui t0,0xbe00; lw t0,0(t0); ${HALT}`,
};

/** Writes each of the guests to `folder`, and returns their paths by name. */
export function writeGuests(folder) {
  const paths = Object.entries(GUESTS).map(([name, source]) => {
    writeFileSync(join(folder, name), elf(mipsCode(source), { symbols: { start: ORIGIN } }));
    return [name, join(folder, name)];
  });
  return Object.fromEntries(paths);
}
