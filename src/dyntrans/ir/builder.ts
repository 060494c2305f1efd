import { PAGE_BITS, PAGE_MASK } from "../../core/memory.ts";
import { type Layout, TEMPORARY_BYTES } from "../layout.ts";
import { DATA_SHAPE, Entry, type SoftTlb } from "../soft-tlb.ts";
import { TYPE_NAMES, Type, type WIDTHS } from "../wasm/opcodes.ts";
import { DeadCodeRemover } from "./dead-code.ts";
import { Draft, MAX_DRAFT_OPS, MAX_INSTRUCTIONS } from "./draft.ts";
import type { Helper, HelperType } from "./helper.ts";
import { AccessFlag, HelperFlag, JumpKind, MAX_WAYS, Way } from "./micro-op.ts";
import * as ops from "./operations.ts";
import type { ConstantPool } from "./pool.ts";
import { Register } from "./register.ts";
import { type I32, type IntegerType, type Operand, Value } from "./value.ts";

const MOVE = ops.family("move");
const NOT_ZERO = ops.IFS[ops.operation("i32.ne").opcode];
const ADD = ops.family("add");

/** How many destinations the profile of an indirect jump remembers, by `JumpKind`. */
const WAYS = [MAX_WAYS, 4, 4, 1];

type TypeOf<W extends ops.WidthName> = (typeof WIDTHS)[W]["type"];
type Arguments<P extends readonly Type[]> = { -readonly [K in keyof P]: Operand<P[K] & Type> };

/**
 * What a CPU describes its instructions to. Each call appends to the block being translated.
 *
 * A load, a store or a helper can fault, and the registers are then seen as they are. So an instruction
 * writes them after its last access, and leaves the machine's whole state in registers when it ends.
 */
export class Builder {
  /** The mode that the next instruction will be translated in. A decoder changes it to enter a delay slot, say. */
  mode = 0;
  /** The address space that loads and stores go through. Each instruction starts with the one in its mode. */
  space = 0;
  /** Whether every path has left the block. */
  ended = false;

  private readonly draft = new Draft();
  private readonly deadCode: DeadCodeRemover;
  private pool!: ConstantPool;
  private entryMode = 0;
  private nextTemporary = 0;
  /** Counts writes to registers, to tell whether a copy still equals its register. */
  private time = 1;
  private allWrittenAt = 0;

  constructor(
    private readonly layout: Layout,
    private readonly tlb: SoftTlb,
    /** The offsets, from the block's start, of the current instruction and of the next byte to be decoded. */
    private readonly cursor: { readonly start: number; readonly next: number },
  ) {
    this.deadCode = new DeadCodeRemover(layout);
  }

  // Values

  constant<T extends Type>(type: T, constant: number | bigint): Value<T> {
    const value = new Value(this, type, 0);
    if (type !== Type.I32) value.constant = constant;
    else value.constant = typeof constant === "number" ? constant | 0 : Number(BigInt.asIntN(32, constant));
    return value;
  }

  get<T extends Type>(register: Register<T>): Value<T> {
    const copy = this.temporary(register.type);
    this.draft.push(MOVE[register.type], 0, copy.slot, register.address, 0, 0);
    copy.source = register;
    copy.copiedAt = this.time;
    return copy;
  }

  set<T extends Type>(register: Register<T>, value: Operand<T>): void {
    this.move(register, register.type, value);
  }

  /** A register that lasts until the block ends, for a value that an `if` may change. */
  variable<T extends Type>(initial: Value<T>): Register<T> {
    const variable = new Register(this.layout.memory, initial.type, this.temporary(initial.type).slot);
    this.set(variable, initial);
    return variable;
  }

  /** Any pure operation, by its name in `operations.ts`: `op("f64.sqrt", x)`, `op("i16x8.replace_lane 3", v, x)`. */
  op<T extends Type>(name: string, a: Operand, b?: Operand, c?: Operand): Value<T> {
    return this.apply(ops.operation(name), a, b, c);
  }

  apply<T extends Type>(operation: ops.Operation, a: Operand, b: Operand = 0, c: Operand = 0): Value<T> {
    const { params } = operation;
    const result = this.temporary(operation.result as T);
    const slotB = params.length > 1 ? this.slot(params[1], b) : 0;
    const slotC = params.length > 2 ? this.slot(params[2], c) : 0;
    this.draft.push(operation, 0, result.slot, this.slot(params[0], a), slotB, slotC);
    result.operation = operation;
    result.left = a;
    result.right = b;
    return result;
  }

