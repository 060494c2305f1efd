/** What the models need to know of an instruction, read from its disassembly. */

import type { InstructionClass } from "../../config/measure-options.ts";
import type { CpuFamily } from "../../core/cpu.ts";

export interface Description {
  readonly class: InstructionClass;
  /** The registers that it names as sources. */
  readonly reads: readonly string[];
  /** The last register that it loads from memory, if it is a load. */
  readonly loads?: string;
}

interface Rules {
  /** The first that matches the disassembly wins, and with none it is "alu". */
  readonly classes: readonly (readonly [InstructionClass, RegExp])[];
  /** Matches the instructions whose first operand is a source. */
  readonly readsFirst: RegExp;
  /** One name for registers that overlap. */
  whole(register: string): string;
}

const ARM_CONDITION = "(eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)";

const RULES: Readonly<Record<CpuFamily, Rules>> = {
  mips: {
    classes: [
      ["system", /^(syscall|break|t(ge|lt|eq|ne|lb)|d?m[ft]c0|eret|rfe|wait|sync|cache|rdhwr|[de]i\b)/],
      ["load", /^l(bu?|hu?|[wd][lru]?|ld?|[wdu]x?c1)\s/],
      ["store", /^s([bh]|[wd][lr]?|cd?|[wdu]x?c1)\s/],
      ["jump", /^(j|bal\s|b\s)/],
      ["branch", /^b/],
      ["float", /^(\w+(\.\w+)*\.[sdwl]|d?[mc][ft]h?c1)\s/],
      ["multiply", /^(d?mul|madd|msub)/],
      ["divide", /^d?div/],
    ],
    readsFirst:
      /^(s([bh]|[wd][lr]?|cd?|[wdu]x?c1)\s|[bjt]|d?m[tu]lt|d?mt|ctc|madd\b(?!\.)|maddu|msub\b(?!\.)|msubu|c\.|d?ins|l[wd][lr]\s|mov[znft])/,
    whole: (register) => register.replace(/^\$f(\d+)$/, (_, number) => `$f${number & ~1}`),
  },
  arm: {
    classes: [
      ["system", /^(svc|bkpt|udf|mcr|mrc|mrs|msr|cps|wf[ie]|[di][sm]b)/],
      ["load", /^v?(ld|pop)/],
      ["store", /^(v?(st|push)|swp)/],
      ["branch", new RegExp(`^((b|bl|bl?x)${ARM_CONDITION}|cbn?z)\\b`)],
      ["jump", /^((b|bl|bl?x|tb[bh])\b|(mov|add|sub)\S*\s+pc,)/],
      ["float", /^v/],
      ["multiply", /^(mul|ml[as]|[su]m[ulma])/],
      ["divide", /^[su]div/],
    ],
    readsFirst:
      /^(v?(st(?!rex)|push|ldm|cmp)|cm[np]|tst|teq|bl?x|cbn?z|tb[bh]|movt|bf[ci]|(?!v?ldr|v?pop|mov|mvn|v)\S+\s+\w+, [^,]+$)/,
    whole: (register) => register.replace(/^s(\d+)$/, (_, number) => `d${number >> 1}`),
  },
  x86: {
    classes: [
      ["system", /^(sys|int|hlt|cpuid|rdtsc|ud2|[lsm]fence)/],
      ["jump", /^(jmp|call|ret)/],
      ["branch", /^(j|loop)/],
      ["store", /^(push|stos|movs[bwdq]?\s+\w+ PTR es:|(mov\w*|fi?stp?)\s+(\w+ PTR|[^,]*\[|\ws:))/],
      ["load", /^(pop\s|popf|lods|leave|(mov\w*\s+\w+,|fi?ld\s+)(\w+ PTR|.*\[|\ws:))/],
      ["float", /^(f|.*\bx?mm\d)/],
      ["multiply", /^i?mul/],
      ["divide", /^i?div/],
    ],
    readsFirst: /^(?!(mov\w*|lea|pop|set\w+|cvt\w+)\s+\w+(,|$))/,
    whole: (register) =>
      register
        .replace(/^[re]?([a-d])[xlh]$/, "r$1x")
        .replace(/^[re]?([sd]i|[sb]p)l?$/, "r$1")
        .replace(/^(r\d+)[dwb]$/, "$1"),
  },
};

const X86_PREFIXES = /^((rep\w*|lock|notrack|bnd|data16|addr32|rex\S*|[c-gs]s)\s+)+/;
/** Only registers can equal the register that a load names, so other words do no harm. */
const WORD = /(?<![\w$])\$?[a-z]\w*/g;

export function describe(family: CpuFamily, disassembly: string): Description {
  const { classes, readsFirst, whole } = RULES[family];
  const text = family === "x86" ? disassembly.replace(X86_PREFIXES, "") : disassembly;
  const kind = classes.find(([, pattern]) => pattern.test(text))?.[0] ?? "alu";
  const registers = (text.replace(/^\S+/, "").match(WORD) ?? []).map(whole);
  const list = kind === "load" ? /\{.*?(\w+)\}/.exec(text) : null;
  if (list) return { class: kind, reads: text.includes("pop") ? [] : registers.slice(0, 1), loads: whole(list[1]) };
  const loads = kind === "load" && registers[0] !== "zero" ? registers[0] : undefined;
  return { class: kind, reads: readsFirst.test(text) ? registers : registers.slice(1), loads };
}
