import { signExtend, swapBytes } from "../../core/bits.ts";
import {
  AccessFlag,
  type Builder,
  type CodeReader,
  type I32,
  type I64,
  type IntegerType,
  JumpKind,
  type Operand,
  Type,
  type Value,
} from "../../dyntrans/index.ts";
import { Exception, Mode, Status } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { decodeTable } from "./instructions/index.ts";
import { Isa } from "./models.ts";

/** As wide as the CPU. */
export type Native = Value<IntegerType>;

/** An address, kept as base and offset so that the engine can tell which accesses are neighbours. */
export interface Address {
  readonly base: Native;
  readonly offset: number;
}

/** A branch whose delay slot is next. A number as `target` is a distance from that slot. */
interface Branch {
  readonly condition: I32 | undefined;
  readonly target: number | Native;
  readonly kind: JumpKind;
}

/** Decodes instructions, and is the `cpu` that their semantics are written against. */
export class Decoder {
  ir!: Builder;
  readonly native: IntegerType;
  private readonly table;
  private branchBefore: Branch | undefined;
  private fpuChecked = false;

  constructor(readonly unit: MipsCpu) {
    this.native = unit.engine.pc.type;
    this.table = decodeTable(unit.spec);
  }

  beginBlock(ir: Builder): void {
    this.ir = ir;
    this.branchBefore = undefined;
    this.fpuChecked = false;
  }

  decode(code: CodeReader): void {
    const { ir, unit } = this;
    if (code.pageOffset & 3) {
      code.u8();
      const pc = ir.pc();
      ir.leave(unit.helpers.misalignedFetch, pc.low(), this.native === Type.I64 ? (pc as I64).high() : 0);
      return;
    }
    const inDelaySlot = this.inDelaySlot;
    const word = unit.bigEndian ? swapBytes(code.i32(), 4) | 0 : code.i32();
    const entry = this.table.find(word);
    if (!entry || (entry.needs & Isa.III && ir.mode & Mode.NoDoublewords)) this.reserved();
    else entry.translate(this, entry.pattern.fields(word));
    if (inDelaySlot && !ir.ended) this.takeBranch(0);
  }

  suspend(): void {
    const { ir, branchBefore } = this;
    if (!branchBefore) return;
    const { condition, target } = branchBefore;
    const taken = typeof target === "number" ? ir.pc(4 + target) : target;
    ir.set(this.unit.core.branchTarget, condition ? condition.select(taken, ir.pc(8)) : taken);
  }

  // Registers. A word is 32 bits and a doubleword 64, on any CPU.

  reg(number: number): Native {
    return number === 0 ? this.ir.constant(this.native, 0) : this.ir.get(this.unit.core.gpr[number]);
  }

  setReg(number: number, value: Operand<IntegerType>): void {
    if (number !== 0) this.ir.set(this.unit.core.gpr[number], value);
  }

  word(number: number): I32 {
    return this.reg(number).low();
  }

  setWord(number: number, value: I32): void {
    this.setReg(number, this.widen(value));
  }

  doubleword(number: number): I64 {
    return this.reg(number) as I64;
  }

  /** A word as a register holds it: sign-extended. */
  widen(value: I32): Native {
    return this.native === Type.I64 ? value.signExtend() : value;
  }

  // Memory

  /** Register `base` plus a 16-bit immediate. */
  address(base: number, immediate: number): Address {
    const address = { base: this.reg(base), offset: signExtend(immediate, 16) };
    if (!(this.ir.mode & Mode.NarrowAddresses)) return address;
    return { base: this.widen(address.base.low().add(address.offset)), offset: 0 };
  }

  load8({ base, offset }: Address, signed: boolean, flags: AccessFlag | 0 = 0): I32 {
    return this.isolated ? this.ir.constant(Type.I32, 0) : this.ir.load(signed ? "s8" : "u8", base, offset, flags);
  }

  load16({ base, offset }: Address, signed: boolean): I32 {
    if (this.isolated) return this.ir.constant(Type.I32, 0);
    if (!this.unit.bigEndian) return this.ir.load(signed ? "s16" : "u16", base, offset, AccessFlag.Aligned);
    const swapped = this.ir.load("u16", base, offset, AccessFlag.Aligned).byteSwap();
    return signed ? swapped.shrS(16) : swapped.shrU(16);
  }

  load32({ base, offset }: Address, flags: AccessFlag | 0 = 0): I32 {
    if (this.isolated) return this.ir.call(this.unit.helpers.readCache, base.low().add(offset));
    return this.ordered(this.ir.load("i32", base, offset, flags | AccessFlag.Aligned));
  }

