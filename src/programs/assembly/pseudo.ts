/** The pseudo-instructions of SPIM and MARS, and the wider operands that both allow in real ones. */
import { derive, type Expression, known, lowerHalf, toWord, upperHalf } from "./operands.ts";

export interface Emitter {
  /** Of the next instruction. */
  readonly address: number;
  readonly delaySlots: boolean;
  /** One machine instruction, with operands in the order of the instruction table. */
  op(mnemonic: string, ...operands: Expression[]): void;
}

/** After the operands comes the base register of the last, which is $zero unless it has one. */
export type Expansion = (out: Emitter, ...operands: number[]) => void;

/** By mnemonic, and then by the operands' kinds: "rri" is two registers and a value. */
export class FormTable extends Map<string, Record<string, Expansion>> {
  readonly define = (mnemonic: string, forms: Record<string, Expansion>): void => {
    this.set(mnemonic, { ...this.get(mnemonic), ...forms });
  };
}

export const PSEUDO = new FormTable();
const { define } = PSEUDO;

export const ZERO = 0;
export const AT = 1;
/** The codes of `break` that MIPS compilers agree on. */
export enum BreakCode {
  Overflow = 6,
  DivisionByZero = 7,
}

const isSigned16 = (value: Expression): boolean => typeof value === "number" && toWord(value) === lowerHalf(value);
const isUnsigned16 = (value: Expression): boolean => typeof value === "number" && toWord(value) >>> 16 === 0;

function loadValue(out: Emitter, d: number, value: Expression): void {
  if (isUnsigned16(value)) out.op("ori", d, ZERO, derive(value, toWord));
  else if (isSigned16(value)) out.op("addiu", d, ZERO, derive(value, lowerHalf));
  else if (typeof value === "number" && (value & 0xffff) === 0) out.op("lui", d, value >>> 16);
  else {
    out.op(
      "lui",
      AT,
      derive(value, (word) => toWord(word) >>> 16),
    );
    out.op(
      "ori",
      d,
      AT,
      derive(value, (word) => word & 0xffff),
    );
  }
}

/** A register that holds `value`. */
export function held(out: Emitter, value: Expression): number {
  if (value === 0) return ZERO;
  loadValue(out, AT, value);
  return AT;
}

/** `op d, s, t`, where `t` may be a value. */
function threeOperands(mnemonic: string, expand: Expansion): void {
  define(mnemonic, { rrr: expand, rri: (out, d, s, value) => expand(out, d, s, held(out, value)) });
}

/** The same, and `op d, t` stands for `op d, d, t`. */
function arithmetic(mnemonic: string, real: string, withValue?: Expansion): void {
  const rrr: Expansion = (out, d, s, t) => out.op(real, d, s, t);
  const rri: Expansion = withValue ?? ((out, d, s, value) => rrr(out, d, s, held(out, value)));
  define(mnemonic, { rrr, rri, rr: (out, d, t) => rrr(out, d, d, t), ri: (out, d, value) => rri(out, d, d, value) });
}

function withImmediate(out: Emitter, real: string, d: number, s: number, value: Expression): void {
  const logical = ["and", "or", "xor"].includes(real);
  const immediate = real.replace(/u?$/, "i$&");
  if (logical ? isUnsigned16(value) : isSigned16(value)) out.op(immediate, d, s, derive(value, toWord));
  else out.op(real, d, s, held(out, value));
}

// Arithmetic

for (const real of ["add", "addu", "and", "or", "xor", "slt", "sltu"]) {
  const rri: Expansion = (out, d, s, value) => withImmediate(out, real, d, s, value);
  arithmetic(real, real, rri);
  define(real.replace(/u?$/, "i$&"), { rri, ri: (out, d, value) => rri(out, d, d, value) });
}
for (const unsigned of ["", "u"]) {
  const rri: Expansion = (out, d, s, value) => {
    if (typeof value === "number" && Math.abs(toWord(value)) < 0x8000) out.op(`addi${unsigned}`, d, s, -toWord(value));
    else out.op(`sub${unsigned}`, d, s, held(out, value));
  };
  arithmetic(`sub${unsigned}`, `sub${unsigned}`, rri);
  define(`subi${unsigned}`, { rri });
  define(`neg${unsigned}`, { rr: (out, d, s) => out.op(`sub${unsigned}`, d, ZERO, s) });
}
arithmetic("nor", "nor");
arithmetic("mul", "mul");
for (const shift of ["sll", "srl", "sra"]) {
  arithmetic(shift, `${shift}v`, (out, d, s, amount) => out.op(shift, d, s, amount));
}
for (const rotation of ["ror", "rotr"])
  arithmetic(rotation, "rorv", (out, d, s, amount) => out.op("ror", d, s, amount));

