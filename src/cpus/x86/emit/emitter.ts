import { joinWords, sizeMask } from "../../../core/bits.ts";
import {
  AccessFlag,
  type Builder,
  type CodeReader,
  type Helper,
  type I32,
  type I64,
  type IntegerType,
  type Operand as IrOperand,
  Type,
  type Value,
} from "../../../dyntrans/index.ts";
import { Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Decoder, MAX_INSTRUCTION_LENGTH, type OpcodeMaps } from "../decode/decoder.ts";
import { type Instruction, Trait } from "../decode/instruction.ts";
import { type Operand, Place } from "../decode/operand.ts";
import { helper, type X86Helper } from "../helper.ts";
import { Flag, Gpr } from "../interface.ts";
import { CPL_SHIFT, codeSize, Mode } from "../mode.ts";
import type { Registers } from "../registers.ts";
import { Dr6 } from "../system/debug.ts";
import { BranchEmitter } from "./branches.ts";
import { FlagEmitter } from "./flags.ts";
import { constant, type Int, signed, unsigned, zeroExtended } from "./integers.ts";
import { MemoryEmitter } from "./memory.ts";
import { StackEmitter } from "./stack.ts";

type Arguments<P extends readonly Type[]> = { -readonly [K in keyof P]: IrOperand<P[K] & Type> };

const raise = helper([Type.I32], (cpu, vector) => cpu.events.raise(vector));

/** What the semantics of instructions are written against: the IR builder, with x86's operands on top. */
export class Emitter {
  ir!: Builder;
  /** The mode that this instruction runs in. `ir.mode` is that of the next. */
  mode = 0;
  /** Whether that is 64-bit mode. */
  long = false;
  /** The instruction's operand size and its length, in bytes. */
  size = 0;
  length = 0;

  readonly fields: Decoder;
  readonly registers: Registers;
  readonly flags: FlagEmitter;
  readonly memory = new MemoryEmitter(this);
  readonly stack = new StackEmitter(this);
  readonly branch = new BranchEmitter(this);
  private readonly helpers = new Map<X86Helper, Helper>();

  constructor(
    readonly cpu: X86Cpu,
    maps: OpcodeMaps,
  ) {
    this.fields = new Decoder(maps);
    this.registers = cpu.regs;
    this.flags = new FlagEmitter(cpu.regs.status);
  }

  beginBlock(ir: Builder): void {
    this.ir = ir;
    this.flags.beginBlock(ir);
    this.stack.forget();
  }

  /** Translates one instruction. */
  translate(code: CodeReader): void {
    const { ir, fields } = this;
    const { mode } = ir;
    const instruction = fields.decode(code, codeSize(mode));
    this.mode = mode;
    this.long = fields.long;
    this.size = fields.operandSize;
    this.length = code.length;
    this.memory.beginInstruction();
    ir.mode &= ~Mode.Shadows;

    if (!(mode & Mode.FlatCode)) this.branch.checkFetch();
    if (mode & Mode.Stepping) this.beginStep();
    if (this.length > MAX_INSTRUCTION_LENGTH) this.fault(Vector.GP);
    else if (instruction) this.carryOut(instruction);
    else this.fault(Vector.UD);
    if (mode & Mode.Stepping && !ir.ended) ir.next();
  }

  get cpl(): number {
    return (this.mode & Mode.Cpl) >> CPL_SHIFT;
  }

  /** The linear address of the next instruction. */
  nextPc(): I64 {
    return this.ir.pc(this.length);
  }

  // General registers and integer operands. See `integers.ts` for what values of each size look like.

  constant(size: number, value: number | bigint): Int {
    return constant(this.ir, size, value);
  }

  gpr(index: number, size: number): Int {
    const value = this.ir.get(this.registers.gpr[index]);
    return size === 8 ? value : value.low();
  }

  setGpr(index: number, size: number, value: Int): void {
    if (size >= 4) this.ir.set(this.registers.gpr[index], zeroExtended(value));
    else this.insert(index, size, 0, value);
    if (index === Gpr.SP) this.stack.forget();
  }

  /** Sets AH, CH, DH or BH. */
  setHighByte(index: number, value: Int): void {
    this.insert(index, 1, 8, value);
  }

  sizeOf(operand: Operand): number {
    return this.fields.sizeOf(operand);
  }

