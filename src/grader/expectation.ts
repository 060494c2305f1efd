/** What a test is fed and should give, and how its output differs from that. */
import { isUtf8 } from "node:buffer";
import { UserError } from "../core/errors.ts";
import { decodeText, textBytes } from "../text/decode.ts";
import { visible } from "../text/visible.ts";
import type { Case } from "./cases.ts";
import type { Submission } from "./submission.ts";

export interface Expectation {
  readonly input: Uint8Array;
  /** One character for each byte. Undefined if any output will do. */
  readonly output?: string;
  readonly status: number;
}

const CONTEXT_LINES = 2;
const LINES_SHOWN = 4;
const COLUMNS_SHOWN = 100;
/** Of long output, at its start and again at its end. */
const PRINTED_LINES_SHOWN = 10;

/** Text is brought to plain bytes with "\n" for each line end. Anything else is left as it is. */
function plain(path: string, files: Submission): string {
  const bytes = files.read(path);
  const hasMark = bytes[0] + bytes[1] === 0xff + 0xfe;
  const text = textBytes(bytes, path);
  const isText = (hasMark || !bytes.includes(0) || /^[\t-\r -~]{2,}$/.test(text)) && !text.includes("\0");
  return isText ? text.replace(/(?<!\r)\r+\n/g, "\n") : bytes.toString("latin1");
}

function statusIn(text: string, place: string): number {
  // A status has eight bits, so -1 and 255 are the same.
  if (/^[-+]?\d+$/.test(text.trim())) return Number(text) & 0xff;
  throw new UserError(`${place} must be an exit status, such as 0, not "${text.trim().slice(0, 40)}".`);
}

export function readExpectation(test: Case, files: Submission, statusLine: boolean): Expectation {
  const input = Buffer.from(test.input ? plain(test.input, files) : "", "latin1");
  const output = test.output && plain(test.output, files);
  if (statusLine && output !== undefined) {
    const lines = output.trimEnd();
    const start = Math.max(lines.lastIndexOf("\n"), lines.lastIndexOf("\r")) + 1;
    return {
      input,
      output: output.slice(0, start),
      status: statusIn(output.slice(start), `the last line of ${test.output}`),
    };
  }
  return { input, output, status: test.exit ? statusIn(decodeText(files.read(test.exit), test.exit), test.exit) : 0 };
}

/** The last line may have an end or not. */
function linesOf(text: string, ends: RegExp, trim: boolean): string[] {
  const lines = text.split(ends).map((line) => (trim ? withoutEndSpace(line) : line));
  const end = trim ? lines.findLastIndex(Boolean) + 1 : lines.at(-1) === "" ? lines.length - 1 : lines.length;
  return lines.slice(0, Math.max(1, end));
}

/** `trimEnd` would take the last byte of some characters for a no-break space. */
function withoutEndSpace(line: string): string {
  let end = line.length;
  while (end > 0 && " \t\r".includes(line[end - 1])) end--;
  return line.slice(0, end);
}

/** A line that is not in UTF-8 has its bytes spelled out, so that a difference in code page can be seen. */
function shownPart(line: string, from: number): string {
  const part = line.slice(from, from + COLUMNS_SHOWN);
  if (isUtf8(Buffer.from(line, "latin1"))) return visible(Buffer.from(part, "latin1").toString());
  return visible(part.replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`));
}

/** Each line is marked, so that none can pass for a part of the report. */
export function showPrinted(output: Uint8Array): string | undefined {
  if (output.length === 0) return undefined;
  const lines = linesOf(Buffer.from(output).toString("latin1"), /\r?\n/, false);
  const show = (line: string): string => {
    const rest = Math.max(COLUMNS_SHOWN, line.length - COLUMNS_SHOWN);
    return `> ${shownPart(line, 0)}${rest > COLUMNS_SHOWN ? "..." : ""}${shownPart(line, rest)}`;
  };
  const rest = Math.max(PRINTED_LINES_SHOWN, lines.length - PRINTED_LINES_SHOWN);
  const gap = rest > PRINTED_LINES_SHOWN ? [`  (${rest - PRINTED_LINES_SHOWN} more lines)`] : [];
  return ["It printed:", ...lines.slice(0, PRINTED_LINES_SHOWN).map(show), ...gap, ...lines.slice(rest).map(show)].join(
    "\n",
  );
}

export interface Difference {
  readonly line: number;
  /** The lines around it: `-` for what was expected and `+` for what came. */
  readonly excerpt: string;
}

export function compareOutput(expected: string, output: Uint8Array, trim = false): Difference | undefined {
  const actual = Buffer.from(output).toString("latin1");
  if (actual === expected) return undefined;
  const wanted = linesOf(expected, expected.includes("\n") ? /\r?\n/ : /\r/, trim);
  const got = linesOf(actual.replace(/^\xef\xbb\xbf/, ""), /\r?\n/, trim);
  let line = 0;
  while (line < wanted.length && wanted[line] === got[line]) line++;
  if (line === wanted.length && line === got.length) return undefined;

  let column = 0;
  while (column < wanted[line]?.length && wanted[line][column] === got[line]?.[column]) column++;
  const from = column < COLUMNS_SHOWN ? 0 : column - COLUMNS_SHOWN / 2;
  const show = (mark: string, lines: readonly string[], start: number, end: number): string[] =>
    lines.slice(start, end).map((text, index) => {
      const piece = shownPart(text, from);
      const cut = `${from > 0 ? "..." : ""}${piece}${text.length > from + COLUMNS_SHOWN ? "..." : ""}`;
      return `${mark}${String(start + index + 1).padStart(5)} | ${cut.replace(/[ \t]$/, "$&$$")}`;
    });
  const side = (mark: string, lines: readonly string[]): string[] =>
    line < lines.length ? show(mark, lines, line, line + LINES_SHOWN) : [`${mark}      (no more lines)`];
  const before = show(" ", wanted, Math.max(0, line - CONTEXT_LINES), line);
  return { line: line + 1, excerpt: [...before, ...side("-", wanted), ...side("+", got)].join("\n") };
}
