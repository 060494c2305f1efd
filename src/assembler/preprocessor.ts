/** MARS's `.macro`, `.eqv` and `.include`. */
import { UserError } from "../core/errors.ts";
import { linesOf, Mistake, type Mistakes, placeOf, type SourceFile, type SourceLine } from "./source.ts";
import { isMark, type Token, tokenize } from "./tokens.ts";

/** Reads the file that `.include` names. */
export type Includer = (name: string, from: string) => SourceFile;

/** What the preprocessor leaves for the assembler. */
export interface Statements {
  label(name: string): void;
  statement(tokens: readonly Token[], line: SourceLine): void;
}

interface Macro {
  readonly line: SourceLine;
  readonly parameters: readonly string[];
  readonly body: { readonly tokens: readonly Token[]; readonly line: SourceLine }[];
}

const DEEPEST = 32;
/** Macros and included files can multiply each other without end. */
const MOST_TOKENS = 20_000_000;

/** Each argument is one token, or a number with its sign. */
function macroArguments(tokens: readonly Token[]): Token[][] {
  const found: Token[][] = [];
  tokens.forEach((token, index) => {
    if (isMark(token, "(),")) return;
    if (isMark(tokens[index - 1], "-")) found[found.length - 1].push(token);
    else found.push([{ ...token, spaced: true }]);
  });
  return found;
}

export class Preprocessor {
  /** Whether the source has used any of these directives, which SPIM lacks. */
  used = false;
  /** By name, and then by the number of parameters. */
  private readonly macros = new Map<string, Macro[]>();
  private readonly equivalents = new Map<string, readonly Token[]>();
  private defining: Macro | undefined;
  private expansions = 0;
  private depth = 0;
  private tokens = 0;

  constructor(
    private readonly target: Statements,
    private readonly mistakes: Mistakes,
    private readonly include: Includer,
  ) {}

  read(file: SourceFile): void {
    for (const line of linesOf(file)) this.mistakes.at(line, () => this.line(tokenize(line.text), line));
    if (!this.defining) return;
    this.mistakes.at(this.defining.line, () => {
      this.defining = undefined;
      throw new Mistake("this macro has no .end_macro.");
    });
  }

  private line(tokens: readonly Token[], line: SourceLine): void {
    this.spend(tokens.length + 1, line);
    if (tokens.length === 0) return;
    const first = tokens[0].text.toLowerCase();
    if (this.defining) {
      if (first === ".end_macro") this.defining = undefined;
      else this.defining.body.push({ tokens, line });
    } else if (first === ".macro" || first === ".eqv") {
      this.define(first, tokens.slice(1), line);
    } else {
      const all = this.substitute(tokens, line);
      for (let start = 0, end = 0; end <= all.length; end++) {
        if (end < all.length && !isMark(all[end], ";")) continue;
        this.statement(all.slice(start, end), line);
        start = end + 1;
      }
    }
  }

  private define(directive: string, [name, ...rest]: readonly Token[], line: SourceLine): void {
    if (name?.kind !== "name") throw new Mistake(`${directive} needs a name.`);
    this.used = true;
    if (directive === ".eqv") {
      this.equivalents.set(name.text, this.substitute(isMark(rest[0], ",") ? rest.slice(1) : rest, line));
      return;
    }
    this.defining = { line, parameters: macroArguments(rest).map(([{ text }]) => text), body: [] };
    const overloads = this.macros.get(name.text) ?? [];
    // As in MARS, a second definition is ignored.
    overloads[this.defining.parameters.length] ??= this.defining;
    this.macros.set(name.text, overloads);
  }

  private substitute(tokens: readonly Token[], line: SourceLine): readonly Token[] {
    if (this.equivalents.size === 0) return tokens;
    return tokens.flatMap((token) => {
      const equivalent = token.kind === "name" && this.equivalents.get(token.text);
      if (!equivalent) return token;
      this.spend(equivalent.length, line);
      return equivalent;
    });
  }

  private statement(labelled: readonly Token[], line: SourceLine): void {
    let start = 0;
    for (; labelled[start]?.kind === "name" && isMark(labelled[start + 1], ":"); start += 2) {
      this.target.label(labelled[start].text);
    }
    const tokens = labelled.slice(start);
    if (tokens.length === 0) return;
    const overloads = this.macros.get(tokens[0].text);
    const args = overloads ? macroArguments(tokens.slice(1)) : [];
    if (overloads?.[args.length]) {
      this.nested(line, () => this.expand(overloads[args.length], args, line));
    } else if (tokens[0].text.toLowerCase() === ".include") {
      if (tokens[1]?.kind !== "string") throw new Mistake(".include needs a file's name in quotes.");
      this.used = true;
      this.nested(line, () => this.read(this.include(Buffer.from(tokens[1].text, "latin1").toString(), line.file)));
    } else {
      this.target.statement(tokens, line);
    }
  }

  /** The labels that a macro defines are its own in each expansion. */
  private expand({ parameters, body }: Macro, args: readonly Token[][], call: SourceLine): void {
    const suffix = `_M${this.expansions++}`;
    const labels = new Set(body.filter(({ tokens }) => isMark(tokens[1], ":")).map(({ tokens }) => tokens[0].text));
    const replace = (token: Token): Token | Token[] => {
      if (token.kind !== "name") return token;
      return (
        args[parameters.indexOf(token.text)] ??
        (labels.has(token.text) ? { ...token, text: token.text + suffix } : token)
      );
    };
    for (const entry of body) {
      const line = { ...entry.line, caller: call.caller ?? call };
      this.mistakes.at(line, () => this.line(entry.tokens.flatMap(replace), line));
    }
  }

  private nested(line: SourceLine, action: () => void): void {
    if (this.depth === DEEPEST) throw new UserError(`${placeOf(line)}: a macro or an included file uses itself.`);
    this.depth++;
    try {
      action();
    } finally {
      this.depth--;
    }
  }

  private spend(tokens: number, line: SourceLine): void {
    this.tokens += tokens;
    if (this.tokens > MOST_TOKENS) throw new UserError(`${placeOf(line)}: the program is too large to assemble.`);
  }
}
