/**
 * How translated code lies in memory. A micro-op is five words: a head, and the fields D, A, B and C.
 * An operand is the host address of a register, a temporary or a constant, so all three are read alike.
 */

export const OP_SIZE = 20;

/** Byte offsets in a micro-op. */
export enum Field {
  Opcode = 0,
  /** Which instruction of its block it belongs to, from 0. */
  Instruction = 2,
  Flags = 3,
  D = 4,
  A = 8,
  B = 12,
  C = 16,
}

/** What the fields of a micro-op mean. */
export enum Kind {
  /** D = f(A, B, C). */
  Pure,
  /** D = guest memory at A plus the number B, through the TLB at C. */
  Load,
  /** Guest memory at A plus the number B = D, through the TLB at C. */
  Store,
  /** D = host memory at A plus the number B. */
  Peek,
  /** Host memory at A plus the number B = D. */
  Poke,
  /** Fills or copies C bytes of host memory at A, with B or from B. */
  Bulk,
  /** Unless A and B compare as the operation says, skips to the micro-op at D. */
  If,
  /** Unless A is set, skips to the micro-op at D. C counts the times it did not skip. */
  Rarely,
  /** Calls helper number A. */
  Helper,
  /** Leaves for the block's address plus the number A. D, A and B are its one `Way`. */
  Jump,
  /** Leaves for the address in A. Its `Way`s are at B, and D is one less than their number. */
  JumpTo,
  /** Drops the block unless its address plus the number A is in host page B. */
  CheckPage,
  /** Begins a block; see `Header`. */
  Enter,
  /** Looks up the block at the program counter. */
  Dispatch,
  /** Returns from the interpreter. */
  Halt,
  /** Ends the body of the `If` or `Rarely` at D. It exists only until the block is laid out. */
  EndIf,
}

export enum AccessFlag {
  /** A misaligned address is a fault. */
  Aligned = 1,
  /** A load that needs the right to write, because a store to the same place follows. */
  Modify = 2,
  /** Profile: the store has gone to a page that also holds code. */
  BesideCode = 4,
  /** Profile: the access is not to share its TLB check with its neighbours. */
  Alone = 8,
  /** Profile: where the access has gone. The bits from `InWindow` up are one for each window. */
  OutsideWindows = 16,
  InWindow = 32,
}

/** A hint for the compiled tier. A call's C is where it returns to, relative to the block. */
export enum JumpKind {
  Plain,
  Call,
  Return,
  /** A computed jump that always goes to the same place. */
  Fixed,
}

export enum HelperFlag {
  /** It touches no register, and cannot end the instruction. */
  Pure = 1,
  /** It always ends the instruction. */
  Leaves = 2,
}

/** The profile of one destination of a jump. */
export enum Way {
  Count = 0,
  /** The destination's virtual address, less that of the jump's block. */
  Delta = 4,
  /** Where it led last time, which spares the interpreter a search if that is still the right block. */
  Block = 8,
  Size = 12,
}

export const MAX_WAYS = 64;
export const WAY_HASH = { factor: 0x9e37_79b1 | 0, shift: 32 - Math.log2(MAX_WAYS) };

/** Which of the ways of an indirect jump counts the destination at this distance from its block. */
export function wayOf(delta: number): number {
  return Math.imul(delta, WAY_HASH.factor) >>> WAY_HASH.shift;
}

/** A block starts with an `Enter` micro-op, whose other fields, and the two words before it, are these. */
export enum Header {
  /** The host address of its `Fact`s. */
  Facts = -8,
  /** The next block in the same hash bucket. */
  Next = -4,
  /** A byte: how many instructions the block has. */
  Length = 2,
  /** Counts down to the next time the compiler looks at the block. */
  Heat = 4,
  /** The host address of the guest's first byte, or 0 once the block is dropped. */
  Key = 8,
  Mode = 12,
  /** The table index of the region that starts here, or 0. */
  Region = 16,
}
