/** Where SPIM and MARS differ. The assembler takes the sources of both, but some of it means different things. */
import { MIPS_RULES, SSE_RULES } from "../../cpus/float/index.ts";
import type { Departures } from "../../cpus/mips/departures.ts";
import { MARS_FORMS, SPIM_FORMS } from "./dialect-forms.ts";
import { Address, type Image } from "./image.ts";
import { marsNumber, spimNumber, unescapeAsC, unescapeAsMars, unescapeAsSpim } from "./literals.ts";
import type { FormTable } from "./pseudo.ts";
import { MARS_READERS, type Readers, SPIM_READERS } from "./readers.ts";
import { asC, asJava, fixed8, general18, javaDigits, type RealFormat } from "./reals.ts";

export type DialectName = "spim" | "mars";

export interface Syntax {
  /** The value of a number or a character. */
  number(written: string): number;
  string(written: string): string;
  readonly forms: FormTable;
  /** Whether a label still moves to the next datum's alignment after a change of segment or an empty `.space`. */
  readonly labelsWaitForData: boolean;
}

export interface Dialect {
  readonly name: DialectName;
  readonly syntax: Syntax;
  readonly departures: Departures;
  /** What `sbrk` first returns, unless the data reach further. */
  readonly heap: number;
  /** Data below this can be used without `sbrk`. */
  readonly dataEnd: number;
  readonly read: Readers;
  readonly formatSingle: RealFormat;
  readonly formatDouble: RealFormat;
  /** What `close` puts in $v0, if anything. The standard streams are no files, so closing one fails. */
  closeResult(result: number, descriptor: number): number | undefined;
}

export const DIALECTS: Readonly<Record<DialectName, Dialect>> = {
  spim: {
    name: "spim",
    syntax: { number: spimNumber, string: unescapeAsSpim, forms: SPIM_FORMS, labelsWaitForData: false },
    departures: {
      mulSetsHiLo: true,
      skipsDivision: "byZeroOrOverflowing",
      scAlwaysStores: "silently",
      likelyAlwaysSkips: true,
      cvtTruncates: "plainly",
      roundAddsHalf: true,
      unorderedTraps: true,
      // SPIM computes with its host's instructions.
      floatRules: SSE_RULES,
    },
    heap: 0x1002_0000,
    dataEnd: 0x1002_0000,
    read: SPIM_READERS,
    formatSingle: asC(fixed8),
    formatDouble: asC(general18),
    closeResult: (result, descriptor) => (descriptor >= 0 && descriptor <= 2 ? 0 : result),
  },
  mars: {
    name: "mars",
    syntax: { number: marsNumber, string: unescapeAsMars, forms: MARS_FORMS, labelsWaitForData: true },
    departures: {
      mulSetsHiLo: true,
      skipsDivision: "byZero",
      scAlwaysStores: "reporting",
      linksOnlyIfTaken: true,
      cvtTruncates: "saturating",
      // Java has one NaN.
      floatRules: {
        ...MIPS_RULES,
        isSignaling: SSE_RULES.isSignaling,
        defaultNan: (format) => format.nan(false, format.quietBit),
      },
    },
    heap: 0x1004_0000,
    dataEnd: 0x1040_0000,
    read: MARS_READERS,
    formatSingle: asJava(javaDigits(24, -126)),
    formatDouble: asJava(javaDigits(53, -1022)),
    closeResult: () => undefined,
  },
};

/** Many a program for MARS looks like one for SPIM, and SPIM's odd escapes would spoil its strings, and its `sc` a loop. */
export const GUESSED_DIALECTS: typeof DIALECTS = {
  ...DIALECTS,
  spim: {
    ...DIALECTS.spim,
    syntax: { ...DIALECTS.spim.syntax, string: unescapeAsC },
    departures: { ...DIALECTS.spim.departures, scAlwaysStores: "reporting" },
  },
};

interface Signs {
  readonly usesMarsDirectives: boolean;
  readonly hasStart: boolean;
  readonly beginsUnlabelled: boolean;
}

/** SPIM starts at a label, so it could not run a program that has neither, nor reach code that comes before any label. */
export function suggestedDialect({ usesMarsDirectives, hasStart, beginsUnlabelled }: Signs): DialectName {
  return usesMarsDirectives || !hasStart || beginsUnlabelled ? "mars" : "spim";
}

export function dialectOf(image: Image): DialectName {
  return suggestedDialect({
    usesMarsDirectives: image.usesMarsDirectives,
    hasStart: image.label("main") !== undefined || image.label("__start") !== undefined,
    beginsUnlabelled: image.lines.has(Address.Text) && !image.labels.some(({ address }) => address === Address.Text),
  });
}
