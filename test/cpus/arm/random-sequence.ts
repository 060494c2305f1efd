/** Random instructions from the table. Each is drawn again and again until it can be compared. */
import { disassemble } from "../../../src/cpus/arm/disassembler.ts";
import { Feature } from "../../../src/cpus/arm/models.ts";
import { CORE_INSTRUCTIONS, encodeEntry, isThumb, littleEndian } from "../../support/arm-cpu.ts";
import { COMPUTED_BRANCH, DIRECT_BRANCH, INDEX, isComparable, POINTER, PRIVILEGED } from "./random-rules.ts";

const GENERAL = [0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 14];
const [SP, PC] = [13, 15];
const LONGEST = 5;

/** Each word is an SVC in either instruction set: only the last has to pass its condition. */
export const LANDING = littleEndian([...new Array(12).fill(0xdf00_df00), 0xef00_df00]);
const NOP = { arm: littleEndian([0xe1a0_0000]), thumb: littleEndian([0x46c0], 2) };
const CLREX = { arm: littleEndian([0xf57f_f01f]), thumb: littleEndian([0xf3bf, 0x8f2f], 2) };

const NOT_IN_IT_BLOCK = /^(it|cb|cps|setend|bkpt|hvc|b\w\w\.[nw]|movs r\d, r\d$)/;

const textOf = (bytes, thumb, address = 0) => disassemble(Uint8Array.from(bytes), address, { thumb }).text;

export function drawable({ features }) {
  // Before Thumb-2, the first halfword of a 32-bit encoding is half of a BL, and QEMU wrongly runs IT and CBZ.
  const reachable = (entry) => !isThumb(entry) || features & (entry.needs & Feature.V7 || Feature.Thumb);
  // QEMU does not let SCTLR.SW turn SWP off.
  const comparable = (entry) => !(features & Feature.Multiprocessing && entry.pattern.bits.startsWith("00010B"));
  const privileged = (entry) => PRIVILEGED.test(textOf(encodeEntry(entry, { k: 8 }), isThumb(entry)));
  return CORE_INSTRUCTIONS.filter(
    (entry) => reachable(entry) && comparable(entry) && !entry.until && !privileged(entry),
  );
}

export class SequenceWriter {
  /** What the registers and the memory must hold: "data", "addresses" of landings, or small "offsets". */
  contents = "data";
  private readonly kind;

  /** @param first The entry that the sequence must have. */
  constructor(
    private readonly dice,
    private readonly model,
    private readonly entries,
    private readonly first,
  ) {
    this.thumb = isThumb(first);
    this.kind = this.thumb ? "thumb" : "arm";
  }

  write(address) {
    const { dice } = this;
    const wanted = this.draw(this.first, true);
    if (!wanted) throw new Error(`nothing valid can be made of ${this.first.pattern.bits}`);
    if (COMPUTED_BRANCH.test(wanted.text)) {
      this.contents = wanted.text.startsWith("tb") ? "offsets" : "addresses";
      return this.finish(address, [...(this.thumb && dice.oneIn(2) ? NOP.thumb : []), ...wanted.bytes]);
    }
    const others = Array.from({ length: dice.below(LONGEST) }, () => this.any());
    const ends = wanted.text.startsWith("blx");
    others.splice(ends ? others.length : dice.below(others.length + 1), 0, wanted);
    return this.finish(
      address,
      others.flatMap((drawn) => this.withCompanions(drawn)),
    );
  }

  private finish(address, bytes) {
    const padding = (address + bytes.length) % 4 === 0 ? [] : LANDING.slice(0, 2);
    return [...bytes, ...padding, ...LANDING];
  }

  private any(inItBlock = false) {
    for (;;) {
      const entry = this.dice.pick(this.entries);
      const fits = isThumb(entry) === this.thumb && (entry.needs & ~this.model.features) === 0;
      // Flags are where the decoder is clever, so those who set and use them get more turns.
      const drawn = fits && (entry.testsCondition || this.dice.oneIn(2)) && this.draw(entry, false);
      if (!drawn || /^(blx|udf|svc|bkpt|hvc|smc|m[cr]{2})/.test(drawn.text)) continue;
      if (!inItBlock || !(NOT_IN_IT_BLOCK.test(drawn.text) || /^(b[l. ]|ldrex|strex)/.test(drawn.text))) return drawn;
    }
  }

  private withCompanions({ bytes, text, entry, fields }) {
    const { dice, thumb } = this;
    if (text.startsWith("it")) {
      const block = Array.from({ length: text.indexOf(" ") - 1 }, () => this.any(true).bytes);
      return [...bytes, ...block.flat()];
    }
    if (DIRECT_BRANCH.test(text) && !text.startsWith("blx")) {
      const skipped = thumb ? littleEndian([0x3001, 0x3001], 2) : littleEndian([0xe280_0001]);
      return [...bytes, ...skipped];
    }
    if (text.startsWith("ldrex")) return [...bytes, ...CLREX[this.kind]];
    if (text.startsWith("strex") && !dice.oneIn(4)) {
      const load = CORE_INSTRUCTIONS[CORE_INSTRUCTIONS.indexOf(entry) - 2];
      return [...encodeEntry(load, { ...fields, t: 0, u: 1 }), ...bytes, ...CLREX[this.kind]];
    }
    if (thumb && this.model.features & Feature.V7 && dice.oneIn(3) && !NOT_IN_IT_BLOCK.test(text)) {
      return [...littleEndian([0xbf08 | (dice.below(14) << 4)], 2), ...bytes];
    }
    return bytes;
  }

  private draw(entry, mayLeave) {
    const { dice, thumb } = this;
    const letters = [...new Set(entry.pattern.bits.match(/[a-z]/gi))];
    for (let attempt = 0; attempt < (mayLeave ? 20_000 : 40); attempt++) {
      const fields = Object.fromEntries(letters.map((name) => [name, this.field(entry, name)]));
      if (entry.pattern.width("M") === 4) fields.M = fields.m;
      const always = dice.oneIn(2) || /^(bkpt|udf|hvc)/.test(textOf(encodeEntry(entry, fields), thumb));
      const bytes = encodeEntry(entry, fields, always ? 14 : dice.below(14));
      const text = textOf(bytes, thumb);
      const unaligned = (this.model.features & Feature.V7) !== 0;
      const drawn = { bytes, text, entry, fields, thumb, unaligned, length: bytes.length };
      if (isComparable(drawn) && (mayLeave || !COMPUTED_BRANCH.test(text))) return drawn;
    }
    return undefined;
  }

  private field({ pattern }, name) {
    const { dice } = this;
    const width = pattern.width(name);
    if (name === "r" && width >= 8) {
      return Number(dice.bits(width)) & ~((1 << POINTER) | (1 << INDEX) | (1 << SP) | (dice.oneIn(4) ? 0 : 1 << PC));
    }
    if (!"dnmsatu".includes(name) || width < 3)
      return dice.oneIn(3) ? dice.below(4) % 2 ** width : Number(dice.integer(width));
    const special = { n: [POINTER, POINTER, SP, PC], m: [INDEX, INDEX, PC], a: [PC], t: [PC], d: [PC] }[name] ?? [0];
    const choices = (dice.oneIn(3) ? special : GENERAL).filter((number) => number < 2 ** width);
    return dice.pick(choices) ?? 0;
  }
}
