/** Assembles in one pass. What depends on a label is filled in at the end, so no size ever does. */
import { alignUp } from "../../core/bits.ts";
import type { Syntax } from "./dialects.ts";
import { DIRECTIVES, IGNORED, LISTS, type Sections } from "./directives.ts";
import { type Encoding, encode, encodings } from "./encode.ts";
import { Address, Image } from "./image.ts";
import { assembleInstruction, wrongOperands } from "./instructions.ts";
import type { Budget } from "./limits.ts";
import { plainNumber } from "./literals.ts";
import { type Expression, evaluate, type Meanings, type Operand, parseOperands } from "./operands.ts";
import { type Includer, Preprocessor, type Statements } from "./preprocessor.ts";
import { type Emitter, PSEUDO } from "./pseudo.ts";
import { isJavaReal } from "./readers.ts";
import { parseReal } from "./reals.ts";
import { Segments } from "./segments.ts";
import { Mistake, Mistakes, quoted, type SourceFile, type SourceLine, suggestion } from "./source.ts";
import { Symbols } from "./symbols.ts";
import { isMark, Kind, type Token } from "./tokens.ts";

export interface AssemblerOptions {
  readonly syntax: Syntax;
  readonly delaySlots: boolean;
  readonly include: Includer;
  readonly budget: Budget;
}

/** What waits for labels further down. */
interface Postponed {
  readonly line: SourceLine;
  readonly values: readonly Expression[];
  use(values: readonly number[]): void;
}

/** What takes a number as a real: there a leading zero is never octal, and `NaN` and `.5` are no names. */
const REALS = new Set([".float", ".double", "li.s", "li.d"]);

