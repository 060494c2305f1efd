/** Draws short MIPS programs from the instruction table, leaving out only what the manual calls unpredictable. */
import { Control, Fcsr } from "../../../src/cpus/mips/fpu/fcsr.ts";
import { decodeTable, INSTRUCTIONS } from "../../../src/cpus/mips/instructions/index.ts";
import { system } from "../../../src/cpus/mips/instructions/system.ts";
import { has, Isa } from "../../../src/cpus/mips/models.ts";

/** It points at the record, whose first bytes are the memory that a sequence may use. */
export const RECORD = 28;
export const WINDOW = 64;
export const USABLE = [...Array(26).keys(), 29, 30, 31];

/** QEMU raises no flag when FS flushes a result, nor an underflow trap on an exact one. fpu.test.ts has those. */
export const COMPARABLE_FCSR = ~(Fcsr.FS | (1 << 8));

const nameOf = ({ syntax }) => syntax.match(/^[\w.]+/)[0];
const BY_NAME = new Map(INSTRUCTIONS.map((entry) => [nameOf(entry), entry]));

export function encode(name, fields = {}) {
  return BY_NAME.get(name).pattern.encode(fields);
}

export function loadImmediate(t, value) {
  return [encode("lui", { t, i: value >>> 16 }), encode("ori", { t, s: t, i: value & 0xffff })];
}

/** On a 64-bit CPU, these need operands that are sign-extended words. */
const TAKES_WORDS = /^(add|addi|sub|mult|div|madd|msub)u?$|^(mul|sr[la]v?|rorv?|cl[oz]|ext|ins|wsbh|se[bh])$/;
const NEEDS_FR = /\.l\b|^[ls]uxc1|^(recip|rsqrt)\.d/;
const CONTROL_BITS = { [Control.FCCR]: 0xff, [Control.FEXR]: 0x1f07c, [Control.FENR]: 0xe83 };

const isJump = ({ syntax }) => /^j|:branch/.test(syntax);
const usesFpu = ({ syntax }) => /fpr|fcr|fcc/.test(syntax);

/** The catch-alls for reserved encodings are left out, since QEMU's CPUs give some of those a meaning. */
export function drawable(model) {
  const { entries } = decodeTable(model);
  return entries.filter((entry) => !system.includes(entry) && !/^c[13]$/.test(nameOf(entry)));
}

export class SequenceWriter {
  /** @param fr The value of Status.FR. */
  constructor(dice, model, entries, fr) {
    Object.assign(this, { dice, model, fr });
    this.registers = Array.from({ length: 5 }, () => dice.pick(USABLE));
    this.floatRegisters = Array.from({ length: 5 }, () => dice.below(32));
    this.format = dice.pick(["s", "d"]);
    const other = new RegExp(`\\.${this.format === "s" ? "d" : "s"} `);
    const integers = entries.filter((entry) => !usesFpu(entry));
    const floats = entries.filter((entry) => usesFpu(entry) && !other.test(entry.syntax));
    this.choices = dice.pick([integers, floats, [...integers, ...floats]]);
    if (!fr) this.choices = this.choices.filter(({ syntax }) => !NEEDS_FR.test(syntax));
    this.drawn = [];
  }

  /** Words for `address`. It is made of groups, and a jump leads to the start of a later one. */
  write(address) {
    const { dice } = this;
    const groups = Array.from({ length: 1 + dice.below(12) }, () => this.group(dice.pick(this.choices)));
    const starts = [address];
    for (const group of groups) starts.push(starts.at(-1) + 4 * group(0, 0).length);
    return groups.flatMap((group, index) => group(starts[index], dice.pick(starts.slice(index + 1))));
  }

  /** A function from the group's address, and one to jump to, to its words. */
  group(entry) {
    this.drawn.push(entry);
    if (!isJump(entry)) {
      const words = this.plain(entry);
      return () => words;
    }
    const fields = this.fields(entry);
    if (/^b..zal/.test(entry.syntax) && fields.s === 31) fields.s = 0;
    // QEMU drops a branch that is never taken, and so reports a fault in its slot without Cause.BD.
    const neverTaken = /^b(ne|[lg]tz)/.test(entry.syntax) && fields.s === (fields.t ?? 0);
    const slot = neverTaken ? 0 : this.delaySlot();
    if (/^j(al)?r/.test(entry.syntax)) {
      fields.s = this.pointer();
      if (fields.d === fields.s) fields.d = 0;
      if (!has(this.model, Isa.Release2)) fields.h = 0;
      return (_, target) => [...loadImmediate(fields.s, target), entry.pattern.encode(fields), slot];
    }
    const relative = entry.syntax.includes(":branch");
    return (here, target) => [
      entry.pattern.encode({ ...fields, i: (relative ? target - here - 4 : target) >> 2 }),
      slot,
    ];
  }

