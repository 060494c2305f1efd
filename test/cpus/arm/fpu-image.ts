/** An image of random VFP and NEON trials; see test/support/differential.ts. Exceptions are recorded, and skipped. */
import { ArmCpu } from "../../../src/cpus/arm/cpu.ts";
import { disassemble } from "../../../src/cpus/arm/disassembler.ts";
import { Encoding } from "../../../src/cpus/arm/instruction.ts";
import { Feature } from "../../../src/cpus/arm/models.ts";
import { decodeTables } from "../../../src/cpus/arm/table.ts";
import { Fpscr } from "../../../src/cpus/arm/vfp/fpu.ts";
import { DOUBLE, HALF, SINGLE } from "../../../src/cpus/float/index.ts";
import { Dice } from "../../support/dice.ts";
import { recordLayout, runOnTier } from "../../support/differential.ts";
import { draw, FPU_INSTRUCTIONS, isInFpuSpace, sampleText, WINDOW } from "./fpu-sequence.ts";

const [DONE, ROUTINES, RECORDS] = [0x40, 0x1000, 0x20_0000];
const RECORDS_PER_TRIAL = 8;

const layout = recordLayout([
  ...Array.from({ length: WINDOW / 8 }, (_, index) => [`memory${8 * index}`, 8]),
  ...Array.from({ length: 32 }, (_, number) => [`d${number}`, 8]),
  ...Array.from({ length: 9 }, (_, number) => [`r${number}`, 4]),
  ...["fpscr", "flags", "exceptions", "lastMode"].map((name) => [name, 4]),
  ["unused", 12],
]);
const { at } = layout;

const ldr = (t, offset) => 0xe599_0000 | (t << 12) | offset;
const str = (t, offset) => 0xe589_0000 | (t << 12) | offset;
/** ldr t, [pc]; b over the value. */
const literal = (t, value) => [0xe59f_0000 | (t << 12), 0xea00_0000, value];

const UNDEFINED_HANDLER = [
  0xe14f_d000, // mrs sp, spsr
  0xe31d_0020, // tst sp, #T
  0x128e_e002, // addne lr, lr, #2
  0xe28e_e004, // add lr, lr, #4
];

const ABORT_HANDLER = [
  0xe24e_e004, // sub lr, lr, #4
  ldr(13, at.exceptions),
  0xe08e_d3ed, // add sp, lr, sp, ror #7
  str(13, at.exceptions),
  0xe10f_d000, // mrs sp, cpsr
  0xe20d_d01f, // and sp, sp, #M
  str(13, at.lastMode),
  0xe14f_d000, // mrs sp, spsr
  0xe3cd_d406, // bic sp, sp, #IT[1:0]
  0xe3cd_db3f, // bic sp, sp, #IT[7:2]
  0xe16f_f00d, // msr spsr_fsxc, sp
  0xe1b0_f00e, // movs pc, lr
];

const loadRoutine = (upperHalf) => [
  0xe289_a000 | at.d0, // add sl, r9, #d0
  0xecba_0b20, // vldmia sl!, {d0-d15}
  upperHalf ? 0xecfa_0b20 : 0xe28a_a080, // vldmia sl!, {d16-d31} or add sl, sl, #128
  0xe89a_0dff, // ldm sl, {r0-r8, sl, fp}
  0xeee1_aa10, // vmsr fpscr, sl
  0xe128_f00b, // msr cpsr_f, fp
  0xe1a0_f00e, // mov pc, lr
];

const saveRoutine = (upperHalf) => [
  0xe289_c000 | at.d0, // add ip, r9, #d0
  0xecac_0b20, // vstmia ip!, {d0-d15}
  upperHalf ? 0xecec_0b20 : 0xe28c_c080, // vstmia ip!, {d16-d31} or add ip, ip, #128
  0xeef1_aa10, // vmrs sl, fpscr
  0xe10f_b000, // mrs fp, cpsr
  0xe20b_b20f, // and fp, fp, #NZCV
  0xe88c_0dff, // stm ip, {r0-r8, sl, fp}
  0xe1a0_f00e, // mov pc, lr
];

