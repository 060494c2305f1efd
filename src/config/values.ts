/** The kinds of value that a setting can take. Each is read the same way from every source. */
import { KiB, MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { didYouMean } from "../text/suggest.ts";

export interface Value<T> {
  /** Stands for the value in `--help`. Without it, the option takes no value on the command line. */
  readonly placeholder?: string;
  /** What the option means when it has no value. With a placeholder too, a value is optional: `--view[=PORT]`. */
  readonly bare?: T;
  /** Whether `T` is a list, which each use of the option adds to. */
  readonly repeats?: boolean;
  /** Throws a `UserError` that reads on from the setting's name: `must be a number, not "x".` */
  parse(text: string): T;
  /** Checks what a program passed. Without it, the value must be a scalar, and goes through `parse` as text. */
  check?(value: unknown): T;
  /** For text that names a file: the same text, with its path passed through `locate`. */
  relocate?(text: string, locate: (path: string) => string): string;
}

const LONGEST_SHOWN = 80;

export function mustBe(wanted: string, given: unknown): UserError {
  const shown =
    typeof given === "string"
      ? JSON.stringify(given.length > LONGEST_SHOWN ? `${given.slice(0, LONGEST_SHOWN)}...` : given)
      : Array.isArray(given)
        ? "a list"
        : typeof given;
  return new UserError(`must be ${wanted}, not ${shown}.`);
}

export function checkValue<T>(kind: Value<T>, value: unknown): T {
  if (kind.check) return kind.check(value);
  if (typeof value === "object" || typeof value === "function") throw mustBe("a single value", value);
  return kind.parse(String(value));
}

/** An option that takes no value, and stands for `value`. */
export function constant<T>(value: T): Value<T> {
  return { bare: value, parse: () => value };
}

export const onOff: Value<boolean> = {
  bare: true,
  parse(text) {
    if (/^(yes|on|enable|true|1)$/i.test(text)) return true;
    if (/^(no|off|disable|false|0)$/i.test(text)) return false;
    throw mustBe("yes or no", text);
  },
};

export function text(placeholder: string): Value<string> {
  return { placeholder, parse: (text) => text };
}

/** Text that stays text in the spec, once `validate` has accepted it. */
export function validated(placeholder: string, validate: (text: string) => unknown): Value<string> {
  return {
    placeholder,
    parse(text) {
      validate(text);
      return text;
    },
  };
}

export function path(placeholder = "FILE"): Value<string> {
  return validated(placeholder, (text) => {
    if (text === "" || text.includes("\0")) throw mustBe("a path", text);
  });
}

/** A path that is read. In a configuration file, it is also looked for beside that file. */
export function inputPath(placeholder = "FILE"): Value<string> {
  return { ...path(placeholder), relocate: (text, locate) => locate(text) };
}

export function oneOf<const T extends string>(...choices: T[]): Value<T> {
  return {
    placeholder: choices.join("|"),
    parse(text) {
      const choice = choices.find((choice) => choice.toLowerCase() === text.toLowerCase());
      if (choice !== undefined) return choice;
      const wanted = `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}`;
      throw new UserError(mustBe(wanted, text).message + didYouMean(text, choices));
    },
  };
}

/** What each suffix multiplies a number by, in lower case. */
type Units = ReadonlyMap<string, number>;

function quantity(placeholder: string, wanted: string, units: Units, allowed: (n: number) => boolean): Value<number> {
  return {
    placeholder,
    parse(text) {
      const [, sign, digits, unit = "?"] =
        /^(-?)(0x[\da-f]+|(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?) ?([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
      const number = (sign ? -1 : 1) * Number(digits) * (units.get(unit) ?? Number.NaN);
      if (!allowed(number)) throw mustBe(wanted, text);
      return number;
    },
  };
}

function wholeBetween(least: number, most: number): (n: number) => boolean {
  return (n) => Number.isInteger(n) && n >= least && n <= most;
}

/** K, M and G in powers of `base`, each with any of `endings`, for a number that is counted in `unit`. */
function prefixes(base: number, endings: readonly string[], unit = 1): Units {
  const scaled = [..."kmgt"].flatMap((prefix, index) =>
    endings.map((ending) => [prefix + ending, base ** (index + 1) / unit] as const),
  );
  return new Map([["", 1], ...scaled]);
}

const SIZE_ENDINGS = ["", "b", "ib"];

export function integer(placeholder: string, least: number, most: number): Value<number> {
  return quantity(
    placeholder,
    `a whole number from ${least} to ${most}`,
    new Map([["", 1]]),
    wholeBetween(least, most),
  );
}

export function mebibytes(least: number, most: number): Value<number> {
  const wanted = `a whole number of MiB from ${least} to ${most}, such as 128, 128M or 1G`;
  return quantity("MIB", wanted, prefixes(KiB, SIZE_ENDINGS, MiB), wholeBetween(least, most));
}

const isCount = wholeBetween(0, Number.MAX_SAFE_INTEGER);
const TIME_UNITS = new Map(Object.entries({ "": 1, ms: 1e-3, s: 1, m: 60, h: 3600 }));
/** The host's timers count milliseconds in 31 bits. */
const MOST_SECONDS = 2_000_000;

export const port = integer("PORT", 0, 65535);
export const count = quantity("N", "a whole number, such as 5000 or 2e9", prefixes(1000, [""]), isCount);
export const bytes = quantity("BYTES", "a size, such as 4096, 64K or 2G", prefixes(KiB, SIZE_ENDINGS), isCount);
export const hertz = quantity(
  "HZ",
  "0, or from 1000 to 100G hertz, such as 25M",
  prefixes(1000, ["", "hz"]),
  (n) => n === 0 || (n >= 1e3 && n <= 1e11),
);
export const seconds = quantity(
  "SECONDS",
  `a number of seconds above 0 and up to ${MOST_SECONDS}, such as 30, 0.5 or 2m`,
  TIME_UNITS,
  (n) => n > 0 && n <= MOST_SECONDS,
);

/** A setting that may be given again and again. */
export function listOf<T>(item: Value<T>): Value<readonly T[]> {
  return {
    placeholder: item.placeholder,
    relocate: item.relocate,
    repeats: true,
    parse: (text) => [item.parse(text)],
    check(value) {
      if (!Array.isArray(value)) throw mustBe("a list", value);
      return value.map((each) => checkValue(item, each));
    },
  };
}
