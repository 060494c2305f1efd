import { type I64, JumpKind } from "../../../dyntrans/index.ts";
import { Vector } from "../architecture.ts";
import { Mode } from "../mode.ts";
import type { Emitter } from "./emitter.ts";
import { type Int, resized, unsigned, zeroExtended } from "./integers.ts";

/** Near jumps. The engine's program counter is a linear address, so outside flat code they go by the base of CS. */
export class BranchEmitter {
  constructor(private readonly e: Emitter) {}

  /** Whether an offset in CS, at the operand size, is the linear address itself and cannot be out of bounds. */
  get isFlat(): boolean {
    return (this.e.mode & Mode.FlatCode) !== 0 && this.e.size > 2;
  }

  /** The offset in CS of the next instruction, at the operand size. */
  nextIp(): Int {
    const { e } = this;
    const pc = e.nextPc();
    return resized(e.mode & Mode.FlatCode ? pc : pc.sub(e.ir.get(e.registers.cs.base)), e.size);
  }

  /** Checks an offset of the operand size against the limit of CS, and gives its linear address. */
  target(ip: Int): I64 {
    const { e } = this;
    const offset = unsigned(e.ir, ip, e.size);
    if (e.mode & Mode.FlatCode) return zeroExtended(offset);
    e.faultIf(offset.gtU(e.ir.get(e.registers.cs.limit)), Vector.GP);
    return zeroExtended(offset).add(e.ir.get(e.registers.cs.base));
  }

  /** Jumps by the instruction's immediate. */
  relative(kind = JumpKind.Plain): void {
    const { e } = this;
    const { ir } = e;
    if (!this.isFlat) {
      const ip = this.nextIp().add(e.fields.immediate);
      const beyondLimit = ip.gtU(ir.get(e.registers.cs.limit));
      ir.rarely(e.size === 2 ? beyondLimit.or(ip.gtU(0xffff)) : beyondLimit, () => ir.jumpTo(this.target(ip), kind));
    }
    ir.jump(e.length + e.fields.immediate, kind);
  }

  /** Raises #GP unless the whole instruction is within the limit of CS. */
  checkFetch(): void {
    const { e } = this;
    const { ir } = e;
    const { base, limit } = e.registers.cs;
    e.faultIf(
      ir
        .pc(e.length - 1)
        .low()
        .sub(ir.get(base).low())
        .gtU(ir.get(limit)),
      Vector.GP,
    );
  }
}
