/** Assembles in one pass. What depends on a label is filled in at the end, so no size ever does. */
import { alignUp } from "../core/bits.ts";
import { didYouMean } from "../core/suggest.ts";
import { DIRECTIVES, IGNORED, LISTS, type Sections } from "./directives.ts";
import { type Encoding, encode, encodings } from "./encode.ts";
import { Address, Image } from "./image.ts";
import { assembleInstruction } from "./instructions.ts";
import { type Expression, evaluate, Kind, type Operand, parseOperands } from "./operands.ts";
import { type Includer, Preprocessor, type Statements } from "./preprocessor.ts";
import { type Emitter, PSEUDO } from "./pseudo.ts";
import { Segments } from "./segments.ts";
import { Mistake, Mistakes, type SourceFile, type SourceLine } from "./source.ts";
import { Symbols } from "./symbols.ts";
import { isMark, type Token } from "./tokens.ts";

export interface AssemblerOptions {
  readonly delaySlots: boolean;
  readonly include: Includer;
}

class Assembler implements Statements, Sections, Emitter {
  readonly image = new Image();
  readonly segments = new Segments(this.image);
  private readonly symbols = new Symbols();
  private readonly mistakes = new Mistakes();
  private readonly postponed: { readonly line: SourceLine; readonly fill: () => void }[] = [];
  private line!: SourceLine;
  /** The directive that a line of bare values continues. */
  private list = ".word";
  private nextGlobal: number = Address.Globals;

  constructor(readonly delaySlots: boolean) {}

  get address(): number {
    return this.segments.address;
  }

  assemble(files: readonly SourceFile[], include: Includer): Image {
    for (const file of files) {
      const preprocessor = new Preprocessor(this, this.mistakes, include);
      this.symbols.beginFile();
      this.segments.enter("text");
      preprocessor.read(file);
      this.image.usesMarsDirectives ||= preprocessor.used;
    }
    this.mistakes.report();
    let failed: SourceLine | undefined;
    for (const { line, fill } of this.postponed) {
      // The instructions of one line would each report the same missing label.
      if (line === failed) continue;
      failed = line;
      this.mistakes.at(line, () => {
        fill();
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
    const inText = this.segments.current.endsWith("text");
    if (first.kind === "name" && isMark(tokens[1], "=")) {
      const [operand, extra] = this.operands(tokens.slice(2));
      if (operand?.kind !== Kind.Value || extra) throw new Mistake('one value must follow the "=".');
      this.symbols.define(first.text, operand.value);
    } else if (first.kind === "name" && name.startsWith(".")) {
      this.directive(name, tokens.slice(1));
    } else if (first.kind === "name" && inText) {
      this.segments.align(4);
      assembleInstruction(this, name, this.operands(tokens.slice(1)));
    } else if (first.kind === "name" && (PSEUDO.has(name) || encodings().has(name)) && !this.symbols.has(first.text)) {
      throw new Mistake("this instruction is in a data segment. Put .text before it.");
    } else {
      LISTS[this.list](this, this.operands(tokens));
    }
  }

  op(mnemonic: string, ...operands: Expression[]): void {
    const encoding = encodings().get(mnemonic) as Encoding;
    const address = this.segments.take(4);
    this.image.lines.set(address, this.line);
    if (/alr?$/.test(mnemonic)) this.image.calls.push(address);
    this.whenKnown(operands, (values) => {
      if (mnemonic.endsWith("al")) this.image.entries.add(values[values.length - 1]);
      this.image.store(address, 4, encode(encoding, values, address));
    });
  }

  data(size: number, pieces: readonly Expression[], count = 1): void {
    const length = count * pieces.length;
    const address = this.segments.take(size * length);
    if (count > 1 && pieces.every((piece) => piece === 0) && this.segments.current === "data") return;
    this.whenKnown(pieces, (values) => {
      if (typeof pieces[0] !== "number") this.image.entries.add(values[0]);
      for (let at = 0; at < length; at++) this.image.store(address + size * at, size, values[at % values.length]);
    });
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

  private directive(name: string, tokens: readonly Token[]): void {
    if (IGNORED.has(name)) return;
    if (!DIRECTIVES[name]) {
      throw new Mistake(`unknown directive "${name}".${didYouMean(name, [...Object.keys(DIRECTIVES), ...IGNORED])}`);
    }
    if (name in LISTS) this.list = name;
    DIRECTIVES[name](this, this.operands(tokens));
  }

  private operands(tokens: readonly Token[]): Operand[] {
    return parseOperands(tokens, (name) => this.symbols.use(name));
  }

  private whenKnown(values: readonly Expression[], use: (values: readonly number[]) => void): void {
    if (values.every((value) => typeof value === "number")) use(values);
    else this.postponed.push({ line: this.line, fill: () => use(values.map(evaluate)) });
  }
}

/** Throws a `UserError` that shows each wrong line. */
export function assemble(files: readonly SourceFile[], { delaySlots, include }: AssemblerOptions): Image {
  return new Assembler(delaySlots).assemble(files, include);
}
