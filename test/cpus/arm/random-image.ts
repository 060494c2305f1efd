/** An image of random ARM trials; see test/support/differential.ts. A trial runs in User mode until its first exception. */
import { ArmCpu } from "../../../src/cpus/arm/cpu.ts";
import { disassemble } from "../../../src/cpus/arm/disassembler.ts";
import { Feature } from "../../../src/cpus/arm/models.ts";
import { ProcessorMode, Psr } from "../../../src/cpus/arm/psr.ts";
import { REGISTERS } from "../../../src/cpus/arm/syntax.ts";
import { littleEndian } from "../../support/arm-cpu.ts";
import { Dice } from "../../support/dice.ts";
import { recordLayout, runOnTier } from "../../support/differential.ts";
import { INDEX, POINTER } from "./random-rules.ts";
import { drawable, LANDING, SequenceWriter } from "./random-sequence.ts";

export const ENTRY = 0xa0;
const [CURRENT, DONE, PAD, SEQUENCES, RECORDS] = [0x1000, 0x1004, 0x2000, 0x4000, 0x10_0000];
const RECORDS_PER_TRIAL = 6;
const WINDOW = 896;

const layout = recordLayout([
  ...[...REGISTERS.slice(0, 15), "pc", "cpsr", "vector"].map((name) => [name, 4]),
  ...Array.from({ length: WINDOW / 8 }, (_, index) => [`memory${8 * index}`, 8]),
]);

const branch = (from, to) => 0xea00_0000 | (((to - from - 8) >> 2) & 0xff_ffff);

/** Only ARMv4, so that every model runs it. The list of records ends with one whose pc is 0. */
function harness() {
  const [STUBS, SAVE] = [0x20, 0x78];
  const vectors = [0, 1, 2, 3, 4].map((n) => branch(4 * n, STUBS + 16 * n));
  const stub = (n) => [
    0xe3a0_da01, // mov sp, #CURRENT
    0xe59d_d000, // ldr sp, [sp]
    0xe8cd_7fff, // stm sp, {r0-lr}^
    branch(STUBS + 16 * n + 12, SAVE),
  ];
  return [
    ...[...vectors, 0, 0, 0, ...vectors.flatMap((_, n) => stub(n)), 0, 0],
    0xe58d_e03c, // str lr, [sp, #pc]
    0xe14f_0000, // mrs r0, SPSR
    0xe58d_0040, // str r0, [sp, #cpsr]
    0xe10f_0000, // mrs r0, CPSR
    0xe200_001f, // and r0, r0, #31
    0xe58d_0044, // str r0, [sp, #vector]
    0xe28d_0f00 | (layout.size / 4), // add r0, sp, #size
    0xe3a0_1a01, // mov r1, #CURRENT
    0xe581_0000, // str r0, [r1]
    0xe321_f0d3, // msr CPSR_c, #Supervisor
    0xe3a0_1a01, // ENTRY: mov r1, #CURRENT
    0xe591_d000, // ldr sp, [r1]
    0xe59d_e03c, // ldr lr, [sp, #pc]
    0xe59d_0040, // ldr r0, [sp, #cpsr]
    0xe16f_f000, // msr SPSR_fsxc, r0
    0xe35e_0000, // cmp lr, #0
    0x18dd_7fff, // ldmne sp, {r0-lr}^
    0x11b0_f00e, // movsne pc, lr
    0xe581_1004, // str r1, [r1, #DONE - CURRENT]
    0xe3a0_0018, // mov r0, #SYS_EXIT
    0xe3a0_1802, // mov r1, #0x20000
    0xe381_1026, // orr r1, r1, #0x26
    0xef12_3456, // svc 0x123456
    0xeaff_fffe, // b .
  ];
}

function fillRecord(view, record, dice, { features }, { contents, thumb }, start) {
  const put = (offset, value) => view.setUint32(record + offset, value, true);
  const landing = () => PAD + (dice.oneIn(2) ? 4 * dice.below(8) : 2 * dice.below(16) + 1);
  const makers = { data: () => Number(dice.integer(32)), addresses: landing, offsets: () => dice.below(8) * 0x1_0001 };
  for (let offset = 0; offset < layout.size; offset += 4) put(offset, makers[contents]());
  const middle = record + layout.at.memory0 + WINDOW / 2;
  const v6 = features & Feature.V6 ? Psr.GE : 0;
  const flags = dice.next() & (Psr.NZCV | v6 | (features & Feature.V5 && dice.oneIn(4) ? Psr.Q : 0));
  put(4 * POINTER, middle);
  put(4 * INDEX, 4 * dice.below(3));
  put(layout.at.sp, middle + 8);
  put(layout.at.pc, start);
  put(layout.at.cpsr, flags | Psr.I | Psr.F | (thumb ? Psr.T : 0) | ProcessorMode.User);
  // Some conditions hold only for equal operands.
  if (contents === "data" && dice.oneIn(3)) for (const n of [1, 2, 3]) put(4 * n, view.getUint32(record, true));
}

function listing(bytes, start, thumb) {
  const lines = ["cpsr"];
  for (let at = 0, it = 0; at < bytes.length - LANDING.length; ) {
    const line = disassemble(Uint8Array.from(bytes.slice(at)), start + at, { thumb, it });
    const encoding = Buffer.from(bytes.slice(at, at + line.length)).toString("hex");
    lines.push(`${(start + at).toString(16)} ${encoding} ${line.text}`);
    at += line.length;
    it = line.it;
  }
  return lines;
}

/** Each entry of the table, or each `stride`th, is at the heart of `rounds` trials. */
export function randomImage(model, seed, { rounds = 1, stride = 1 } = {}) {
  const dice = new Dice(seed * 0x1_0001 + model.midr);
  const entries = drawable(model);
  const wanted = entries.filter((_, index) => index % stride === 0).flatMap((entry) => new Array(rounds).fill(entry));
  const bytes = new Uint8Array(RECORDS + (wanted.length * RECORDS_PER_TRIAL + 1) * layout.size);
  const view = new DataView(bytes.buffer);
  bytes.set(littleEndian(harness()));
  bytes.set(LANDING, PAD);
  view.setUint32(CURRENT, RECORDS, true);

  let here = SEQUENCES;
  const trials = wanted.map((entry, index) => {
    const writer = new SequenceWriter(dice, model, entries, entry);
    const start = here;
    const code = writer.write(start);
    bytes.set(code, start);
    here += code.length;
    const first = RECORDS + index * RECORDS_PER_TRIAL * layout.size;
    const records = Array.from({ length: RECORDS_PER_TRIAL }, (_, n) => first + n * layout.size);
    for (const record of records) fillRecord(view, record, dice, model, writer, start);
    return { records, listing: () => listing(code, start, writer.thumb) };
  });

  const image = { bytes, bigEndian: false, layout, trials, doneAt: DONE, entry: BigInt(ENTRY) };
  const makeCpu = (context) => Object.assign(new ArmCpu(context, { model }), { serveCall: (i) => i === 0x12_3456 });
  return { ...image, run: (tier) => runOnTier(image, tier, makeCpu) };
}
