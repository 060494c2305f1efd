/** A7.6: loads and stores of the extension registers. */
import { Access, type I32 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import type { AnyFields, Instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { PC, SP } from "../psr.ts";
import { D, type Precision, S, vfp } from "./operands.ts";

/** Moves `count` registers, from number `first`, to or from consecutive addresses. */
function transfer(cpu: Decoder, p: Precision, access: Access, [first, count]: number[], address: I32, offset: number) {
  const { ir } = cpu;
  // A doubleword has only to be aligned as a word is. Before ARMv6, the low bits of the address are ignored.
  const base = p === S || cpu.has(Feature.V6) ? address : address.and(~3);
  if (p === D && cpu.has(Feature.V6)) ir.rarely(base.and(3), () => cpu.requireAlignment(base.add(offset), 4, access));
  for (let number = first, at = offset; number < first + count; number++, at += p.bytes) {
    if (access === Access.Read) {
      const value = p === S ? cpu.load("i32", base, at, true) : ir.load("i64", base, at);
      p.set(cpu, number, p === D && cpu.bigEndianData ? value.byteSwap() : value);
    } else {
      const value = p.getBits(cpu, number);
      if (p === S) cpu.store("i32", base, at, value.low(), true);
      else ir.store("i64", base, at, (cpu.bigEndianData ? value.byteSwap() : value) as never);
    }
  }
}

function single(p: Precision, name: string, access: Access): Instruction[] {
  const syntax = (fields: AnyFields): string => {
    const { U, i } = fields;
    return `${name}{c} ${p.name(fields, "d")}, [{n}${U && i === 0 ? "" : `, #${U ? "" : "-"}{i:x4}`}]`;
  };
  return vfp(syntax, `1101 UD0${Number(access === Access.Read)} nnnn dddd 101${p.sz} iiiiiiii`, (cpu, fields) => {
    const { U, n, i } = fields;
    const d = p.number(fields, "d");
    if (p.exists(cpu, d)) transfer(cpu, p, access, [d, 1], cpu.base(n), U ? 4 * i : -4 * i);
    else cpu.undefined();
  });
}

/** Field i counts words. With doublewords, an odd count leaves a spare word, as the old `fldmx` and `fstmx` did. */
function multiple(p: Precision, access: Access, direction: "ia" | "db"): Instruction[] {
  const loads = access === Access.Read;
  const countOf = (words: number): number => (p === D ? words >> 1 : words);
  const writesBack = ({ W }: AnyFields): boolean => W !== 0;
  const syntax = (fields: AnyFields): string => {
    const first = p.number(fields, "d");
    const count = countOf(fields.i);
    const list = `{${p.letter}${first}${count === 1 ? "" : `-${p.letter}${first + count - 1}`}}`;
    const operands = `{n}${writesBack(fields) ? "!" : ""}, ${list}`;
    const verb = `${loads ? "ldm" : "stm"}${direction}`;
    if (p === D && fields.i & 1) return `f${verb}x{c} ${operands}`;
    const onStack = fields.n === SP && writesBack(fields) && loads === (direction === "ia");
    return onStack ? `${loads ? "vpop" : "vpush"}{c} ${list}` : `v${verb}{c} ${operands}`;
  };
  const pattern = `110 ${direction === "ia" ? "01DW" : "10D1"} ${Number(loads)} nnnn dddd 101${p.sz} iiiiiiii`;
  return vfp(syntax, pattern, (cpu, fields) => {
    const { n, i } = fields;
    const first = p.number(fields, "d");
    const count = countOf(i);
    if (count === 0 || !p.exists(cpu, first + count - 1) || (n === PC && writesBack(fields))) {
      cpu.undefined();
      return;
    }
    const base = cpu.base(n);
    transfer(cpu, p, access, [first, count], base, direction === "ia" ? 0 : -4 * i);
    if (writesBack(fields)) cpu.set(n, base.add(direction === "ia" ? 4 * i : -4 * i));
  });
}

export const loadsAndStores = [S, D].flatMap((p) => [
  single(p, "vldr", Access.Read),
  single(p, "vstr", Access.Write),
  ...[Access.Read, Access.Write].flatMap((access) => [multiple(p, access, "ia"), multiple(p, access, "db")]),
]);