const ENTER_THUMB = [0xe28f_a001, 0xe12f_ff1a]; // add sl, pc, #1; bx sl
const [THUMB_NOP, THUMB_BX_PC] = [[0x46c0], [0x4778]];

/** The type of an instruction's operands, such as f32 or 16: the last one in its mnemonic. */
const typeOf = (entry) => /\.[isup]?(f?\d+) /.exec(sampleText(entry))?.[1] ?? "32";

function randomLanes(dice, type) {
  const format = { f16: HALF, f32: SINGLE, f64: DOUBLE }[type];
  const bits = format?.bits ?? Number(type);
  let value = 0n;
  for (let done = 0; done < 64; done += bits) {
    // Small counts are the ones that shifts by a register care about.
    const integer = () => (dice.oneIn(6) ? BigInt(dice.below(2 * bits + 3) - bits - 1) : dice.integer(bits));
    value = (value << BigInt(bits)) | BigInt.asUintN(bits, format ? dice.float(format) : integer());
  }
  return value;
}

function fillRecord(dice, view, record, type) {
  const put = (name, value) => view.setUint32(record + at[name], value, true);
  for (let offset = 0; offset < at.r0; offset += 8) view.setBigUint64(record + offset, randomLanes(dice, type), true);
  for (let number = 0; number < 8; number++) put(`r${number}`, Number(dice.integer(32)));
  const sometimes = (mask, count) => (dice.oneIn(count) ? mask : 0);
  const modes = sometimes(Fpscr.RMode, 3) | sometimes(Fpscr.FZ | Fpscr.DN, 3) | Fpscr.AHP;
  put("fpscr", dice.next() & (Fpscr.NZCV | Fpscr.IXC | modes | sometimes(Fpscr.Cumulative, 8)));
  put("flags", dice.next() & Fpscr.NZCV);
}

/** Flips a bit of the last word, if that gives an encoding that the model does not have. */
function spoil(dice, tables, entry, units) {
  const word = (units.at(-1) ^ (1 << dice.below(26))) >>> 0;
  const stays = isInFpuSpace(word, entry.encoding === Encoding.Thumb32);
  return stays && !tables[entry.encoding].find(word) ? [...units.slice(0, -1), word] : units;
}