  read(operand: Operand, flags: AccessFlag | 0 = 0): Int {
    const { fields } = this;
    const size = fields.sizeOf(operand);
    if (fields.isMemory(operand)) return this.memory.read(size, this.memory.operand, 0, flags);
    if (operand.place === Place.Immediate) {
      const { immediate, extra } = fields;
      return this.constant(size, size < 8 || extra === immediate >> 31 ? immediate : joinWords(immediate, extra));
    }
    if (operand.place === Place.One) return this.constant(1, 1);
    const register = fields.registerOf(operand);
    return fields.isHighByte(register, size) ? this.gpr(register - 4, 4).shrU(8) : this.gpr(register, size);
  }

  /** Reads an operand that is going to be written. */
  modify(operand: Operand): Int {
    return this.read(operand, AccessFlag.Modify);
  }

  readUnsigned(operand: Operand, flags: AccessFlag | 0 = 0): Int {
    const value = this.read(operand, flags);
    return this.fields.isMemory(operand) ? value : unsigned(this.ir, value, this.sizeOf(operand));
  }

  readSigned(operand: Operand, flags: AccessFlag | 0 = 0): Int {
    const size = this.sizeOf(operand);
    if (size >= 4 || !this.fields.isMemory(operand)) return signed(this.ir, this.read(operand, flags), size);
    return this.memory.load(size === 1 ? "s8" : "s16", this.memory.operand, 0, flags);
  }

  write(operand: Operand, value: Int): void {
    const { fields } = this;
    const size = fields.sizeOf(operand);
    if (fields.isMemory(operand)) {
      this.memory.write(size, this.memory.operand, value);
      return;
    }
    const register = fields.registerOf(operand);
    if (fields.isHighByte(register, size)) this.setHighByte(register - 4, value);
    else this.setGpr(register, size, value);
  }

  /** Writes an operand and makes it the flags' result, in the order that is safe and takes the fewest micro-ops. */
  writeResult(operand: Operand, value: Int): void {
    const size = this.sizeOf(operand);
    const inMemory = this.fields.isMemory(operand);
    if (!inMemory && size < 8) {
      this.write(operand, this.flags.setResult(value, size));
    } else {
      this.write(operand, value);
      this.flags.setResult(inMemory ? value : this.read(operand), size);
    }
  }

  // Exceptions and helpers

  /** Raises an exception, with an error code of 0 if it has one. */
  fault(vector: Vector): void {
    this.ir.leave(this.bind(raise), vector);
  }

  faultIf(condition: I32, vector: Vector): void {
    this.ir.rarely(condition, () => this.fault(vector));
  }

  /** Calls a helper that may change any register. */
  call<P extends readonly IntegerType[], R>(target: X86Helper<P, R>, ...args: Arguments<P>): Value<R & Type> {
    this.flags.forget();
    this.stack.forget();
    return this.observe(target, ...args);
  }

  /** Calls a helper that changes neither the status flags nor the stack pointer. */
  observe<P extends readonly IntegerType[], R>(target: X86Helper<P, R>, ...args: Arguments<P>): Value<R & Type> {
    return this.ir.call(this.bind(target), ...args);
  }

  /** Ends the block with a helper that calls `cpu.leave` and then decides where to go on. */
  leave<P extends readonly IntegerType[]>(target: X86Helper<P, undefined>, ...args: Arguments<P>): void {
    this.ir.leave(this.bind(target), ...args);
  }

  private bind<P extends readonly IntegerType[], R>(target: X86Helper<P, R>): Helper<P, R> {
    const key = target as X86Helper;
    let bound = this.helpers.get(key);
    if (!bound) {
      bound = this.cpu.engine.helper(key.params, key.body.bind(undefined, this.cpu) as () => number, key.options);
      this.helpers.set(key, bound);
    }
    return bound as Helper<P, R>;
  }

  private carryOut({ traits, operands, semantics }: Instruction): void {
    if (traits & Trait.Protected && !(this.mode & Mode.Protected)) this.fault(Vector.UD);
    else if (traits & Trait.Privileged && this.cpl !== 0) this.fault(Vector.GP);
    else semantics(this, operands[0], operands[1], operands[2]);
  }

  /** TF as it is before an instruction decides whether a trap follows it. RF lasts for one instruction. */
  private beginStep(): void {
    const { ir } = this;
    const { flags, debugTraps } = this.registers;
    ir.set(debugTraps, ir.get(debugTraps).or(ir.get(flags).and(Flag.TF).select(Dr6.BS, 0)));
    ir.set(flags, ir.get(flags).and(~Flag.RF));
  }

  private insert(index: number, size: number, shift: number, value: Int): void {
    const { ir } = this;
    const register = this.registers.gpr[index];
    const field = (unsigned(ir, value, size) as I32).shl(shift).signExtend();
    ir.set(
      register,
      ir
        .get(register)
        .and(~(sizeMask(size) << shift))
        .or(field),
    );
  }
}
