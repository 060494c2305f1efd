/**
 * A first reading, which assembles nothing. It is quick, so a source that is past a limit is refused before much has
 * been spent on it, and it finds the dialect, which the assembler needs from the first line.
 */
import { UserError } from "../../core/errors.ts";
import { type DialectName, suggestedDialect } from "./dialects.ts";
import type { Budget } from "./limits.ts";
import { type Includer, Preprocessor, type Statements } from "./preprocessor.ts";
import { LimitError, Mistakes, type SourceFile } from "./source.ts";
import { isMark, type Token } from "./tokens.ts";

export interface Survey {
  /** It can be wrong where a program puts its code at an address of its own choice. */
  readonly likelyDialect: DialectName;
  /** Gives the files that were included, without asking the host again. */
  readonly include: Includer;
}

class Signs implements Statements {
  usesMarsDirectives = false;
  hasStart = false;
  beginsUnlabelled = false;
  inText = true;
  private hasBegun = false;

  label(name: string): void {
    this.hasStart ||= name === "main" || name === "__start";
    this.hasBegun ||= this.inText;
  }

  statement(tokens: readonly Token[]): void {
    if (this.hasBegun) return;
    const { text } = tokens[0];
    if (/^\.(k?text|[krs]?data|bss)$/i.test(text)) this.inText = text.toLowerCase() === ".text";
    else if (this.inText && text[0] !== "." && !isMark(tokens[1], "=")) this.beginsUnlabelled = true;
    this.hasBegun = this.beginsUnlabelled;
  }
}

export function survey(files: readonly SourceFile[], include: Includer, budget: Budget): Survey {
  const included = new Map<string, SourceFile>();
  const remember: Includer = (name, from) => {
    const file = include(name, from);
    included.set(`${from}\0${name}`, file);
    return file;
  };
  const signs = new Signs();
  const mistakes = new Mistakes();
  try {
    for (const file of files) {
      const preprocessor = new Preprocessor(signs, mistakes, remember, budget);
      signs.inText = true;
      budget.begin(file);
      preprocessor.read(file);
      signs.usesMarsDirectives ||= preprocessor.used;
    }
  } catch (thrown) {
    // The assembler will meet the same mistakes, and show them in order with its own.
    if (thrown instanceof LimitError || !(thrown instanceof UserError)) throw thrown;
  }
  return {
    likelyDialect: suggestedDialect(signs),
    include: (name, from) => included.get(`${from}\0${name}`) ?? include(name, from),
  };
}
