/** An image of random MIPS trials; see test/support/differential.ts. Exceptions are recorded, and skipped. */
import { DOUBLE, SINGLE } from "../../../src/cpus/float/index.ts";
import { Status } from "../../../src/cpus/mips/bits.ts";
import { MipsCpu } from "../../../src/cpus/mips/cpu.ts";
import { disassemble } from "../../../src/cpus/mips/disassembler.ts";
import { Fcsr } from "../../../src/cpus/mips/fpu/fcsr.ts";
import { has, Isa } from "../../../src/cpus/mips/models.ts";
import { GPR_NAMES } from "../../../src/cpus/mips/registers.ts";
import { Dice } from "../../support/dice.ts";
import { recordLayout, runOnTier } from "../../support/differential.ts";
import {
  COMPARABLE_FCSR,
  drawable,
  encode,
  loadImmediate,
  RECORD,
  SequenceWriter,
  USABLE,
  WINDOW,
} from "./random-sequence.ts";

const KSEG0 = 0x8000_0000;
export const ENTRY = KSEG0 + 0x4000;
const [DONE, HANDLER, ROUTINES, RECORDS] = [0x100, 0x180, 0x1000, 0x20_0000];
const RECORDS_PER_TRIAL = 8;
const MALTA_RESET = 0xbf00_0500;
const [K0, K1] = [26, 27];
const CP0 = { badVAddr: 8, status: 12, cause: 13, epc: 14 };

function layoutFor(bytes) {
  return recordLayout([
    ...Array.from({ length: WINDOW / 8 }, (_, index) => [`memory${8 * index}`, 8]),
    ...Array.from({ length: 32 }, (_, number) => [`f${number}`, 8]),
    ...[...GPR_NAMES, "hi", "lo"].map((name) => [name, bytes]),
    ...["fcsr", "exceptions", "cause", "epc", "badVAddr", "unused"].map((name) => [name, 4]),
  ]);
}

function handler({ at }) {
  const save = (name) => encode("sw", { t: K0, s: RECORD, i: at[name] });
  const read = (name) => encode("mfc0", { t: K0, d: CP0[name] });
  return [
    ...[
      encode("lw", { t: K0, s: RECORD, i: at.exceptions }),
      encode("addiu", { t: K0, s: K0, i: 1 }),
      save("exceptions"),
    ],
    ...[read("badVAddr"), save("badVAddr"), read("cause"), encode("srl", { d: K1, t: K0, a: 31 })],
    ...[encode("andi", { t: K0, s: K0, i: 0x7c }), encode("or", { d: K0, s: K0, t: K1 }), save("cause")],
    // After a fault in a delay slot, it goes on after the slot.
    ...[read("epc"), save("epc"), encode("sll", { d: K1, t: K1, a: 2 }), encode("addu", { d: K0, s: K0, t: K1 })],
    ...[encode("addiu", { t: K0, s: K0, i: 4 }), encode("mtc0", { t: K0, d: CP0.epc }), encode("eret")],
  ];
}

/** A routine that loads or saves all registers, and returns through k1. */
function transfer({ at }, wide, fr, saving) {
  const access = (name, t, field) => encode(name, { t, s: RECORD, i: at[field] });
  const [word, native, double] = saving ? ["sw", wide ? "sd" : "sw", "sdc1"] : ["lw", wide ? "ld" : "lw", "ldc1"];
  const through = (move, name, field) => (saving ? [move, access(name, K0, field)] : [access(name, K0, field), move]);
  return [
    ...USABLE.map((number) => access(native, number, GPR_NAMES[number])),
    ...[...Array(32).keys()]
      .filter((number) => fr || number % 2 === 0)
      .map((number) => access(double, number, `f${number}`)),
    ...["hi", "lo"].flatMap((name) => through(encode(`m${saving ? "f" : "t"}${name}`, { d: K0, s: K0 }), native, name)),
    ...through(encode(saving ? "cfc1" : "ctc1", { t: K0, s: 31 }), word, "fcsr"),
    ...[encode("jr", { s: K1 }), 0],
  ];
}

