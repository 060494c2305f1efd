import { derive, type Expression, inRange, known, type Operand, toWord } from "./operands.ts";
import type { SegmentName, Segments } from "./segments.ts";
import { Mistake, quoted } from "./source.ts";
import { Kind } from "./tokens.ts";

/** What directives need of the assembler. */
export interface Sections {
  readonly segments: Segments;
  /** Adds `count` copies of a datum that is made of these pieces, each `size` bytes long. */
  data(size: number, pieces: readonly Expression[], count: number): void;
  /** Adds `count` copies of a string as it is written, and of an ending. */
  string(written: string, ending: string, count: number): void;
  label(name: string): void;
  /** Sets space aside in the data segment, unless the name is defined already. */
  common(name: string, size: number, nearGlobalPointer: boolean): void;
}

type Directive = (out: Sections, operands: readonly Operand[]) => void;

/** These are for linkers and debuggers, or choose what this assembler always does. */
export const IGNORED = new Set(
  `.globl .global .local .weak .hidden .ent .end .aent .frame .mask .fmask .set .file .loc .type .size .ident .option
  .abicalls .module .nan .gnu_attribute .verstamp .livereg .vreg .noalias .alias .bgnb .endb .endr .asm0`.split(/\s+/),
);

function numberIn(operand: Operand | undefined, most: number): number {
  if (operand?.kind !== Kind.Value) throw new Mistake("this directive needs a number.");
  return inRange(known(operand.value), 0, most);
}

function segment(name: SegmentName): Directive {
  return ({ segments }, [address]) => segments.enter(name, address && numberIn(address, 2 ** 32 - 1));
}

/** Goes through a list, where `item:count` repeats one. */
function eachItem(operands: readonly Operand[], take: (item: Operand, count: number) => void): void {
  for (let at = 0; at < operands.length; at++) {
    const item = operands[at];
    const repeats = operands[at + 1]?.kind === Kind.Repeat;
    if (repeats) at += 2;
    take(item, repeats ? numberIn(operands[at], 2 ** 28) : 1);
  }
}

function list(alignment: number, size: number, pieces: (value: Expression) => Expression[]): Directive {
  return (out, operands) => {
    if (out.segments.alignsData) out.segments.align(alignment);
    eachItem(operands, ({ kind, value, text }, count) => {
      if (kind !== Kind.Value) throw new Mistake(`a number or a label must come in place of ${quoted(text)}.`);
      out.data(size, pieces(value), count);
    });
  };
}

/** Both simulators cut a value that is too wide for `.byte` or `.half`. */
const integers = (size: number): Directive => list(size, size, (value) => [derive(value, toWord)]);

function strings(ending: string): Directive {
  return (out, operands) => {
    eachItem(operands, ({ kind, text }, count) => {
      if (kind !== Kind.String) throw new Mistake("this directive needs a string in double quotes.");
      out.string(text, ending, count);
    });
  };
}

function common(nearGlobalPointer: boolean): Directive {
  return (out, [name, size]) => {
    if (size) out.common(name.text, numberIn(size, 2 ** 30), nearGlobalPointer);
  };
}

export const LISTS: Readonly<Record<string, Directive>> = {
  ".byte": integers(1),
  ".half": integers(2),
  ".word": integers(4),
  ".float": list(4, 4, (value) => [...new Int32Array(Float32Array.of(known(value)).buffer)]),
  ".double": list(8, 4, (value) => [...new Int32Array(Float64Array.of(known(value)).buffer)]),
  ".ascii": strings(""),
  ".asciiz": strings("\0"),
  ".asciz": strings("\0"),
};

export const DIRECTIVES: Readonly<Record<string, Directive>> = {
  ...LISTS,
  ".text": segment("text"),
  ".data": segment("data"),
  ".rdata": segment("data"),
  ".sdata": segment("data"),
  ".bss": segment("data"),
  ".ktext": segment("ktext"),
  ".kdata": segment("kdata"),
  ".space": ({ segments }, [size]) => segments.take(numberIn(size, 2 ** 30)),
  ".align": ({ segments }, [power]) => {
    const alignment = 2 ** numberIn(power, 16);
    if (alignment === 1) segments.alignsData = false;
    segments.align(alignment);
  },
  ".lab": (out, names) => {
    for (const { text } of names) out.label(text);
  },
  ".extern": common(true),
  ".comm": common(false),
  ".lcomm": common(false),
};