  /** The virtual address of this instruction, plus `offset`. Translations never hold it as a constant. */
  pc<T extends IntegerType>(offset = 0): Value<T> {
    const { pc } = this.layout;
    const result = this.temporary(pc.type as T);
    this.draft.push(ADD[pc.type], 0, result.slot, pc.address, this.slot(pc.type, this.cursor.start + offset), 0);
    return result;
  }

  // Memory. Values are little-endian, and `offset` is a signed 32-bit number.

  load<W extends ops.WidthName>(width: W, base: Operand, offset = 0, flags: AccessFlag | 0 = 0): Value<TypeOf<W>> {
    const operation = ops.LOADS[width];
    const result = this.temporary(operation.result as TypeOf<W>);
    result.operation = operation;
    this.access(operation, flags, result.slot, base, offset);
    return result;
  }

  store<W extends ops.WidthName>(
    width: W,
    base: Operand,
    offset: number,
    value: Operand<TypeOf<W>>,
    flags: AccessFlag | 0 = 0,
  ): void {
    const operation = ops.STORES[width];
    this.access(operation, flags | AccessFlag.Modify, this.slot(operation.result, value), base, offset);
  }

  /** Reads host memory at `table + index`: state that is indexed at run time, from `Engine.table`. */
  peek<W extends ops.WidthName>(width: W, table: number, index: Operand<Type.I32>): Value<TypeOf<W>> {
    const operation = ops.PEEKS[width];
    const result = this.temporary(operation.result as TypeOf<W>);
    result.operation = operation;
    this.draft.push(operation, 0, result.slot, this.slot(Type.I32, index), table, 0);
    return result;
  }

  poke<W extends ops.WidthName>(width: W, table: number, index: Operand<Type.I32>, value: Operand<TypeOf<W>>): void {
    const operation = ops.POKES[width];
    this.draft.push(operation, 0, this.slot(operation.result, value), this.slot(Type.I32, index), table, 0);
  }

  /** The host address of guest memory, good to the end of its page, if the soft TLB has it at hand. Otherwise 0. */
  probe(address: Value<IntegerType>, writing: boolean): I32 {
    const table = this.tlb.data[this.space].address;
    const { entries, entryBits } = DATA_SHAPE;
    const page = address.low().shrU(PAGE_BITS);
    const entry = page.and(entries - 1).shl(entryBits);
    const tag = this.peek(
      address.type === Type.I64 ? "i64" : "i32",
      table + (writing ? Entry.WriteTag : Entry.ReadTag),
      entry,
    );
    const host = this.peek("i32", table + Entry.Addend, entry).add(address.low());
    return tag.eq(address.and(~PAGE_MASK)).select(host, 0);
  }

  /** Sets `length` bytes at a host address from `probe`. */
  fill(to: I32, byte: I32, length: I32): void {
    this.bulk(ops.FILL, to, byte, length);
  }

  /** The two ranges may overlap. */
  copy(to: I32, from: I32, length: I32): void {
    this.bulk(ops.COPY, to, from, length);
  }

  // Control

  /** Runs `body` if `condition` is not zero. Values made in `body` must not be used after it. */
  if(condition: I32, body: () => void): void {
    if (condition.constant !== undefined) {
      if (condition.constant !== 0) body();
      return;
    }
    const fused = condition.operation && ops.IFS[condition.operation.opcode];
    const a = fused ? this.slot(fused.params[0], condition.left) : this.slot(Type.I32, condition);
    const b = fused ? this.slot(fused.params[1], condition.right) : this.slot(Type.I32, 0);
    this.conditional(this.draft.push(fused ?? NOT_ZERO, 0, 0, a, b, 0), body);
  }

  /** Like `if`, for traps and slow paths. The compiled tier leaves `body` out unless it turns out to be common. */
  rarely(condition: I32, body: () => void): void {
    this.conditional(this.draft.push(ops.RARELY, 0, 0, this.slot(Type.I32, condition), 0, 0), body);
  }

  /** Leaves the block for the address of this instruction plus `displacement`, in `mode`. */
  jump(displacement: number, kind = JumpKind.Plain): void {
    const delta = this.cursor.start + displacement;
    if (delta !== (delta | 0)) {
      this.jumpTo(this.pc(displacement), kind);
      return;
    }
    this.applyMode();
    this.draft.push(ops.JUMP, kind, 0, delta, 0, this.cursor.next);
    this.ended = true;
  }

  /** Leaves the block for the next instruction. */
  next(): void {
    this.jump(this.cursor.next - this.cursor.start);
  }