/** With a `stride` of 1, each encoding that the model has leads a trial. */
export function fpuImage(model, seed, stride = 1) {
  const dice = new Dice(seed * 0x1_0001 + model.midr);
  // QEMU's Cortex-A8 runs NEON's fused multiply-add, which the real one lacks.
  const tables = decodeTables(model.features | (model.features & Feature.Neon ? Feature.Vfp4 : 0));
  const entries = FPU_INSTRUCTIONS.filter(({ needs }) => (needs & ~model.features) === 0);
  const types = new Map(entries.map((entry) => [entry, typeOf(entry)]));
  const leaders = Array.from({ length: entries.length / stride }, (_, index) => entries[Math.floor(index * stride)]);
  const bytes = new Uint8Array(RECORDS + leaders.length * RECORDS_PER_TRIAL * layout.size);
  const view = new DataView(bytes.buffer);
  let here = ROUTINES;
  const emit = (...words) => {
    for (const [index, word] of words.entries()) view.setUint32(here + 4 * index, word, true);
    here += 4 * words.length;
    return here - 4 * words.length;
  };
  const emitThumb = (...units) => {
    for (const halfword of units.flatMap((unit) => (Array.isArray(unit) ? unit : [unit >>> 16, unit]))) {
      view.setUint16(here, halfword, true);
      here += 2;
    }
  };
  const branch = (opcode, to, from = here) => (opcode << 24) | (((to - from - 8) >> 2) & 0xff_ffff);
  const [B, BL, BNE] = [0xea, 0xeb, 0x1a];
  const setVector = (address, to) => view.setUint32(address, branch(B, to, address), true);

  setVector(4, emit(...UNDEFINED_HANDLER));
  setVector(16, emit(...ABORT_HANDLER));
  setVector(8, 8);
  const [load, save] = [loadRoutine, saveRoutine].map((routine) => emit(...routine(model.features & Feature.Vfp3)));
  setVector(0, here);
  // mov r0, #0xf00000; mcr p15, 0, r0, c1, c0, 2
  if (model.features & Feature.V6) emit(0xe3a0_060f, 0xee01_0f50);
  // mov r0, #EN; vmsr fpexc, r0
  emit(0xe3a0_0101, 0xeee8_0a10);

  const trials = leaders.map((leader, index) => {
    const thumb = leader.encoding === Encoding.Thumb32;
    const type = types.get(leader);
    const records = Array.from(
      { length: RECORDS_PER_TRIAL },
      (_, n) => RECORDS + (index * RECORDS_PER_TRIAL + n) * layout.size,
    );
    for (const record of records) fillRecord(dice, view, record, type);
    const alike = entries.filter(
      (entry) => (entry.encoding === Encoding.Thumb32) === thumb && types.get(entry) === type,
    );
    const pool = Array.from(
      { length: 5 },
      () => dice.below(model.features & Feature.Vfp3 ? 32 : 16) & ~Number(!dice.oneIn(12)),
    );
    const followers = Array.from({ length: dice.below(4) }, () => dice.pick(alike));
    const units = [
      ...draw(dice, model, leader, pool),
      ...followers.flatMap((entry) => spoil(dice, tables, entry, draw(dice, model, entry, pool))),
    ];

    if (model.features & Feature.V6 && dice.oneIn(6)) {
      // setend be, and setend le
      units.unshift(thumb ? [0xb658] : 0xf101_0200);
      units.push(thumb ? [0xb650] : 0xf101_0000);
    }

    emit(...literal(9, records[0]));
    const loop = emit(branch(BL, load));
    if (thumb) emit(...ENTER_THUMB);
    const start = here;
    (thumb ? emitThumb : emit)(...units);
    const end = here;
    if (thumb) emitThumb(...(here % 4 ? [THUMB_NOP] : []), THUMB_BX_PC, THUMB_NOP);
    emit(branch(BL, save));
    // cmp r9, sl; add r9, r9, #size
    emit(...literal(10, records.at(-1)), 0xe159_000a, 0xe289_9f00 | (layout.size >> 2));
    emit(branch(BNE, loop));
    return { records, listing: () => ["fpscr", ...listing(bytes, start, end, thumb)] };
  });
  // mov r0, #DONE; str r0, [r0]; then semihosting's SYS_EXIT
  emit(0xe3a0_0000 | DONE, 0xe580_0000, 0xe3a0_0018, ...literal(1, 0x2_0026), 0xef12_3456);

  const image = { bytes, layout, trials, doneAt: DONE, entry: 0n };
  return { ...image, run: (tier) => runOnTier(image, tier, (context) => new ArmCpu(context, { model })) };
}

/** With the doublewords that each line names, so that a report shows them. */
function listing(bytes, start, end, thumb) {
  const lines = [];
  for (let address = start, it = 0; address < end; ) {
    const line = disassemble(bytes.subarray(address), address, { thumb, it });
    const views = [...line.text.matchAll(/\b([sq])(\d+)\b(?<!\.s\d+)/g)];
    const doublewords = views.flatMap(([, kind, n]) => (kind === "s" ? [n >> 1] : [2 * n, 2 * n + 1]));
    lines.push(`${line.text}  @${doublewords.map((number) => ` d${number}`).join("")}`);
    address += line.length;
    it = line.it;
  }
  return lines;
}
