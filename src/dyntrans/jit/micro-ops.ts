import type { Addresses } from "../addresses.ts";
import { READS, writesD } from "../ir/draft.ts";
import { Field, Kind, OP_SIZE } from "../ir/micro-op.ts";
import { OPERATIONS, type Operation } from "../ir/operations.ts";
import { SHARED_CONSTANT_BYTES } from "../layout.ts";
import type { AccessGroup } from "./access-groups.ts";
import type { Node } from "./plan.ts";

/** A `rarely` is compiled once its body has run in more than one of this many runs of its block. */
const RARE = 64;

/** A micro-op read back from the cache, with the profile it had at that moment. */
export class MicroOp {
  readonly operation: Operation;
  readonly kind: Kind;
  readonly instruction: number;
  readonly flags: number;
  readonly d: number;
  readonly a: number;
  readonly b: number;
  readonly c: number;
  /** The register or temporary that it writes, or 0. */
  readonly target: number;
  /** Whether it is in the body of a `Rarely` that is left to the interpreter, and whether it is that `Rarely`. */
  omitted = false;
  handsOver = false;
  /** For a load or a store: its group, and its offset from the group's base. */
  group: AccessGroup | undefined = undefined;
  groupOffset = 0;

  /** @param shift Where `words` is a copy: how many words later the micro-op is in it. */
  constructor(
    words: Int32Array,
    readonly address: number,
    shift = 0,
  ) {
    const at = (address >> 2) + shift;
    this.operation = OPERATIONS[words[at] & 0xffff];
    this.kind = this.operation.kind;
    this.instruction = (words[at] >> (8 * Field.Instruction)) & 0xff;
    this.flags = words[at] >>> (8 * Field.Flags);
    this.d = words[at + Field.D / 4];
    this.a = words[at + Field.A / 4];
    this.b = words[at + Field.B / 4];
    this.c = words[at + Field.C / 4];
    this.target = writesD(this.kind) ? this.d : 0;
  }

  get isExit(): boolean {
    return this.kind === Kind.Jump || this.kind === Kind.JumpTo;
  }

  get isConditional(): boolean {
    return this.kind === Kind.If || this.kind === Kind.Rarely;
  }

  eachOperand(visit: (slot: number) => void): void {
    const reads = READS[this.operation.opcode];
    if (reads & 1) visit(this.d);
    if (reads & 2) visit(this.a);
    if (reads & 4) visit(this.b);
    if (reads & 8) visit(this.c);
  }
}

/** Where a constant is in the batch's `words`. */
export function constantIndex({ constants }: Addresses, slot: number, poolShift: number): number {
  return slot < constants + SHARED_CONSTANT_BYTES ? (slot - constants) >> 2 : (slot >> 2) + poolShift;
}

export function readMicroOps(words: Int32Array, node: Node): MicroOp[] {
  const ops: MicroOp[] = [];
  for (let address = node.address + OP_SIZE, omitUntil = 0; address < node.end; address += OP_SIZE) {
    const op = new MicroOp(words, address, node.codeShift);
    op.omitted = address < omitUntil;
    op.handsOver = !op.omitted && op.kind === Kind.Rarely && op.c * RARE <= node.runs;
    if (op.handsOver) omitUntil = op.d;
    ops.push(op);
  }
  return ops;
}
