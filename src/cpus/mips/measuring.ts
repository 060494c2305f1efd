import type { MeasuringRules } from "../../core/family.ts";

export const measuring: MeasuringRules = {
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
};
