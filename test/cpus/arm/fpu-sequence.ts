/** Draws VFP and NEON instructions from their tables, leaving out only what the manual calls unpredictable. */
import { Encoding } from "../../../src/cpus/arm/instruction.ts";
import { Feature } from "../../../src/cpus/arm/models.ts";
import { neonInstructions } from "../../../src/cpus/arm/neon/instructions.ts";
import { vfpInstructions } from "../../../src/cpus/arm/vfp/instructions.ts";

export const FPU_INSTRUCTIONS = [...vfpInstructions, ...neonInstructions].flat();

/** r8 is the base of every load and store. r9 points at the record, whose first bytes they may use. */
const POINTER = 8;
export const WINDOW = 192;

const lettersOf = ({ pattern }) => [...new Set(pattern.bits.match(/[a-z]/gi))];

/** The syntax of one of its forms. */
export function sampleText(entry) {
  const fields = Object.fromEntries(lettersOf(entry).map((name) => [name, 0]));
  return typeof entry.syntax === "string" ? entry.syntax : entry.syntax(fields);
}

export function randomFields(dice, entry, pool) {
  const fields = {};
  for (const name of lettersOf(entry)) {
    const width = entry.pattern.width(name);
    fields[name] = dice.oneIn(3) ? Number(dice.integer(width)) : dice.below(2 ** width);
  }
  for (const name of ["d", "n", "m"]) {
    const extension = name.toUpperCase();
    if (!(extension in fields) || dice.oneIn(8)) continue;
    const number = dice.pick(pool);
    Object.assign(fields, { [name]: number & 15, [extension]: number >> 4 });
  }
  return fields;
}

export function encodeEntry(dice, entry, fields) {
  const condition = entry.encoding !== Encoding.Arm ? 0 : dice.oneIn(6) ? dice.below(14) : 14;
  return (entry.pattern.encode(fields) | (condition << 28)) >>> 0;
}

/** The instruction after any that set up its operands, as 32-bit words and, in Thumb, [halfword]s. */
export function draw(dice, model, entry, pool) {
  const thumb = entry.encoding === Encoding.Thumb32;
  const text = sampleText(entry);
  const fields = randomFields(dice, entry, pool);
  const before = [];
  if ("t" in fields) fields.t = dice.below(8);
  if ("u" in fields) fields.u = (fields.t + 1 + dice.below(7)) % 8;
  if ("r" in fields) fields.r = text.startsWith("vmsr") ? 1 : dice.pick([1, 1, 1, 2, 8]);
  if ("j" in fields && /[su]16/.test(text)) fields.i &= 7;
  if (/^v(swp|trn|uzp|zip)/.test(text) && fields.m === fields.d) fields.m ^= 2;
  // bic t, t, #0x370000 keeps short vectors off.
  if (text.startsWith("vmsr"))
    before.push(thumb ? 0xf420_105c | (fields.t * 0x1_0100) : 0xe3c0_0837 | (fields.t * 0x1_1000));

  if (/^v(ld|st)/.test(text)) {
    const misaligned = model.features & Feature.V7 && dice.oneIn(6);
    const drawn = 64 + (dice.below(64) & -(misaligned ? 1 : dice.pick([4, 8, 32])));
    // QEMU checks an alignment of 32 bytes only as far as 16.
    const offset = drawn % 32 === 16 && fields.a === 3 ? drawn - 16 : drawn;
    // add r8, r9, #offset
    before.push((thumb ? 0xf209_0800 : 0xe289_8000) | offset);
    fields.n = POINTER;
    // A list of up to seven registers must end by D31.
    if ("m" in fields)
      Object.assign(fields, { m: dice.pick([13, 15, dice.below(8)]), d: fields.d % (fields.D ? 10 : 16) });
    else fields.i = 2 + dice.below(14);
  }
  // it <condition>
  if (thumb && dice.oneIn(6)) before.push([0xbf08 | (dice.below(14) << 4)]);
  return [...before, encodeEntry(dice, entry, fields)];
}

/** Whether a word, of ARM or of 32-bit Thumb, is among NEON's or in the space of coprocessors 10 and 11. */
export function isInFpuSpace(word, thumb) {
  const top = word >>> 24;
  if (thumb ? (top & 0xef) === 0xef : top >> 1 === 0x79) return true;
  if (top === (thumb ? 0xf9 : 0xf4)) return !(word & (1 << 20));
  return top >> 4 === 14 && [12, 13, 14].includes(top & 15) && ((word >> 9) & 7) === 5;
}