define("rol", {
  rri: (out, d, s, amount) =>
    out.op(
      "ror",
      d,
      s,
      derive(amount, (left) => -left & 31),
    ),
  rrr: (out, d, s, t) => {
    out.op("subu", AT, ZERO, t);
    out.op("rorv", d, s, AT);
  },
});
define("rotrv", { rrr: (out, d, s, t) => out.op("rorv", d, s, t) });
for (const [name, amount] of Object.entries({ nop: 0, ssnop: 1, ehb: 3 })) {
  define(name, { "": (out) => out.op("sll", ZERO, ZERO, amount) });
}
define("break", { "": (out) => out.op("break") });
define("move", { rr: (out, d, s) => out.op("addu", d, ZERO, s) });
define("not", { rr: (out, d, s) => out.op("nor", d, s, ZERO), r: (out, d) => out.op("nor", d, d, ZERO) });
define("li", { ri: loadValue });
define("lui", {
  ri: (out, d, value) =>
    out.op(
      "lui",
      d,
      derive(value, (half) => (half < 0 ? half + 0x1_0000 : half)),
    ),
});
define("abs", {
  rr: (out, d, s) => {
    out.op("sra", AT, s, 31);
    out.op("xor", d, AT, s);
    out.op("subu", d, d, AT);
  },
});

// Multiplication and division

function breakUnless(out: Emitter, branch: string, s: number, t: number, code: BreakCode): void {
  out.op(branch, s, t, out.address + (out.delaySlots ? 12 : 8));
  if (out.delaySlots) out.op("sll", ZERO, ZERO, 0);
  out.op("break", code);
}

export const DIVISIONS = ["div", "divu", "rem", "remu"];

export function divide(out: Emitter, mnemonic: string, d: number, s: number, t: number, check: boolean): void {
  if (check) breakUnless(out, "bne", t, ZERO, BreakCode.DivisionByZero);
  out.op(mnemonic.replace("rem", "div"), s, t);
  if (d !== ZERO) out.op(mnemonic.startsWith("div") ? "mflo" : "mfhi", d);
}

for (const mnemonic of DIVISIONS) {
  define(mnemonic, {
    rrr: (out, d, s, t) => divide(out, mnemonic, d, s, t, d !== ZERO),
    rri: (out, d, s, value) => divide(out, mnemonic, d, s, held(out, value), value === 0),
  });
}
for (const unsigned of ["", "u"]) {
  define(`div${unsigned}`, { rr: (out, s, t) => out.op(`div${unsigned}`, s, t) });
  threeOperands(`mulo${unsigned}`, (out, d, s, t) => {
    out.op(`mult${unsigned}`, s, t);
    out.op("mfhi", AT);
    if (!unsigned) {
      out.op("mflo", d);
      out.op("sra", d, d, 31);
    }
    breakUnless(out, "beq", AT, unsigned ? ZERO : d, BreakCode.Overflow);
    out.op("mflo", d);
  });
}
threeOperands("mulu", (out, d, s, t) => {
  out.op("multu", s, t);
  out.op("mflo", d);
});

// Comparisons and branches

threeOperands("seq", (out, d, s, t) => {
  out.op("xor", d, s, t);
  out.op("sltiu", d, d, 1);
});
threeOperands("sne", (out, d, s, t) => {
  out.op("xor", d, s, t);
  out.op("sltu", d, ZERO, d);
});

/** Each is "less than", with its operands swapped or its result negated. */
const ORDERINGS = [
  { name: "lt", swapped: false, negated: false },
  { name: "gt", swapped: true, negated: false },
  { name: "ge", swapped: false, negated: true },
  { name: "le", swapped: true, negated: true },
];

for (const { name, swapped, negated } of ORDERINGS) {
  for (const unsigned of ["", "u"]) {
    const compare: Expansion = (out, d, s, t) => out.op(`slt${unsigned}`, d, swapped ? t : s, swapped ? s : t);
    if (name !== "lt") {
      threeOperands(`s${name}${unsigned}`, (out, d, s, t) => {
        compare(out, d, s, t);
        if (negated) out.op("xori", d, d, 1);
      });
    }
    const branch = negated ? "beq" : "bne";
    define(`b${name}${unsigned}`, {
      rri: (out, s, t, target) => {
        compare(out, AT, s, t);
        out.op(branch, AT, ZERO, target);
      },
      rii: (out, s, value, target) => {
        if (swapped) compare(out, AT, s, held(out, value));
        else withImmediate(out, `slt${unsigned}`, AT, s, value);
        out.op(branch, AT, ZERO, target);
      },
    });
  }
}

