import { Field, Kind, Way } from "./micro-op.ts";
import { OPERATIONS, type Operation } from "./operations.ts";

export const MAX_DRAFT_OPS = 6144;
export const MAX_INSTRUCTIONS = 64;

/** For each opcode, which of the fields D, A, B and C (bits 0 to 3) are operands that it reads. */
export const READS = Uint8Array.from(OPERATIONS, ({ kind, params }) => {
  if (kind === Kind.Store || kind === Kind.Poke) return 0b0011;
  if (kind === Kind.Load || kind === Kind.Peek || kind === Kind.JumpTo) return 0b0010;
  return ((1 << params.length) - 1) << 1;
});

export const KINDS = Uint8Array.from(OPERATIONS, ({ kind }) => kind);

export function writesD(kind: Kind): boolean {
  return kind === Kind.Pure || kind === Kind.Load || kind === Kind.Peek;
}

/** The host address of the first `Way` of a micro-op. */
export function firstWay(words: Int32Array, op: number): number {
  return KINDS[words[op >> 2] & 0xffff] === Kind.JumpTo ? words[(op + Field.B) >> 2] : op + Field.D;
}

/** The host address after its last. Only a jump has any. */
export function endOfWays(words: Int32Array, op: number): number {
  const kind: Kind = KINDS[words[op >> 2] & 0xffff];
  const count = kind === Kind.JumpTo ? words[(op + Field.D) >> 2] + 1 : kind === Kind.Jump ? 1 : 0;
  return firstWay(words, op) + count * Way.Size;
}

/** The micro-ops of the block being translated, in their final encoding, before dead ones are removed. */
export class Draft {
  readonly words = new Int32Array(5 * MAX_DRAFT_OPS);
  readonly removed = new Uint8Array(MAX_DRAFT_OPS);
  /** For each instruction, whether it touches memory or calls a helper, after which the run may have to stop. */
  readonly mayStopAfter = new Uint8Array(MAX_INSTRUCTIONS);
  length = 0;
  instruction = -1;

  clear(): void {
    this.length = 0;
    this.instruction = -1;
  }

  /** Returns the micro-op's index. */
  push({ opcode }: Operation, flags: number, d: number, a: number, b: number, c: number): number {
    if (this.length === MAX_DRAFT_OPS) throw new Error("an instruction has too many micro-ops");
    const { words } = this;
    const at = 5 * this.length;
    words[at] = opcode | (this.instruction << 16) | (flags << 24);
    words[at + 1] = d;
    words[at + 2] = a;
    words[at + 3] = b;
    words[at + 4] = c;
    this.removed[this.length] = 0;
    return this.length++;
  }

  /** Copies what was not removed into `memory` at `address`, and returns the address after it. */
  layOut(memory: Int32Array, address: number): number {
    const { words, removed } = this;
    let to = address >> 2;
    for (let index = 0, from = 0; index < this.length; index++, from += 5) {
      if (removed[index]) continue;
      const kind = KINDS[words[from] & 0xffff];
      if (kind === Kind.EndIf) {
        memory[words[5 * words[from + 1] + 1]] = to << 2;
        continue;
      }
      for (let field = 0; field < 5; field++) memory[to + field] = words[from + field];
      // The draft's copy of an `If` remembers where its destination has to be filled in.
      if (kind === Kind.If || kind === Kind.Rarely) words[from + 1] = to + 1;
      to += 5;
    }
    return to << 2;
  }
}
