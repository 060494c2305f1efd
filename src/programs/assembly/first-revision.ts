/** The rules by which snapshots and recordings of revision 1 were made. They run again by these, so none may change. */
import { type ConsoleInput, NEWLINE } from "./console-input.ts";
import { DIALECTS, type Dialect } from "./dialects.ts";
import type { Limits } from "./limits.ts";
import { plainNumber, unescapeAsC } from "./literals.ts";
import { FormTable } from "./pseudo.ts";
import { marsWord, type Readers, SPIM_READERS } from "./readers.ts";
import { asC, asJava, fixed8, general18, type RealFormat } from "./reals.ts";

export const FIRST_LIMITS: Limits = {
  bytes: Infinity,
  tokens: 20_000_000,
  names: Infinity,
  copies: Infinity,
  kept: Infinity,
  includes: Infinity,
};

const common: Pick<Dialect, "syntax" | "departures" | "closeResult"> = {
  syntax: { number: plainNumber, string: unescapeAsC, forms: new FormTable(), labelsWaitForData: false },
  departures: { mulSetsHiLo: true },
  closeResult: (result) => result,
};

function readers(numberText: (input: ConsoleInput, valid: RegExp) => string, string: Readers["string"]): Readers {
  const real = (input: ConsoleInput): number => Number.parseFloat(numberText(input, /^[-+]?\.?\d/)) || 0;
  return {
    integer: (input) => Number.parseInt(numberText(input, /^[-+]?\d+$/), 10) | 0,
    single: real,
    double: real,
    character: (input) => input.some(1)[0] ?? NEWLINE,
    string,
  };
}

function withUnsignedNan(format: RealFormat): RealFormat {
  return (size, isNegative) => format(size, isNegative && !Number.isNaN(size));
}

/** The fewest digits that `round` takes back to the same number. */
function shortest(round: (value: number) => number): RealFormat {
  return asJava((size) => {
    let digits = 2;
    while (round(Number(size.toPrecision(digits))) !== size) digits++;
    return Number(size.toPrecision(digits)).toExponential();
  });
}

export const FIRST_REVISION: typeof DIALECTS = {
  spim: {
    ...DIALECTS.spim,
    ...common,
    read: readers((input) => input.line().toString(), SPIM_READERS.string),
    formatSingle: withUnsignedNan(asC(fixed8)),
    formatDouble: withUnsignedNan(asC((size) => general18(size, (value, decimals) => value.toExponential(decimals)))),
  },
  mars: {
    ...DIALECTS.mars,
    ...common,
    read: readers(
      (input, valid) => marsWord(input, (word) => valid.test(word)),
      (input, size) => (size < 1 ? new Uint8Array() : input.line()),
    ),
    formatSingle: shortest(Math.fround),
    formatDouble: shortest(Number),
  },
};
