import { Kind } from "../ir/micro-op.ts";
import type { MicroOp } from "./micro-ops.ts";

/** Each handover that a register stays unstored across has to store it itself, which makes the region larger. */
const MAX_HANDOVERS = 2;

/**
 * The registers that need not be stored before a block, because it soon writes them again: flags, above all.
 * With one way in, the block inherits the duty to store them if it hands over first. With more, it cannot.
 */
export function overwrittenSoon(ops: readonly MicroOp[], oneWayIn: boolean): Set<number> {
  const overwritten = new Set<number>();
  const read = new Set<number>();
  let handovers = oneWayIn ? MAX_HANDOVERS : 0;
  for (const op of ops) {
    if (op.omitted) continue;
    const mayHandOver = op.handsOver || op.kind === Kind.CheckPage || op.group?.members[0] === op;
    if (mayHandOver ? --handovers < 0 : op.isConditional || op.isExit || op.kind === Kind.Helper) break;
    if (!oneWayIn) op.eachOperand((slot) => read.add(slot));
    if (op.target && !read.has(op.target)) overwritten.add(op.target);
  }
  return overwritten;
}
