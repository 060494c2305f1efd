/** Source files, and errors that point into them. */
import { UserError } from "../core/errors.ts";
import { decodeText, textBytes } from "../loaders/text.ts";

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

const MOST_SHOWN = 10;
const LONGEST_SHOWN = 200;
/** An instruction with a register of ARM's or x86's, or a directive that only their compilers emit. */
const FOREIGN = /^\s*([a-z.]+\s[^#$"]*\b(r\d|lr|[re]([a-d]x|[sb]p|[sd]i))\b|\.(syntax|arch|ltorg|intel_syntax)\b)/;
const FOREIGN_HINT = "Only MIPS assembly is built in. Make a program of this file with gcc, and run that.";

export function linesOf({ name, bytes }: SourceFile): SourceLine[] {
  return textBytes(bytes, name)
    .split(/\r{0,2}\n|\r/)
    .map((text, index) => ({ file: name, number: index + 1, text }));
}

/** Text from a line, fit for a terminal. */
export function readable(text: string): string {
  return decodeText(Buffer.from(text.slice(0, LONGEST_SHOWN), "latin1"))
    .replace(/[\p{Cc}\s]+/gu, " ")
    .trim();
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
      this.found.push(`${placeOf(line)}: ${readable(error.message)}\n    ${readable(line.text)}${call}`);
      this.looksForeign ||= FOREIGN.test(readable(line.text));
      if (this.found.length === MOST_SHOWN) this.report();
    }
  }

  report(): void {
    if (this.found.length > 0)
      throw new UserError([...this.found, ...(this.looksForeign ? [FOREIGN_HINT] : [])].join("\n"));
  }
}
