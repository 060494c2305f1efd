import type { Block } from "../block.ts";
import { READS, writesD } from "../ir/draft.ts";
import { Field, Kind, OP_SIZE } from "../ir/micro-op.ts";
import { OPERATIONS, type Operation } from "../ir/operations.ts";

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

  constructor(
    words: Int32Array,
    readonly address: number,
  ) {
    const head = words[address >> 2];
    this.operation = OPERATIONS[head & 0xffff];
    this.kind = this.operation.kind;
    this.instruction = (head >> (8 * Field.Instruction)) & 0xff;
    this.flags = head >>> (8 * Field.Flags);
    this.d = words[(address + Field.D) >> 2];
    this.a = words[(address + Field.A) >> 2];
    this.b = words[(address + Field.B) >> 2];
    this.c = words[(address + Field.C) >> 2];
  }

  /** The register or temporary that it writes, or 0. */
  get target(): number {
    return writesD(this.kind) ? this.d : 0;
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

export function readMicroOps(words: Int32Array, block: Block): MicroOp[] {
  const ops: MicroOp[] = [];
  for (let address = block.address + OP_SIZE; address < block.end; address += OP_SIZE) {
    ops.push(new MicroOp(words, address));
  }
  return ops;
}
