import { merge } from "../../../core/bits.ts";
import type { CpuRegister } from "../../../core/cpu.ts";
import { type Engine, type Register, Type } from "../../../dyntrans/index.ts";
import { Class, EXTENDED } from "../../float/index.ts";
import type { X86Cpu } from "../cpu.ts";
import { Calculator } from "./calculator.ts";
import { Control, EXCEPTIONS, Status, TOP_SHIFT } from "./words.ts";

enum Tag {
  Valid,
  Zero,
  Special,
  Empty,
}

export const REGISTER_COUNT = 8;
export const ALL_IN_USE = 0xff;
/** The room that each register takes, here and in FXSAVE's image. */
export const REGISTER_STRIDE = 16;
export const OPCODE_MASK = 0x7ff;
const LARGEST_OPERAND = 108;

/** Where the last instruction, or its operand, was. */
export class Pointer {
  readonly offset: Register<Type.I64>;
  readonly selector: Register<Type.I32>;

  constructor(engine: Engine<Type.I64>, name: string) {
    this.offset = engine.register(`${name}.offset`, Type.I64);
    this.selector = engine.register(`${name}.selector`, Type.I32);
  }

  set(selector: number, offset: number): void {
    this.selector.low = selector;
    this.offset.low = offset;
    this.offset.high = 0;
  }
}

/** The state of the x87 floating-point unit, whose registers MMX shares. */
export class X87 {
  readonly control: Register<Type.I32>;
  /** The bits of `Status.Kept`. */
  readonly status: Register<Type.I32>;
  readonly top: Register<Type.I32>;
  /** A bit for each of R0 to R7 that is not empty. */
  readonly inUse: Register<Type.I32>;
  readonly opcode: Register<Type.I32>;
  readonly instruction: Pointer;
  readonly data: Pointer;
  /** The host address of R0 to R7. */
  readonly file: number;
  /** The host address of a copy of the memory operand, which IR fills or empties for a helper. */
  readonly transfer: number;
  readonly operand: DataView;
  readonly calculator = new Calculator(this);
  private readonly view: DataView;

  constructor({ engine, context }: X86Cpu) {
    this.control = engine.register("x87.control", Type.I32);
    this.status = engine.register("x87.status", Type.I32);
    this.top = engine.register("x87.top", Type.I32);
    this.inUse = engine.register("x87.inUse", Type.I32);
    this.opcode = engine.register("x87.opcode", Type.I32);
    this.instruction = new Pointer(engine, "x87.instruction");
    this.data = new Pointer(engine, "x87.data");
    this.file = engine.table("x87.stack", REGISTER_COUNT * REGISTER_STRIDE);
    this.view = context.memory.view;
    this.transfer = context.memory.allocate(LARGEST_OPERAND);
    this.operand = new DataView(this.view.buffer, this.transfer, LARGEST_OPERAND);
  }

  /** Sets the values at power-on (Intel SDM 3, table 9-1). INIT leaves them alone. */
  reset(): void {
    this.initialize();
    this.controlWord = 0;
    this.inUse.low = ALL_IN_USE;
    for (let i = 0; i < REGISTER_COUNT; i++) this.setSt(i, 0n);
  }

  /** FNINIT. */
  initialize(): void {
    this.controlWord = Control.Initial;
    this.statusWord = this.inUse.low = this.opcode.low = 0;
    this.instruction.set(0, 0);
    this.data.set(0, 0);
  }

  /** The number of the register that is ST(i). */
  physical(i: number): number {
    return (this.top.low + i) & (REGISTER_COUNT - 1);
  }

  st(i: number): bigint {
    return readExtended(this.view, this.file + REGISTER_STRIDE * this.physical(i));
  }

  /** Leaves the tag alone. */
  setSt(i: number, value: bigint): void {
    writeExtended(this.view, this.file + REGISTER_STRIDE * this.physical(i), value);
  }

  isEmpty(i: number): boolean {
    return !(this.inUse.low & (1 << this.physical(i)));
  }

  setInUse(i: number, inUse: boolean): void {
    this.inUse.low = merge(this.inUse.low, inUse ? ALL_IN_USE : 0, 1 << this.physical(i));
  }

  get controlWord(): number {
    return this.control.low;
  }

  set controlWord(word: number) {
    this.control.low = (word & Control.Writable) | Control.AlwaysSet;
  }

  get statusWord(): number {
    const pending = this.status.low & ~this.control.low & EXCEPTIONS;
    return this.status.low | (this.top.low << TOP_SHIFT) | (pending ? Status.ErrorSummary | Status.Busy : 0);
  }

  set statusWord(word: number) {
    this.status.low = word & Status.Kept;
    this.top.low = (word >> TOP_SHIFT) & (REGISTER_COUNT - 1);
  }

  get tagWord(): number {
    let word = 0;
    for (let i = 0; i < REGISTER_COUNT; i++) word |= this.tagOf(i) << (2 * this.physical(i));
    return word;
  }

  set tagWord(word: number) {
    this.inUse.low = 0;
    for (let r = 0; r < REGISTER_COUNT; r++) if (((word >> (2 * r)) & 3) !== Tag.Empty) this.inUse.low |= 1 << r;
  }

  /** Under gdb's names. */
  listRegisters(): CpuRegister[] {
    const word = <K extends string>(name: string, owner: Record<K, number>, key: K, mask = 0xffff): CpuRegister => ({
      name,
      bits: 32,
      read: () => BigInt(owner[key] >>> 0),
      write: (value) => {
        owner[key] = Number(value & BigInt(mask));
      },
    });
    const stack = Array.from({ length: REGISTER_COUNT }, (_, i) => ({
      name: `st${i}`,
      bits: EXTENDED.bits,
      read: () => this.st(i),
      write: (value: bigint) => this.setSt(i, value),
    }));
    return [
      ...stack,
      word<"controlWord">("fctrl", this, "controlWord"),
      word<"statusWord">("fstat", this, "statusWord"),
      word<"tagWord">("ftag", this, "tagWord"),
      word("fiseg", this.instruction.selector, "low"),
      word("fioff", this.instruction.offset, "low", 0xffff_ffff),
      word("foseg", this.data.selector, "low"),
      word("fooff", this.data.offset, "low", 0xffff_ffff),
      word("fop", this.opcode, "low", OPCODE_MASK),
    ];
  }

  private tagOf(i: number): Tag {
    if (this.isEmpty(i)) return Tag.Empty;
    const kind = EXTENDED.unpack(this.st(i)).class;
    return kind === Class.Normal ? Tag.Valid : kind === Class.Zero ? Tag.Zero : Tag.Special;
  }
}

export function readExtended(view: DataView, at: number): bigint {
  return view.getBigUint64(at, true) | (BigInt(view.getUint16(at + 8, true)) << 64n);
}

export function writeExtended(view: DataView, at: number, value: bigint): void {
  view.setBigUint64(at, value, true);
  view.setUint16(at + 8, Number(value >> 64n), true);
}
