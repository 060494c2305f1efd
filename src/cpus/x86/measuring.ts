import type { MeasuringRules } from "../../core/family.ts";

export const measuring: MeasuringRules = {
  prefixes: /^((rep\w*|lock|notrack|bnd|data16|addr32|rex\S*|[c-gs]s)\s+)+/,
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
};