for (const branch of ["beq", "bne", "beql", "bnel"]) {
  define(branch, {
    rri: (out, s, t, target) => out.op(branch, s, t, target),
    rii: (out, s, value, target) => out.op(branch, s, held(out, value), target),
  });
}
for (const branch of ["beq", "bne"]) define(`${branch}z`, { ri: (out, s, target) => out.op(branch, s, ZERO, target) });
define("b", { i: (out, target) => out.op("bgez", ZERO, target) });
define("bal", { i: (out, target) => out.op("bgezal", ZERO, target) });
define("j", { i: (out, target) => out.op("j", target), r: (out, s) => out.op("jr", s) });
define("jal", { i: (out, target) => out.op("jal", target), r: (out, s) => out.op("jalr", 31, s) });

// Loads and stores

export function access(out: Emitter, real: string, t: number, address: Expression, base: number, further = 0): void {
  const offset = derive(address, (value) => toWord(value) + further);
  if (!isSigned16(offset)) {
    out.op("lui", AT, derive(offset, upperHalf));
    if (base !== ZERO) out.op("addu", AT, AT, base);
  }
  out.op(real, t, derive(offset, lowerHalf), isSigned16(offset) ? base : AT);
}

function memory(mnemonic: string, register: "r" | "f", expand: Expansion): void {
  define(mnemonic, { [`${register}m`]: expand, [`${register}i`]: expand });
}

for (const real of "lb lbu lh lhu lw lwl lwr ll sb sh sw swl swr sc".split(" ")) {
  memory(real, "r", (out, t, address, base) => access(out, real, t, address, base));
}
memory("la", "r", (out, d, address, base) => {
  if (base === ZERO) loadValue(out, d, address);
  else withImmediate(out, "addu", d, base, address);
});

for (const direction of ["l", "s"]) {
  for (const name of [`${direction}wc1`, `${direction}.s`]) {
    memory(name, "f", (out, t, address, base) => access(out, `${direction}wc1`, t, address, base));
  }
  // Two words, because SPIM asks only that a double be aligned as a word is.
  const pair =
    (real: string): Expansion =>
    (out, t, address, base) => {
      const overwritesBase = real === "lw" && t === base;
      for (const word of overwritesBase ? [1, 0] : [0, 1]) access(out, real, (t + word) % 32, address, base, 4 * word);
    };
  memory(`${direction}d`, "r", pair(`${direction}w`));
  for (const name of [`${direction}.d`, `${direction}dc1`]) memory(name, "f", pair(`${direction}wc1`));
  memory(`u${direction}w`, "r", (out, t, address, base) => {
    withImmediate(out, "addu", AT, base, address);
    out.op(`${direction}wl`, t, 3, AT);
    out.op(`${direction}wr`, t, 0, AT);
  });
}
for (const unsigned of ["", "u"]) {
  memory(`ulh${unsigned}`, "r", (out, t, address, base) => {
    withImmediate(out, "addu", AT, base, address);
    out.op(`lb${unsigned}`, t, 1, AT);
    out.op("lbu", AT, 0, AT);
    out.op("sll", t, t, 8);
    out.op("or", t, t, AT);
  });
}
memory("ush", "r", (out, t, address, base) => {
  access(out, "sb", t, address, base);
  out.op("ror", t, t, 8);
  access(out, "sb", t, address, base, 1);
  out.op("ror", t, t, 24);
});

// Floating point

for (const [name, Floats] of [
  ["li.s", Float32Array],
  ["li.d", Float64Array],
] as const) {
  define(name, {
    fi: (out, d, value) => {
      for (const [index, word] of new Int32Array(Floats.of(known(value)).buffer).entries()) {
        out.op("mtc1", held(out, word), d + index);
      }
    },
  });
}
for (const move of ["mfc1", "mtc1"]) {
  const single: Expansion = (out, t, s) => out.op(move, t, s);
  define(move, { rf: single, rr: single });
  const double: Expansion = (out, t, s) => {
    single(out, t, s);
    single(out, (t + 1) % 32, (s + 1) % 32);
  };
  define(`${move}.d`, { rf: double, rr: double });
}
