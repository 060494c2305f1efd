import { joinWords } from "../../../core/bits.ts";
import {
  AccessFlag,
  type Builder,
  type I32,
  type I64,
  type Operand,
  Type,
  type Value,
} from "../../../dyntrans/index.ts";
import { Vector } from "../architecture.ts";
import { NONE, RIP } from "../decode/decoder.ts";
import { helper } from "../helper.ts";
import { Seg } from "../interface.ts";
import { Mode } from "../mode.ts";
import type { Emitter } from "./emitter.ts";
import { type Int, unsigned, zeroExtended } from "./integers.ts";

type WidthName = Parameters<Builder["load"]>[0];
const SIZES = { u8: 1, s8: 1, u16: 2, s16: 2, i32: 4, u32: 4, f32: 4, i64: 8, f64: 8, v128: 16 };
type TypeOf<W extends WidthName> = W extends "v128"
  ? Type.V128
  : W extends "f64"
    ? Type.F64
    : W extends "f32"
      ? Type.F32
      : W extends "i64" | "u32"
        ? Type.I64
        : Type.I32;

/** The widths of integers, by their size. */
export const UNSIGNED = [undefined, "u8", "u16", undefined, "i32", undefined, undefined, undefined, "i64"] as "i32"[];

/** With a larger displacement, a 32-bit address is likely to wrap, which would give its page a second TLB tag. */
const SMALL_DISPLACEMENT = 0x1_0000;
/** Leaves room for the parts of an operand to be added to a displacement. */
const LARGEST_DISPLACEMENT = 0x7fff_0000;

const watch = helper([Type.I64, Type.I32, Type.I32], (cpu, address, size, write) =>
  cpu.debug.watchMemory(address, size, write !== 0),
);

/** A place in a segment. Accesses with the same `base` and near displacements share a TLB check. */
export interface Address {
  readonly segment: Seg;
  readonly base: I64;
  readonly displacement: number;
}

/** Addresses, segment checks, loads and stores. */
export class MemoryEmitter {
  private cached: Address | undefined;

  constructor(private readonly e: Emitter) {}

  beginInstruction(): void {
    this.cached = undefined;
  }

  /** The instruction's memory operand. It is computed once, so its first use must not be inside an `if`. */
  get operand(): Address {
    this.cached ??= this.locateOperand();
    return this.cached;
  }

  /** The place that an offset of `size` bytes names. */
  at(segment: Seg, offset: Int, size = this.e.fields.addressSize): Address {
    return { segment, base: zeroExtended(unsigned(this.e.ir, offset, size)), displacement: 0 };
  }

  /** The offset of the memory operand, computed at `size` bytes. */
  offset(size: number): Int {
    const { fields } = this.e;
    return this.registerSum(size === 8 ? 8 : 4).add(fields.displacement);
  }

  load<W extends WidthName>(width: W, address: Address, plus = 0, flags: AccessFlag | 0 = 0): Value<TypeOf<W>> {
    const base = this.linearBase(address, plus, SIZES[width], (flags & AccessFlag.Modify) !== 0);
    const offset = address.displacement + plus;
    const value = this.e.ir.load(width, base, offset, this.checks(base, offset, SIZES[width], flags, 0));
    return value as Value as Value<TypeOf<W>>;
  }

  store<W extends WidthName>(
    width: W,
    address: Address,
    value: Operand<TypeOf<W>>,
    plus = 0,
    flags: AccessFlag | 0 = 0,
  ): void {
    const base = this.linearBase(address, plus, SIZES[width], true);
    const offset = address.displacement + plus;
    this.e.ir.store(width, base, offset, value as number, this.checks(base, offset, SIZES[width], flags, 1));
  }

  /** Loads an integer of `size` bytes. */
  read(size: number, address: Address, plus = 0, flags: AccessFlag | 0 = 0): Int {
    return this.load(UNSIGNED[size], address, plus, flags);
  }

  write(size: number, address: Address, value: Int, plus = 0): void {
    this.store(UNSIGNED[size], address, value as I32, plus);
  }

  /** For a helper that reaches `size` bytes itself: checks any against the segment, and gives their linear address. */
  linear(address: Address, size: number, write: boolean): I64 {
    return this.linearBase(address, 0, size, write).add(address.displacement);
  }

  /** Whether offsets in the segment are linear addresses, with no limit. */
  isFlat(segment: Seg): boolean {
    const { mode, long } = this.e;
    return segment < Seg.FS && (long || (segment !== Seg.CS && (mode & Mode.FlatData) !== 0));
  }

  private linearBase({ segment, base, displacement }: Address, plus: number, size: number, write: boolean): I64 {
    if (this.isFlat(segment)) return base;
    const { e } = this;
    const { ir } = e;
    const register = e.registers.segments[segment];
    if (!e.long && size > 0) {
      const start = base
        .low()
        .add(displacement + plus)
        .sub(ir.get(register.firstOffset));
      const room = ir.get(write ? register.writableBytes : register.readableBytes);
      e.faultIf(start.zeroExtend().add(size).gtU(room), segment === Seg.SS ? Vector.SS : Vector.GP);
    }
    return base.add(ir.get(register.base));
  }

  /** Adds what debugging and alignment checking ask for, and returns the flags for the access. */
  private checks(base: I64, offset: number, size: number, flags: AccessFlag | 0, write: number): AccessFlag | 0 {
    const { e } = this;
    if (e.mode & Mode.Stepping) e.observe(watch, base.add(offset), size, write);
    if (!(e.mode & Mode.AlignmentCheck)) return flags;
    // The engine has one kind of misalignment, which in this mode is #AC.
    if (flags & AccessFlag.Aligned)
      e.faultIf(
        base
          .low()
          .add(offset)
          .and(size - 1),
        Vector.GP,
      );
    return size <= 8 ? flags | AccessFlag.Aligned : flags;
  }

  private locateOperand(): Address {
    const { ir, fields, long } = this.e;
    const { segment, base, index, displacement, addressSize } = fields;
    if (addressSize === 8) {
      if (!fields.inMemory) return this.at(segment, ir.constant(Type.I64, joinWords(displacement, fields.extra)));
      if (displacement > LARGEST_DISPLACEMENT) return this.at(segment, this.offset(8));
    } else {
      const isSimple = addressSize === 4 && base !== NONE && index === NONE && !long && this.isFlat(segment);
      if (!isSimple || Math.abs(displacement) > SMALL_DISPLACEMENT) return this.at(segment, this.offset(4));
    }
    return { segment, base: this.registerSum(8) as I64, displacement };
  }

  private registerSum(size: 4 | 8): Int {
    const { e } = this;
    const { base, index, scale } = e.fields;
    const scaled = index === NONE ? undefined : e.gpr(index, size).shl(scale);
    if (base === NONE) return scaled ?? e.constant(size, 0);
    if (base === RIP) return size === 8 ? e.nextPc() : e.nextPc().low();
    return scaled ? e.gpr(base, size).add(scaled) : e.gpr(base, size);
  }
}
