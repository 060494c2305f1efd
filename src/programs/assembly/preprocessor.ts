/** MARS's `.macro`, `.eqv` and `.include`. */
import { type Budget, DEEPEST, LONGEST_LINE, lineTooLong } from "./limits.ts";
import { unescapeAsC } from "./literals.ts";
import { Excess, eachLine, Mistake, type Mistakes, type SourceFile, type SourceLine } from "./source.ts";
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
  /** Where each is among the arguments. */
  readonly parameters: Map<string, number>;
  readonly labels: Set<string>;
  readonly body: { readonly tokens: readonly Token[]; readonly line: SourceLine }[];
}

/** Each argument is one token, or a number with its sign. */
function macroArguments(tokens: readonly Token[]): Token[][] {
  const found: Token[][] = [];
  for (let at = 1; at < tokens.length; at++) {
    const { kind, text, register } = tokens[at];
    if (kind === "mark" && "(),".includes(text)) continue;
    if (isMark(tokens[at - 1], "-")) found[found.length - 1].push(tokens[at]);
    else found.push([{ kind, text, spaced: true, register }]);
  }
  return found;
}

function directiveOf({ text }: Token): string | undefined {
  return text[0] === "." ? text.toLowerCase() : undefined;
}

export class Preprocessor {
  /** Whether the source has used any of these directives, which SPIM lacks. */
  used = false;
  /** By name, and then by the number of parameters. */
  private readonly macros = new Map<string, Map<number, Macro>>();
  private readonly equivalents = new Map<string, readonly Token[]>();
  private defining: Macro | undefined;
  private expansions = 0;
  private depth = 0;

  constructor(
    private readonly target: Statements,
    private readonly mistakes: Mistakes,
    private readonly include: Includer,
    private readonly budget: Budget,
  ) {}

  read(file: SourceFile): void {
    eachLine(file, (line) => this.mistakes.at(line, () => this.line(this.counted(tokenize(line.text), false), line)));
    if (!this.defining) return;
    this.mistakes.at(this.defining.line, () => {
      this.defining = undefined;
      throw new Mistake("this macro has no .end_macro.");
    });
  }

  private line(tokens: readonly Token[], line: SourceLine): void {
    if (tokens.length === 0) return;
    const first = directiveOf(tokens[0]);
    if (this.defining) {
      if (first === ".end_macro") this.defining = undefined;
      else this.record(this.defining, tokens, line);
    } else if (first === ".macro" || first === ".eqv") {
      this.define(first, tokens.slice(1), line);
    } else {
      const all = this.substitute(tokens);
      for (let start = 0, end = 0; end <= all.length; end++) {
        if (end < all.length && !isMark(all[end], ";")) continue;
        if (end > start) this.statement(end - start === all.length ? all : all.slice(start, end), line);
        start = end + 1;
      }
    }
  }

  private record({ body, labels }: Macro, tokens: readonly Token[], line: SourceLine): void {
    this.budget.keep(tokens.length + 1);
    body.push({ tokens, line });
    if (isMark(tokens[1], ":")) labels.add(tokens[0].text);
  }

  private define(directive: string, tokens: readonly Token[], line: SourceLine): void {
    const [name] = tokens;
    if (name?.kind !== "name") throw new Mistake(`${directive} needs a name.`);
    this.used = true;
    this.budget.keep(tokens.length + 1);
    if (directive === ".eqv") {
      this.equivalents.set(name.text, this.substitute(tokens.slice(isMark(tokens[1], ",") ? 2 : 1)));
      return;
    }
    const names = macroArguments(tokens);
    const parameters = new Map(names.map(([{ text }], position) => [text, position] as const).reverse());
    this.defining = { line, parameters, labels: new Set(), body: [] };
    const overloads = this.macros.get(name.text) ?? new Map<number, Macro>();
    // As in MARS, a second definition is ignored.
    if (!overloads.has(names.length)) overloads.set(names.length, this.defining);
    this.macros.set(name.text, overloads);
  }

  private substitute(tokens: readonly Token[]): readonly Token[] {
    if (this.equivalents.size === 0) return tokens;
    return this.replaced(tokens, ({ text }) => {
      const equivalent = this.equivalents.get(text);
      return equivalent && this.counted(equivalent, true);
    });
  }

  private replaced(tokens: readonly Token[], replace: (name: Token) => readonly Token[] | undefined): Token[] {
    const result: Token[] = [];
    for (const token of tokens) {
      const replacement = token.kind === "name" ? replace(token) : undefined;
      if (!replacement) result.push(token);
      else for (const each of replacement) result.push(each);
      if (result.length > LONGEST_LINE) throw lineTooLong();
    }
    return result;
  }

  private statement(labelled: readonly Token[], line: SourceLine): void {
    let start = 0;
    for (; labelled[start]?.kind === "name" && isMark(labelled[start + 1], ":"); start += 2) {
      this.target.label(labelled[start].text);
    }
    const tokens = start === 0 ? labelled : labelled.slice(start);
    if (tokens.length === 0) return;
    const overloads = tokens[0].kind === "name" ? this.macros.get(tokens[0].text) : undefined;
    const args = overloads && macroArguments(tokens);
    const macro = args && overloads.get(args.length);
    if (macro) {
      this.nested(() => this.expand(macro, args, line));
    } else if (directiveOf(tokens[0]) === ".include") {
      if (tokens[1]?.kind !== "string") throw new Mistake(".include needs a file's name in quotes.");
      this.used = true;
      const file = this.include(Buffer.from(unescapeAsC(tokens[1].text), "latin1").toString(), line.file);
      this.budget.include(file);
      this.nested(() => this.read(file));
    } else {
      this.target.statement(tokens, line);
    }
  }

  /** The labels that a macro defines are its own in each expansion. */
  private expand({ parameters, labels, body }: Macro, args: readonly Token[][], call: SourceLine): void {
    const expansion = this.expansions++;
    const replace = ({ kind, text, spaced }: Token): Token[] | undefined => {
      const position = parameters.get(text);
      if (position !== undefined) return args[position];
      return labels.has(text) ? [{ kind, text: `${text}_M${expansion}`, spaced, register: undefined }] : undefined;
    };
    const caller = call.caller ?? call;
    const isPlain = parameters.size + labels.size === 0;
    for (const { tokens, line: written } of body) {
      const line = { file: written.file, number: written.number, text: written.text, caller };
      this.mistakes.at(line, () =>
        this.line(this.counted(isPlain ? tokens : this.replaced(tokens, replace), true), line),
      );
    }
  }

  private nested(action: () => void): void {
    if (this.depth === DEEPEST) {
      throw new Excess(`a macro or an included file uses itself, or they nest deeper than the limit of ${DEEPEST}.`);
    }
    this.depth++;
    try {
      action();
    } finally {
      this.depth--;
    }
  }

  /** The bytes of a file's own tokens were counted with the file. */
  private counted(tokens: readonly Token[], areCopies: boolean): readonly Token[] {
    let bytes = 0;
    let names = 0;
    for (const { kind, text, register } of tokens) {
      if (areCopies) bytes += text.length;
      if (kind === "name" && !register) names++;
    }
    this.budget.spend(bytes, tokens.length + 1, names);
    if (areCopies) this.budget.copy(tokens.length + 1);
    return tokens;
  }
}