  load64({ base, offset }: Address, flags: AccessFlag | 0 = 0): I64 {
    return this.ordered(this.ir.load("i64", base, offset, flags | AccessFlag.Aligned));
  }

  store8({ base, offset }: Address, value: I32): void {
    if (!this.isolated) this.ir.store("u8", base, offset, value);
  }

  store16({ base, offset }: Address, value: I32): void {
    const ordered = this.unit.bigEndian ? value.byteSwap().shrU(16) : value;
    if (!this.isolated) this.ir.store("u16", base, offset, ordered, AccessFlag.Aligned);
  }

  store32({ base, offset }: Address, value: I32): void {
    if (this.isolated) this.ir.call(this.unit.helpers.writeCache, base.low().add(offset), value);
    else this.ir.store("i32", base, offset, this.ordered(value), AccessFlag.Aligned);
  }

  store64({ base, offset }: Address, value: I64): void {
    this.ir.store("i64", base, offset, this.ordered(value), AccessFlag.Aligned);
  }

  // Branches

  /** To a 16-bit offset, if `condition` holds or is absent. A branch that is `likely` otherwise skips its slot. */
  branch(condition: I32 | undefined, immediate: number, { likely = false, kind = JumpKind.Plain } = {}): void {
    const { ir } = this;
    const skips = this.unit.delaySlots || this.unit.departures.likelyAlwaysSkips;
    if (likely && condition && !this.inDelaySlot) ir.if(condition.eq(0), () => ir.jump(skips ? 8 : 4));
    this.afterDelaySlot({ condition: likely ? undefined : condition, target: 4 * signExtend(immediate, 16), kind });
  }

  jumpTo(target: Native, kind: JumpKind): void {
    this.afterDelaySlot({ condition: undefined, target, kind });
  }

  /** Puts the address to return to in a register. */
  link(number: number): void {
    if (!this.inDelaySlot) this.setReg(number, this.ir.pc(this.unit.delaySlots ? 8 : 4));
  }

  // Exceptions

  raise(code: Exception, coprocessor = 0): void {
    this.ir.leave(this.unit.helpers.raise, code, coprocessor);
  }

  raiseIf(condition: I32, code: Exception, coprocessor = 0): void {
    this.ir.rarely(condition, () => this.raise(code, coprocessor));
  }

  reserved(): void {
    this.raise(Exception.ReservedInstruction);
  }

  /** Runs `body` if coprocessor 0 may be used, and raises its exception if not. */
  privileged(body: () => void): void {
    // The body may change Status.
    this.fpuChecked = false;
    if (this.ir.mode & Mode.Unprivileged) this.raise(Exception.CoprocessorUnusable, 0);
    else body();
  }

  /** Raises the exception of an unusable FPU, unless an earlier instruction of the block would have. */
  requireFpu(): void {
    if (this.fpuChecked) return;
    this.fpuChecked = true;
    this.raiseIf(this.ir.get(this.unit.cp0.status).and(Status.CU1).eq(0), Exception.CoprocessorUnusable, 1);
  }

  private get inDelaySlot(): boolean {
    return (this.ir.mode & Mode.DelaySlot) !== 0;
  }

  private get isolated(): boolean {
    return (this.ir.mode & Mode.Isolated) !== 0;
  }

  private ordered<T extends IntegerType>(value: Value<T>): Value<T> {
    return this.unit.bigEndian ? value.byteSwap() : value;
  }

  /** A branch in a delay slot is unpredictable. Release 6 makes it reserved, and so does this. */
  private afterDelaySlot(branch: Branch): void {
    if (this.inDelaySlot) {
      this.reserved();
      return;
    }
    this.branchBefore = branch;
    this.ir.mode |= Mode.DelaySlot;
    if (!this.unit.delaySlots) this.takeBranch(4);
  }

  /** @param slot The distance from the current instruction to the delay slot. */
  private takeBranch(slot: number): void {
    const { ir } = this;
    ir.mode &= ~Mode.DelaySlot;
    if (!this.branchBefore) {
      // What a snapshot holds must not depend on where earlier blocks happened to end.
      const target = ir.get(this.unit.core.branchTarget);
      ir.set(this.unit.core.branchTarget, 0);
      ir.jumpTo(target);
      return;
    }
    const { condition, target, kind } = this.branchBefore;
    const take = (): void => (typeof target === "number" ? ir.jump(slot + target, kind) : ir.jumpTo(target, kind));
    if (condition) ir.if(condition, take);
    else take();
    if (!ir.ended) ir.next();
  }
}