  delaySlot() {
    for (;;) {
      const entry = this.dice.pick(this.choices);
      const words = isJump(entry) ? [] : this.plain(entry);
      if (words.length === 1) return words[0];
    }
  }

  /** The instruction, after any that set up its operands. */
  plain(entry) {
    const { dice } = this;
    const name = nameOf(entry);
    const fields = this.fields(entry);
    const before = [];
    if (entry.syntax.includes("(")) before.push(...this.aim(name, fields));
    if (has(this.model, Isa.III) && TAKES_WORDS.test(name) && !usesFpu(entry)) {
      for (const source of [fields.s, fields.t]) if (source) before.push(encode("sll", { d: source, t: source }));
    }
    if (/^d?cl[oz]/.test(name)) return [...before, entry.pattern.encode(fields) | (fields.d << 16)];
    if (/^d?(ext|ins)[mu]?$/.test(name)) this.fitField(name, fields);
    if (/^c[ft]c1/.test(name)) {
      fields.s = has(this.model, Isa.Mips32) ? dice.pick([Control.FCCR, Control.FEXR, Control.FENR, 31]) : 31;
      const value = dice.next() & dice.next() & (CONTROL_BITS[fields.s] ?? COMPARABLE_FCSR);
      if (name === "ctc1") before.push(...loadImmediate(fields.t, value));
    }
    return [...before, entry.pattern.encode(fields)];
  }

  fields({ syntax, pattern }) {
    const { dice } = this;
    const fields = {};
    for (const name of new Set(pattern.bits.match(/[a-z]/g))) fields[name] = Number(dice.integer(pattern.width(name)));
    const mayBeOdd = this.fr || (/\.s |^([ls]wx?c1|m[ft]c1)/.test(syntax) && !syntax.startsWith("cvt.d"));
    for (const [, name, format] of syntax.matchAll(/\{(\w)(?::(\w+))?\}/g)) {
      if (format === undefined || format === "link") fields[name] = dice.pick(this.registers);
      if (format === "fpr") fields[name] = dice.pick(this.floatRegisters) & (mayBeOdd ? 31 : 30);
      if (format === "fcc") fields[name] = has(this.model, Isa.IV) ? dice.pick([0, dice.below(8)]) : 0;
    }
    return fields;
  }

  /** Makes a load or a store reach the window. One in eight is misaligned. */
  aim(name, fields) {
    const { dice } = this;
    const partial = /^[ls]([wd][lr]|uxc1)$/.test(name);
    const size = { b: 1, h: 2, d: 8 }[/^(ll|sc)/.test(name) ? name[2] : name[1]] ?? 4;
    const offset = dice.below(WINDOW - 8) & (partial || (dice.oneIn(8) && !/^scd?$/.test(name)) ? -1 : -size);
    const point = (t, distance) => encode("addiu", { t, s: RECORD, i: distance & 0xffff });
    if ("x" in fields) {
      Object.assign(fields, { b: RECORD, x: this.pointer() });
      return [encode("ori", { t: fields.x, i: offset })];
    }
    if (/^scd?$/.test(name)) {
      Object.assign(fields, { s: RECORD, i: offset });
      const link = { t: dice.pick(this.registers), s: RECORD, i: dice.oneIn(4) ? offset ^ 8 : offset };
      return [encode(name.replace("sc", "ll"), link)];
    }
    const base = dice.oneIn(2) ? 0 : dice.below(0x8000) - 0x4000;
    Object.assign(fields, { s: base ? this.pointer() : RECORD, i: (offset - base) & 0xffff });
    return base ? [point(fields.s, base)] : [];
  }

  fitField(name, fields) {
    const { l, m } = fields;
    if (/^d?insu?$/.test(name)) Object.assign(fields, { l: Math.min(l, m), m: Math.max(l, m) });
    else if (/^(ext|dext[mu])$/.test(name)) fields.m = Math.min(m, 31 - l);
  }

  pointer() {
    return this.dice.pick(this.registers) || 1;
  }
}
