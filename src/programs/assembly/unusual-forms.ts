/** Forms that SPIM's grammar lets through, and that compilers tested only on SPIM emit. No message suggests them. */
import { derive, type Expression, inRange, known, toWord } from "./operands.ts";
import { access, type Expansion, FormTable, PSEUDO, ZERO } from "./pseudo.ts";

export const UNUSUAL = new FormTable();
const { define } = UNUSUAL;

const lowBits = (value: number, count: number): Expression => derive(value, (word) => toWord(word) & (2 ** count - 1));

// The four jumps take each other's operands.
for (const plain of ["j", "jr"]) define(plain, { rr: (out, _, s) => out.op("jr", s) });
define("jr", { i: (out, target) => out.op("j", target) });
define("jal", { rr: (out, d, s) => out.op("jalr", d, s) });
define("jalr", { i: (out, target) => out.op("jal", target) });

for (const shift of ["sll", "srl", "sra"]) {
  const rri: Expansion = (out, d, s, amount) => out.op(shift, d, s, lowBits(amount, 5));
  define(`${shift}v`, { rri, ri: (out, d, amount) => rri(out, d, d, amount) });
}

// A flag's number goes where `movf` has it, in the top three bits of a register's.
for (const move of ["movn", "movz"]) {
  define(move, { rri: (out, d, s, flag) => out.op(move, d, s, 4 * inRange(known(flag), 0, 7)) });
}
// A register stands for its number.
for (const move of ["movf", "movt"]) define(move, { rrr: (out, d, s, flag) => out.op(move, d, s, lowBits(flag, 3)) });
for (const store of ["s.s", "s.d"]) {
  const { fm } = PSEUDO.get(store) as Record<string, Expansion>;
  define(store, { rm: fm, ri: fm });
}

// A code may be of any size.
define("sync", { i: (out, kind) => out.op("sync", lowBits(kind, 5)) });
define("break", {
  i: (out, code) =>
    out.op(
      "break",
      derive(code, (word) => (word >>> 10 === 0 ? word : word >>> 10) & 0x3ff),
      derive(code, (word) => (word >>> 10 === 0 ? 0 : word & 0x3ff)),
    ),
});

// Coprocessor 0 has no control registers.
const clear: Expansion = (out, t) => out.op("addu", t, ZERO, ZERO);
const nothing: Expansion = (out) => out.op("sll", ZERO, ZERO, 0);
define("cfc0", { rr: clear, rf: clear });
define("ctc0", { rr: nothing, rf: nothing });

// There is no coprocessor 2, so each of its instructions raises the same exception.
const unusable: Expansion = (out) => out.op("c2", 0);
define("cop2", { i: unusable });
for (const move of ["mfc2", "mtc2", "cfc2", "ctc2"]) define(move, { rr: unusable, rf: unusable });
for (const branch of ["bc2f", "bc2t", "bc2fl", "bc2tl"]) define(branch, { i: unusable, ii: unusable });
for (const real of ["lwc2", "swc2", "ldc2", "sdc2"]) {
  const expand: Expansion = (out, t, address, base) => access(out, real, t, address, base);
  define(real, { rm: expand, ri: expand, fm: expand, fi: expand });
}
