import { highWord, joinWords, lowWord, merge } from "../../../core/bits.ts";
import { Attribute, isCanonical, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Gpr } from "../interface.ts";
import { Mode } from "../mode.ts";
import type { Descriptor } from "./descriptor.ts";
import { extentOf } from "./segment-register.ts";

interface StackSegment {
  readonly base: number;
  readonly limit: number;
  readonly attributes: number;
  readonly errorCode: number;
}

/** A stack that a far transfer or an interrupt works on. The CPU's own is unchanged until `commit`. */
export class Stack {
  private readonly space: number;

  /** @param segment None for the flat stack of 64-bit code. */
  private constructor(
    private readonly cpu: X86Cpu,
    private readonly segment: StackSegment | undefined,
    private low: number,
    private high: number,
    cpl: number,
  ) {
    this.space = (segment ? Mode.Narrow : 0) | (cpl === 3 ? Mode.User : 0);
  }

  static current(cpu: X86Cpu): Stack {
    const { ss, gpr } = cpu.regs;
    const { low, high } = gpr[Gpr.SP];
    if (cpu.is64Bit) return new Stack(cpu, undefined, low, high, cpu.cpl);
    const segment = { base: ss.base.low, limit: ss.lastOffset, attributes: ss.attributes.low, errorCode: 0 };
    return new Stack(cpu, segment, low, 0, cpu.cpl);
  }

  static segmented(cpu: X86Cpu, descriptor: Descriptor, pointer: number): Stack {
    return new Stack(cpu, descriptor, pointer, 0, descriptor.dpl);
  }

  static long(cpu: X86Cpu, pointer: bigint, cpl: number): Stack {
    return new Stack(cpu, undefined, lowWord(pointer), highWord(pointer), cpl);
  }

  push(size: number, value: number | bigint): void {
    const { memory } = this.cpu.engine;
    this.skip(-size);
    const address = this.locate(size);
    if (size === 8) memory.write64(address, this.high | 0, this.space, BigInt(value));
    else memory.write(address, this.high | 0, size, this.space, typeof value === "number" ? value : lowWord(value));
  }

  /** Returns at most the low 32 bits. */
  pop(size: number): number {
    const value = this.cpu.engine.memory.read(this.locate(size), this.high | 0, Math.min(size, 4), this.space);
    this.skip(size);
    return value;
  }

  popSelector(size: number): number {
    return this.pop(size) & 0xffff;
  }

  popPointer(size: number): bigint {
    return size === 8 ? joinWords(this.pop(4), this.pop(4)) : BigInt(this.pop(size));
  }

  skip(bytes: number): void {
    const sum = (this.low >>> 0) + bytes;
    if (!this.segment) this.high += Math.floor(sum / 2 ** 32);
    this.low = merge(this.low, sum, this.mask);
  }

  /** Sets the CPU's stack pointer. A 16-bit stack leaves the upper half of ESP alone. */
  commit(): void {
    const register = this.cpu.regs.gpr[Gpr.SP];
    register.low = merge(register.low, this.low, this.mask);
    register.high = this.high;
  }

  private get mask(): number {
    return !this.segment || this.segment.attributes & Attribute.Big ? -1 : 0xffff;
  }

  /** The low word of the linear address of the top `size` bytes. */
  private locate(size: number): number {
    const { segment, cpu } = this;
    if (!segment) return isCanonical(this.high) ? this.low : cpu.events.fault(Vector.SS);
    const offset = (this.low & this.mask) >>> 0;
    const { first, bytes } = extentOf(segment.limit, segment.attributes);
    if (offset < first || offset + size > first + bytes) cpu.events.fault(Vector.SS, segment.errorCode);
    return segment.base + offset;
  }
}
