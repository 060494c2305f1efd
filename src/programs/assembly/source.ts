/** Source files, and errors that point into them. */
import { UserError } from "../../core/errors.ts";
import { decodeText, textBytes } from "../../text/decode.ts";
import { didYouMean } from "../../text/suggest.ts";

export interface SourceFile {
  readonly name: string;
  readonly bytes: Uint8Array;
}

export interface SourceLine {
  readonly file: string;
  readonly number: number;
  /** One character for each byte, so that strings keep their bytes in any code page. */
  readonly text: string;
  /** The line that called the macro which this one is part of. */
  readonly caller?: SourceLine;
}

/** Something wrong with the line that is being assembled. */
export class Mistake extends Error {}

/** A limit was passed, so that nothing after this line is read. */
export class Excess extends Mistake {}

/** An `Excess` with its place. */
export class LimitError extends UserError {}

const MOST_SHOWN = 10;
const LONGEST_SHOWN = 200;
const LONGEST_QUOTED = 80;
const LONGEST_SUGGESTED = 40;
const MOST_COMPARED = 2000;
/** An instruction with a register of ARM's or x86's, or a directive that only their compilers emit. */
const FOREIGN = /^\s*([a-z.]+\s[^#$"]*\b(r\d|lr|[re]([a-d]x|[sb]p|[sd]i))\b|\.(syntax|arch|ltorg|intel_syntax)\b)/;
const FOREIGN_HINT = "Only MIPS assembly is built in. Make a program of this file with gcc, and run that.";

/** Leaves out indentation, and lines with no code. A line ends with an LF after up to two CRs, or else with a CR. */
export function eachLine({ name, bytes }: SourceFile, take: (line: SourceLine) => void): void {
  const text = textBytes(bytes, name);
  const rest = /[^\r\n]*/y;
  for (let at = 0, number = 1; at < text.length; ) {
    const first = text[at];
    if (first === "\n" || first === "\r") {
      if (first === "\n" || !(text[at + 1] === "\n" || (text[at + 1] === "\r" && text[at + 2] === "\n"))) number++;
      at++;
    } else if (first === " " || first === "\t") {
      at++;
    } else {
      rest.lastIndex = at;
      rest.test(text);
      if (first !== "#") take({ file: name, number, text: text.slice(at, rest.lastIndex) });
      at = rest.lastIndex;
    }
  }
}

/** Text from a line, fit for a terminal. */
export function readable(text: string): string {
  return decodeText(Buffer.from(text.slice(0, LONGEST_SHOWN), "latin1"))
    .replace(/[\p{Cc}\s]+/gu, " ")
    .trim();
}

/** As `didYouMean`, which takes time by the square of a name's length and by the number of names. */
export function suggestion(typed: string, names: Iterable<string>): string {
  const candidates: string[] = [];
  for (const name of typed.length > LONGEST_SUGGESTED ? [] : names) {
    if (name.length <= LONGEST_SUGGESTED && candidates.push(name) === MOST_COMPARED) break;
  }
  return didYouMean(typed, candidates);
}

/** A name or an operand for a message, which must keep room for the rest. */
export function quoted(text: string): string {
  return `"${text.length > LONGEST_QUOTED ? `${text.slice(0, LONGEST_QUOTED)}...` : text}"`;
}

export function placeOf({ file, number }: SourceLine): string {
  return `${file}:${number}`;
}

/** Collects mistakes, so that one run shows several. */
export class Mistakes {
  private readonly found: string[] = [];
  private looksForeign = false;

  /** Runs `action`, and blames `line` for its mistake. */
  at(line: SourceLine, action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      const call = line.caller ? `\n  in the macro called at ${placeOf(line.caller)}` : "";
      const message = `${placeOf(line)}: ${readable(error.message)}\n    ${readable(line.text)}${call}`;
      if (error instanceof Excess) throw new LimitError(message);
      this.found.push(message);
      this.looksForeign ||= FOREIGN.test(readable(line.text));
      if (this.found.length === MOST_SHOWN) this.report();
    }
  }

  report(): void {
    if (this.found.length > 0)
      throw new UserError([...this.found, ...(this.looksForeign ? [FOREIGN_HINT] : [])].join("\n"));
  }
}