function fillRecord(dice, put, layout, format) {
  const singles = () => (dice.float(SINGLE) << 32n) | dice.float(SINGLE);
  const float = () => (dice.oneIn(8) ? dice.integer(64) : format === "d" ? dice.float(DOUBLE) : singles());
  for (const [name, bytes] of layout.fields.slice(0, -6)) {
    const word = () => BigInt.asIntN(32, dice.integer(32));
    put(name, bytes, /^f\d/.test(name) ? float() : bytes === 8 && dice.oneIn(2) ? dice.integer(64) : word());
  }
  const sometimes = (mask, count) => (dice.oneIn(count) ? mask : 0);
  const mask = Fcsr.FCC0 | Fcsr.FCC1To7 | sometimes(Fcsr.RM, 3) | sometimes(Fcsr.Flags, 3) | sometimes(Fcsr.Enables, 6);
  put("fcsr", 4, BigInt(dice.next() & mask & COMPARABLE_FCSR));
}

export function randomImage(model, bigEndian, seed, count) {
  const dice = new Dice(seed * 0x1_0001 + model.id + Number(bigEndian));
  const wide = has(model, Isa.III);
  const layout = layoutFor(wide ? 8 : 4);
  const bytes = new Uint8Array(RECORDS + count * RECORDS_PER_TRIAL * layout.size);
  const view = new DataView(bytes.buffer);
  let here = KSEG0 + HANDLER;
  const emit = (...words) => {
    for (const [index, word] of words.entries()) view.setUint32(here - KSEG0 + 4 * index, word, !bigEndian);
    here += 4 * words.length;
    return here - 4 * words.length;
  };
  const call = (routine) => emit(...loadImmediate(K0, routine), encode("jalr", { d: K1, s: K0 }), 0);

  emit(...handler(layout));
  here = KSEG0 + ROUTINES;
  const routines = [0, 1].map((fr) => [false, true].map((saving) => emit(...transfer(layout, wide, fr, saving))));
  here = ENTRY;
  const entries = drawable(model);
  const drawn = new Set();
  const trials = Array.from({ length: count }, (_, index) => {
    const fr = dice.below(2);
    const writer = new SequenceWriter(dice, model, entries, fr);
    const records = Array.from(
      { length: RECORDS_PER_TRIAL },
      (_, n) => RECORDS + (index * RECORDS_PER_TRIAL + n) * layout.size,
    );
    for (const record of records) {
      const put = (name, size, value) =>
        size === 8
          ? view.setBigUint64(record + layout.at[name], value, !bigEndian)
          : view.setUint32(record + layout.at[name], Number(BigInt.asUintN(32, value)), !bigEndian);
      fillRecord(dice, put, layout, writer.format);
    }
    emit(...loadImmediate(K0, Status.CU1 | (fr ? Status.FR : 0)), encode("mtc0", { t: K0, d: CP0.status }));
    emit(...loadImmediate(RECORD, KSEG0 + records[0]));
    const loop = call(routines[fr][0]);
    const words = writer.write(here);
    const start = emit(...words);
    call(routines[fr][1]);
    emit(...loadImmediate(K0, KSEG0 + records.at(-1)));
    emit(
      encode("bne", { s: RECORD, t: K0, i: (loop - here - 4) >> 2 }),
      encode("addiu", { t: RECORD, s: RECORD, i: layout.size }),
    );
    for (const entry of writer.drawn) drawn.add(entry);
    const line = (word, n) => `${(start + 4 * n).toString(16)} ${disassemble(word | 0, BigInt(start + 4 * n), model)}`;
    return { records, words, listing: () => [`FR=${fr}, fcsr`, ...words.map(line)] };
  });
  emit(...loadImmediate(K0, KSEG0 + DONE), encode("sw", { t: K0, s: K0 }));
  emit(...loadImmediate(K0, MALTA_RESET), encode("ori", { t: K1, i: 0x42 }), encode("sw", { t: K1, s: K0 }));
  emit(encode("beq", { i: -1 }), 0);

  const image = { bytes, bigEndian, layout, trials, doneAt: DONE, entry: BigInt.asUintN(64, BigInt(ENTRY | 0)) };
  const run = (tier) => runOnTier(image, tier, (context) => new MipsCpu(context, { model, bigEndian }));
  return { ...image, run, undrawn: entries.filter((entry) => !drawn.has(entry)).map(({ syntax }) => syntax) };
}
