/** How each simulator's system calls take numbers, characters and strings from the input. */
import { MiB } from "../../core/bits.ts";
import { BadCall } from "./bad-call.ts";
import { type ConsoleInput, NEWLINE } from "./console-input.ts";
import { parseReal, parseSingle } from "./reals.ts";

export interface Readers {
  integer(input: ConsoleInput): number;
  single(input: ConsoleInput): number;
  double(input: ConsoleInput): number;
  character(input: ConsoleInput): number;
  /** For a buffer of `size` bytes, which may be none. What does not fit before its zero is dropped. */
  string(input: ConsoleInput, size: number): Uint8Array;
}

export const LARGEST_READ = 16 * MiB;
/** SPIM reads a number into a buffer of this size, and leaves the rest of a longer line. */
const SPIM_LINE = 255;

const spimLine = (input: ConsoleInput): string =>
  input
    .line(SPIM_LINE)
    .toString("latin1")
    .replace(/^[ \t-\r]+/, "");

/** As C's `atof`. */
function spimReal(input: ConsoleInput): number {
  const text = spimLine(input);
  const value = parseReal(text);
  return Number.isNaN(value) && !/^[-+]?nan/i.test(text) ? 0 : value;
}

export const SPIM_READERS: Readers = {
  /** The low half of what C's `atol` gives, which stops at the ends of 64 bits. */
  integer(input) {
    const value = BigInt(/^[-+]?\d+/.exec(spimLine(input))?.[0] ?? 0);
    if (BigInt.asIntN(64, value) !== value) return value > 0n ? -1 : 0;
    return Number(BigInt.asIntN(32, value));
  },
  single: spimReal,
  double: spimReal,
  character: (input) => ((input.some(1)[0] || NEWLINE) << 24) >> 24,
  string: (input, size) => (size < 1 ? new Uint8Array() : input.line(Math.min(size - 1, LARGEST_READ))),
};

/** MARS refuses a line with several numbers. Courses' inputs have them all the same, so here they come one by one. */
export function marsWord(input: ConsoleInput, isValid: (word: string) => boolean): string {
  const word = input.word();
  if (isValid(word)) return word;
  const what = word ? `the input has ${JSON.stringify(word.slice(0, 40))}` : "the input has ended";
  throw new BadCall(`reading a number: ${what}`);
}

const JAVA_REAL =
  /^[-+]?(NaN|Infinity|((\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?|0[xX][\da-fA-F]+(\.[\da-fA-F]*)?[pP][-+]?\d+)[fFdD]?)$/;

export const isJavaReal = (word: string): boolean => JAVA_REAL.test(word);
const isJavaInteger = (word: string): boolean => /^[-+]?\d+$/.test(word) && Number(word) === (Number(word) | 0);

function marsLine(input: ConsoleInput, what: string): Buffer {
  const line = input.bareLine();
  if (!line) throw new BadCall(`reading ${what}: the input has ended`);
  return line;
}

export const MARS_READERS: Readers = {
  integer: (input) => Number(marsWord(input, isJavaInteger)) | 0,
  single: (input) => parseSingle(marsWord(input, isJavaReal)),
  double: (input) => parseReal(marsWord(input, isJavaReal)),
  character(input) {
    const line = marsLine(input, "a character");
    if (line.length === 0)
      throw new BadCall("reading a character: MARS takes the first of a line, and this one is empty");
    return line[0];
  },
  string: (input) => Buffer.concat([marsLine(input, "a string"), Uint8Array.of(NEWLINE)]),
};
