import { Bytes } from "./bytes.ts";
import { OPCODES, type Signature, TYPE_CODES, Type, VECTOR_PREFIX, WHOLE, type Width } from "./opcodes.ts";

/** A `block` or `loop` that is open, by its depth. */
export type Label = number;

const NO_RESULT = 0x40;

/** Writes the body of one WebAssembly function. Methods are named after the instructions they emit. */
export class Code extends Bytes {
  readonly locals: Type[] = [];
  /** The offsets of the conditional branches that are seldom taken. */
  readonly unlikelyBranches: number[] = [];
  private depth = 0;

  constructor(
    readonly title: string,
    readonly signature: Signature,
  ) {
    super();
  }

  local(type: Type): number {
    return this.signature.params.length + this.locals.push(type) - 1;
  }

  /** An instruction without immediates, by its name in the text format. */
  op(name: string): this {
    const opcode = OPCODES.get(name);
    if (!opcode) throw new Error(`no WebAssembly instruction is named ${name}`);
    return this.list(opcode.encoding);
  }

  get(local: number): this {
    return this.byte(0x20).unsigned(local);
  }

  set(local: number): this {
    return this.byte(0x21).unsigned(local);
  }

  tee(local: number): this {
    return this.byte(0x22).unsigned(local);
  }

  i32(value: number): this {
    return this.byte(0x41).signed(value | 0);
  }

  i64(low: number, high = low >> 31): this {
    return this.byte(0x42).signed(low, high);
  }

  /** A signed 32-bit number, as a constant of either integer type. */
  integer(type: Type, value: number): this {
    return type === Type.I32 ? this.i32(value) : this.i64(value);
  }

  /** The constant of any type that is stored in `words` at `index`. */
  constant(type: Type, words: Int32Array, index: number): this {
    if (type === Type.I32) return this.i32(words[index]);
    if (type === Type.I64) return this.i64(words[index], words[index + 1]);
    this.list(type === Type.V128 ? [VECTOR_PREFIX, 12] : [type === Type.F32 ? 0x43 : 0x44]);
    return this.append(new Uint8Array(words.buffer, 4 * index, WHOLE[type].size));
  }

  load(width: Width, offset = 0): this {
    return this.list(width.load).byte(0).unsigned(offset);
  }

  store(width: Width, offset = 0): this {
    return this.list(width.store).byte(0).unsigned(offset);
  }

  /** Pushes the value at a fixed address. */
  loadFrom(type: Type, address: number): this {
    return this.i32(address).load(WHOLE[type]);
  }

  select(): this {
    return this.byte(0x1b);
  }

  call(index: number): this {
    return this.byte(0x10).unsigned(index);
  }

  callIndirect(typeIndex: number): this {
    return this.byte(0x11).unsigned(typeIndex).byte(0);
  }

  returnCall(index: number): this {
    return this.byte(0x12).unsigned(index);
  }

  returnCallIndirect(typeIndex: number): this {
    return this.byte(0x13).unsigned(typeIndex).byte(0);
  }

  return(): this {
    return this.byte(0x0f);
  }

  block(): Label {
    return this.open(0x02);
  }

  loop(): Label {
    return this.open(0x03);
  }

  if(): this {
    this.open(0x04);
    return this;
  }

  end(): this {
    this.depth--;
    return this.byte(0x0b);
  }

  /** Marks the `if` or `br_if` that follows, so that V8 moves its path, and any spills for it, out of the way. */
  unlikely(): this {
    this.unlikelyBranches.push(this.length);
    return this;
  }

  br(label: Label): this {
    return this.byte(0x0c).unsigned(this.depth - label);
  }

  brIf(label: Label): this {
    return this.byte(0x0d).unsigned(this.depth - label);
  }

  /** Jumps to the case `choices[n]`, where `selector` pushes n, or else to the last. Only that may fall through. */
  switch(selector: () => void, cases: readonly (() => void)[], choices = [...cases.keys()].slice(0, -1)): this {
    for (let i = 0; i < cases.length; i++) this.block();
    selector();
    this.byte(0x0e).unsigned(choices.length);
    for (const choice of choices) this.unsigned(choice);
    this.unsigned(cases.length - 1);
    for (const body of cases) {
      this.end();
      body();
    }
    return this;
  }

  /** The declarations of the locals, which precede the instructions. */
  header(): Bytes {
    const header = new Bytes().unsigned(this.locals.length);
    for (const type of this.locals) header.byte(1).byte(TYPE_CODES[type]);
    return header;
  }

  private open(opcode: number): Label {
    this.byte(opcode).byte(NO_RESULT);
    return ++this.depth;
  }
}
