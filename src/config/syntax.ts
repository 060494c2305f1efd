/** The words of a configuration file, which is made of `name(value)` and `name( ... )`. */
import { UserError } from "../core/errors.ts";

export interface Token {
  readonly kind: "word" | "quoted" | "(" | ")" | "end";
  readonly text: string;
  /** Its index in the source. */
  readonly at: number;
}

/** A word processor turns straight quotes into curly ones. */
const CLOSING_QUOTES: Readonly<Record<string, string | undefined>> = { '"': '"', "'": "'", "“": "”", "‘": "’" };
const BLANK = /[\s\u200b]+|[!#][^\n]*/y;
const WORD = /[^\s(){}!"'“‘]+/y;

export class Scanner {
  private at = 0;

  constructor(
    private readonly path: string,
    private readonly source: string,
  ) {}

  next(): Token {
    this.skipBlanks();
    const { source, at } = this;
    const first = source[at];
    if (first === undefined) return { kind: "end", text: "", at };
    if (first === "(" || first === ")") return { kind: first, text: source[this.at++], at };
    if (CLOSING_QUOTES[first]) return { kind: "quoted", text: this.quoted(CLOSING_QUOTES[first]), at };
    const text = this.match(WORD);
    if (text === undefined) throw this.error({ at }, 'this "}" closes no comment.');
    return { kind: "word", text, at };
  }

  /** The message begins with the file, line and column of `place`. */
  error(place: { readonly at: number }, message: string): UserError {
    const lines = this.source.slice(0, place.at).split("\n");
    return new UserError(`${this.path}:${lines.length}:${[...lines[lines.length - 1]].length + 1}: ${message}`);
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const text = pattern.exec(this.source)?.[0];
    this.at += text?.length ?? 0;
    return text;
  }

  private skipBlanks(): void {
    for (;;) {
      if (this.source[this.at] === "{") this.skipLongComment();
      else if (this.match(BLANK) === undefined) return;
    }
  }

  private skipLongComment(): void {
    const { at } = this;
    let depth = 0;
    do {
      const character = this.source[this.at++];
      if (character === undefined) throw this.error({ at }, 'this comment has no closing "}".');
      depth += Number(character === "{") - Number(character === "}");
    } while (depth > 0);
  }

  /** There are no escapes, as in GXemul, so a Windows path needs none. */
  private quoted(closing: string): string {
    const { source, at } = this;
    const end = source.indexOf(closing, at + 1);
    const text = source.slice(at + 1, end);
    if (end < 0 || text.includes("\n")) throw this.error({ at }, `this text has no closing ${closing} on its line.`);
    this.at = end + 1;
    return text;
  }
}
