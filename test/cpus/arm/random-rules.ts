/** Which random instructions can be compared: those whose effect the manual defines, and that keep to their trial. */

/** These two, and SP, are never the destination of a computation. */
export const [POINTER, INDEX] = [7, 6];
const RESERVED = /\b(r[67]|sp|pc)\b/;
/** So that the pointer, however it is written back, stays in its record. */
const LARGEST_STEP = 28;

/** Unpredictable in User mode, where the sequences run, or able to stop the CPU. Directed tests cover them. */
export const PRIVILEGED = /^(srs|rfe|wfi|subs.* pc, lr)|SPSR|\^/;
export const DIRECT_BRANCH = /^(c?b|bl)\S* (r\d, )?0x/;
export const COMPUTED_BRANCH =
  /^(bl?xj?\w* \D|tb[bh]|(ldr|mov)(?!s[bh]|[bh]t|ex)(\w\w)?(\.w)? pc,|(pop|ldm).* pc\}|pop.* \{pc\})/;

/** By what is wrong. `wide` is true of a 32-bit Thumb instruction. */
const FAULTS = {
  "no instruction": ({ text }) => /^\.inst|<und>|^udf.w$|^nop.*\{\d{3}/.test(text),
  "an IT block that is always run": ({ text }) => /^it\w* al/.test(text),
  "an MSR of nothing, or of the byte order": ({ text }) => /CPSR_(,|\w*x)/.test(text),
  "a CPS with bits that it does not use": ({ text, fields }) =>
    text.startsWith("cps") && !(/^cpsi\S+ \w/.test(text) && (fields.M || !fields.k)),
  "a bit field that ends before it starts": ({ text, fields }) =>
    /^bf[ci]|^[su]bfx/.test(text) && fields.l > (fields.h ?? 31 - fields.k),
  "one register for two results": ({ fields }) => fields.t !== undefined && fields.t === fields.u,
  "a status register that is also stored": ({ text, fields: { d, t, u } }) =>
    text.startsWith("strex") && (d >> 1 === t >> 1 || d === u),
  "a pair that starts at an odd register": ({ text, fields, thumb }) =>
    !thumb && /^(ldr|str)(ex)?d/.test(text) && (fields.t % 2 === 1 || fields.t >= 12),
  "a repeated byte that is zero": ({ text, fields, wide }) => wide && text.endsWith(", #0") && fields.i > 0,
  "a saturation after a shift by 32": ({ text, wide }) => wide && /^.sat.*asr #32/.test(text),
  "too few registers": ({ text, wide }) => text.includes("{}") || (wide && /^(ldm|stm).*\{\w+\}/.test(text)),
  "a load of both LR and the PC, or a wide move to the PC": ({ text, thumb }) =>
    thumb && /lr, pc\}|\.w pc, [^[]/.test(text),
  "a move to the PC of something other than a register": ({ text }) => /^mov\S* pc,.*(#| pc)/.test(text),
};

/** A draw has `text`, `fields`, `length`, `thumb`, and `unaligned`, which says whether the model allows that. */
export function isComparable(draw) {
  const { text, fields, length, thumb } = draw;
  const wide = thumb && length === 4;
  if (PRIVILEGED.test(text) || Object.values(FAULTS).some((applies) => applies({ ...draw, wide }))) return false;
  if (DIRECT_BRANCH.test(text)) {
    const skipped = Number(text.split(" ").at(-1)) - length;
    return skipped >= 2 && skipped <= (text.startsWith("blx") ? 12 : 4);
  }
  if (/^(add|sub)\w* sp, #/.test(text)) return 4 * fields.i <= LARGEST_STEP;
  if (/^m[cr]{2}/.test(text)) return text.includes(" 15,") && !RESERVED.test(text) && !text.includes("APSR");

  const leaves = COMPUTED_BRANCH.test(text);
  const [data, address] = /^(ldm|stm)/.test(text)
    ? [text.slice(text.indexOf("{")), `[${/ (\w+)/.exec(text)[1]}]`]
    : /^\S+ ?([^[]*)(.*)$/.exec(text).slice(1);
  const registers = leaves && !/^bl?x/.test(text) ? data.replace("pc", "") : data;
  if (address !== "") return !RESERVED.test(registers) && staysInWindow(draw, address, leaves);
  if (RESERVED.test(leaves ? registers : registers.split(",")[0])) return false;
  return (!/\bpc\b/.test(registers) || mayReadPc(draw)) && (!/\bsp\b/.test(registers) || mayReadSp(draw));
}

function mayReadPc({ text, thumb }) {
  const plain = /, pc(, #-?\d+)?$/.test(text) && !/ \w+, \w+, pc$/.test(text);
  return plain && (thumb ? /^(add|mov|addw|subw) / : /^(add|sub|mov|orr|cmp)/).test(text);
}

function mayReadSp({ text, thumb }) {
  return thumb ? /^(add|sub)w? \w+, sp, #/.test(text) : !/^(push|pop)/.test(text);
}

function staysInWindow({ text, fields, unaligned }, address, leaves) {
  const parts = /^\[(\w+)\]?(?:, -?(\w+)(?:, (\w+(?: #\d+)?))?|, #-?(\d+))?/.exec(address);
  const [, base, index, shift = "lsl #1", step = "0"] = parts;
  const writesBack = /!|\], /.test(address);
  const isPair = /^(ldr|str)d/.test(text);
  const onlyReads = /^(ldr(?!ex)|pl)/.test(text) && !writesBack && !leaves;
  if (step % 4 !== 0 && (!unaligned || leaves || isPair || base === "sp")) return false;
  if (base === "pc") return onlyReads && !index && !/^ldr\w*t/.test(text) && (!isPair || step % 8 === 0);
  if (index ? base !== "r7" || index !== "r6" || !/^lsl #[12]$/.test(shift) : !/r7|sp/.test(base)) return false;
  if (/^pl|^nop/.test(text) && (writesBack || text.startsWith("nop") || (fields.P && fields.U))) return false;
  return step <= LARGEST_STEP || onlyReads;
}
