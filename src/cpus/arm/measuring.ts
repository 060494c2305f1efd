import type { MeasuringRules } from "../../core/family.ts";

const ARM_CONDITION = "(eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)";

export const measuring: MeasuringRules = {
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
};
