import type { I64 } from "../../../dyntrans/index.ts";
import { Gpr, Seg } from "../interface.ts";
import { Mode } from "../mode.ts";
import type { Emitter } from "./emitter.ts";
import type { Int } from "./integers.ts";
import type { Address } from "./memory.ts";

/** The stack. An instruction makes all its accesses before it moves the pointer, so that a fault changes nothing. */
export class StackEmitter {
  /** An earlier value of the stack pointer. A run of pushes or pops goes by it, and so shares one TLB check. */
  private anchor: I64 | undefined;
  private moved = 0;

  constructor(private readonly e: Emitter) {}

  /** The size of the stack pointer. */
  get pointerSize(): number {
    if (this.e.long) return 8;
    return this.e.mode & Mode.Stack32 ? 4 : 2;
  }

  /** Must follow anything else that changes the stack pointer. */
  forget(): void {
    this.anchor = undefined;
  }

  read(size: number, offset = 0): Int {
    return this.e.memory.read(size, this.address(offset));
  }

  write(size: number, offset: number, value: Int): void {
    this.e.memory.write(size, this.address(offset), value);
  }

  move(distance: number): void {
    const { e, anchor, pointerSize } = this;
    const moved = anchor ? this.moved + distance : distance;
    const from: Int = anchor && pointerSize === 8 ? anchor : (anchor?.low() ?? e.gpr(Gpr.SP, pointerSize));
    e.setGpr(Gpr.SP, pointerSize, from.add(moved));
    this.anchor = anchor;
    this.moved = moved;
  }

  push(size: number, value: Int): void {
    this.write(size, -size, value);
    this.move(-size);
  }

  pop(size: number): Int {
    const value = this.read(size);
    this.move(size);
    return value;
  }

  private address(offset: number): Address {
    const { e, pointerSize } = this;
    const isFlat = e.long || (pointerSize === 4 && e.mode & Mode.FlatData);
    if (!isFlat) return e.memory.at(Seg.SS, e.gpr(Gpr.SP, pointerSize).add(offset), pointerSize);
    if (!this.anchor) {
      this.anchor = e.ir.get(e.registers.gpr[Gpr.SP]);
      this.moved = 0;
    }
    return { segment: Seg.SS, base: this.anchor, displacement: this.moved + offset };
  }
}