function bytesOf(values: readonly number[], size: number): Uint8Array {
  const bytes = new Uint8Array(size * values.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = values[Math.floor(at / size)] >> (8 * (at % size));
  return bytes;
}

class Assembler implements Statements, Sections, Emitter {
  readonly image = new Image();
  readonly segments: Segments;
  readonly delaySlots: boolean;
  private readonly symbols = new Symbols();
  private readonly mistakes = new Mistakes();
  private readonly postponed: Postponed[] = [];
  private line!: SourceLine;
  /** The directive that a line of bare values continues. */
  private list = ".word";
  private nextGlobal: number = Address.Globals;
  private readonly integers: Meanings = {
    symbol: (name) => this.symbols.use(name),
    number: (text) => this.options.syntax.number(text),
  };
  private readonly reals: Meanings = {
    symbol: (name) => (isJavaReal(name) && !this.symbols.has(name) ? parseReal(name) : this.symbols.use(name)),
    number: plainNumber,
  };

  constructor(private readonly options: AssemblerOptions) {
    this.segments = new Segments(this.image, options.syntax.labelsWaitForData);
    this.delaySlots = options.delaySlots;
  }

  get address(): number {
    return this.segments.address;
  }

  assemble(files: readonly SourceFile[]): Image {
    const { include, budget } = this.options;
    for (const file of files) {
      const preprocessor = new Preprocessor(this, this.mistakes, include, budget);
      this.symbols.beginFile();
      this.segments.enter("text");
      preprocessor.read(file);
      this.image.usesMarsDirectives ||= preprocessor.used;
    }
    this.mistakes.report();
    let failed: SourceLine | undefined;
    for (const { line, values, use } of this.postponed) {
      // The instructions of one line would each report the same missing label.
      if (line === failed) continue;
      failed = line;
      budget.tick();
      this.mistakes.at(line, () => {
        use(values.map(evaluate));
        failed = undefined;
      });
    }
    this.mistakes.report();
    return this.image;
  }

  label(name: string): void {
    const label = this.segments.label(name);
    this.symbols.define(name, () => label.address);
  }

  statement(tokens: readonly Token[], line: SourceLine): void {
    this.line = line;
    const [first] = tokens;
    const name = first.text.toLowerCase();
    if (first.kind === "name" && isMark(tokens[1], "=")) {
      const [operand, extra] = this.operands("=", tokens.slice(2));
      if (operand?.kind !== Kind.Value || extra) throw new Mistake('one value must follow the "=".');
      this.symbols.define(first.text, operand.value);
    } else if (first.kind === "name" && name.startsWith(".") && !isJavaReal(name)) {
      this.directive(name, tokens.slice(1));
    } else if (first.kind === "name" && this.segments.isText) {
      this.instruction(name, tokens.slice(1));
    } else if (first.kind === "name" && (PSEUDO.has(name) || encodings().has(name)) && !this.symbols.has(first.text)) {
      throw new Mistake("this instruction is in a data segment. Put .text before it.");
    } else {
      LISTS[this.list](this, this.operands(this.list, tokens));
    }
  }

  op(mnemonic: string, ...operands: Expression[]): void {
    const encoding = encodings().get(mnemonic) as Encoding;
    const address = this.segments.take(4);
    this.image.lines.set(address, this.line);
    if (encoding.links) this.image.calls.push(address);
    this.whenKnown(operands, (values) => {
      if (encoding.links && mnemonic !== "jalr") this.image.entries.add(values[values.length - 1]);
      this.image.store(address, 4, encode(encoding, values, address));
    });
  }

  data(size: number, pieces: readonly Expression[], count: number): void {
    const { image, segments } = this;
    const address = segments.take(size * pieces.length * count);
    if (count > 1 && pieces.every((piece) => piece === 0) && segments.current === "data") return;
    this.whenKnown(pieces, (values) => {
      if (typeof pieces[0] !== "number") image.entries.add(values[0]);
      if (count * values.length === 1) image.store(address, size, values[0]);
      else image.fill(address, bytesOf(values, size), count);
    });
  }

  string(written: string, ending: string, count: number): void {
    const bytes = Buffer.from(this.options.syntax.string(written) + ending, "latin1");
    this.image.fill(this.segments.take(bytes.length * count), bytes, count);
  }

  common(name: string, size: number, nearGlobalPointer: boolean): void {
    if (this.symbols.has(name)) return;
    const { segments, nextGlobal } = this;
    if (nearGlobalPointer && nextGlobal + size <= Address.Data) {
      this.symbols.define(name, () => nextGlobal);
      this.nextGlobal = alignUp(nextGlobal + size, 4);
      return;
    }
    const before = segments.current;
    segments.enter("data");
    segments.align(8);
    this.label(name);
    segments.take(size);
    segments.enter(before);
  }

  private instruction(name: string, tokens: readonly Token[]): void {
    const { forms } = this.options.syntax;
    this.segments.align(4);
    if (assembleInstruction(this, forms, name, this.operands(name, tokens))) return;
    // SPIM takes `5 -2` for one value where two are too many.
    const joined = tokens.map((token) => ({ ...token, spaced: false }));
    if (!assembleInstruction(this, forms, name, this.operands(name, joined))) throw wrongOperands(name);
  }

  private directive(name: string, tokens: readonly Token[]): void {
    if (IGNORED.has(name)) return;
    if (!DIRECTIVES[name]) {
      throw new Mistake(
        `unknown directive ${quoted(name)}.${suggestion(name, [...Object.keys(DIRECTIVES), ...IGNORED])}`,
      );
    }
    if (name in LISTS) this.list = name;
    DIRECTIVES[name](this, this.operands(name, tokens));
  }

  private operands(of: string, tokens: readonly Token[]): Operand[] {
    return parseOperands(tokens, REALS.has(of) ? this.reals : this.integers);
  }

  private whenKnown(values: readonly Expression[], use: Postponed["use"]): void {
    if (values.every((value) => typeof value === "number")) use(values);
    else this.postponed.push({ line: this.line, values, use });
  }
}

/** Throws a `UserError` that shows each wrong line. */
export function assemble(files: readonly SourceFile[], options: AssemblerOptions): Image {
  return new Assembler(options).assemble(files);
}