  /** Leaves the block for a computed address, and in a computed mode if one is given. */
  jumpTo(target: Operand, kind = JumpKind.Plain, mode?: I32): void {
    if (mode) this.set(this.layout.mode, mode);
    else this.applyMode();
    const ways = this.pool.zeroed(WAYS[kind] * Way.Size);
    const address = this.slot(this.layout.addressType, target);
    this.draft.push(ops.JUMP_TO, kind, WAYS[kind] - 1, address, ways, this.cursor.next);
    this.ended = true;
  }

  call<P extends readonly HelperType[], R>(helper: Helper<P, R>, ...args: Arguments<P>): Value<R & Type> {
    this.invoke(helper as Helper, args, helper.pure ? HelperFlag.Pure : 0);
    const type = (helper.result ?? Type.I32) as R & Type;
    const result = this.temporary(type);
    this.draft.push(MOVE[type], 0, result.slot, helper.output.address, 0, 0);
    return result;
  }

  /** Calls a helper that always ends the instruction with `Engine.leave`, such as one that raises an exception. */
  leave<P extends readonly HelperType[]>(helper: Helper<P, undefined>, ...args: Arguments<P>): void {
    this.invoke(helper as Helper, args, HelperFlag.Leaves);
    this.ended = true;
  }

  // For the translator

  beginBlock(mode: number, pool: ConstantPool): void {
    this.draft.clear();
    this.pool = pool;
    this.mode = this.entryMode = mode;
    this.ended = false;
    this.nextTemporary = this.layout.temporaries;
  }

  beginInstruction(space: number): void {
    this.draft.mayStopAfter[++this.draft.instruction] = 0;
    this.space = space;
  }

  /** Whether the block leaves enough room for any one instruction. */
  get hasRoom(): boolean {
    const { length, instruction } = this.draft;
    const used = this.nextTemporary - this.layout.temporaries;
    return instruction < MAX_INSTRUCTIONS - 1 && length < MAX_DRAFT_OPS / 4 && used < TEMPORARY_BYTES / 4;
  }

  /** Lays the block out from `address`, and returns the address after it. */
  endBlock(address: number): number {
    this.deadCode.run(this.draft, this.nextTemporary);
    return this.draft.layOut(this.layout.memory.words, address);
  }

  private temporary<T extends Type>(type: T): Value<T> {
    const slot = this.nextTemporary;
    this.nextTemporary += type === Type.V128 ? 16 : 8;
    if (this.nextTemporary > this.layout.constants) throw new Error("an instruction has too many temporaries");
    return new Value(this, type, slot);
  }

  /** Where a micro-op finds an operand. */
  private slot(type: Type, operand: Operand): number {
    if (typeof operand !== "object") return this.pool.add(type, operand);
    if (operand.type !== type) throw new Error(`expected an ${TYPE_NAMES[type]}, not an ${TYPE_NAMES[operand.type]}`);
    if (operand.constant !== undefined) return this.pool.add(type, operand.constant);
    const { source, copiedAt } = operand;
    return source && source.writtenAt < copiedAt && this.allWrittenAt < copiedAt ? source.address : operand.slot;
  }

  private move(register: Register, type: Type, value: Operand): void {
    const from = this.slot(type, value);
    if (from === register.address && type === register.type) return;
    this.draft.push(MOVE[type], 0, register.address, from, 0, 0);
    register.writtenAt = this.time++;
  }

  private access(operation: ops.Operation, flags: number, value: number, base: Operand, offset: number): void {
    const address = this.slot(this.layout.addressType, base);
    this.draft.push(operation, flags, value, address, offset, this.tlb.data[this.space].address);
    this.draft.mayStopAfter[this.draft.instruction] = 1;
  }

  private bulk(operation: ops.Operation, a: I32, b: I32, c: I32): void {
    this.draft.push(operation, 0, 0, this.slot(Type.I32, a), this.slot(Type.I32, b), this.slot(Type.I32, c));
  }

  private conditional(start: number, body: () => void): void {
    const { mode } = this;
    body();
    this.draft.push(ops.END_IF, 0, start, 0, 0, 0);
    this.mode = mode;
    this.ended = false;
  }

  private invoke(helper: Helper, args: readonly Operand[], flags: number): void {
    for (let i = 0; i < args.length; i++) this.move(helper.inputs[i], helper.params[i], args[i]);
    this.draft.push(ops.HELPER, flags, 0, helper.id, 0, 0);
    if (helper.pure) return;
    this.draft.mayStopAfter[this.draft.instruction] = 1;
    this.allWrittenAt = this.time++;
  }

  /** Only the bits that the decoder changed are flipped, since a helper may have changed others. */
  private applyMode(): void {
    const { mode } = this.layout;
    if (this.mode !== this.entryMode) this.set(mode, this.get(mode).xor(this.mode ^ this.entryMode));
  }
}
