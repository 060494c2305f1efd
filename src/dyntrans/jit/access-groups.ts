import { AccessFlag, Kind } from "../ir/micro-op.ts";
import type { MicroOp } from "./micro-ops.ts";

/** The wider a group, the likelier it is to straddle two pages, and so to fail its check. */
const MAX_SPAN = 256;

/** Loads or stores at small offsets from one base, such as a stack frame's, that share one TLB check. */
export class AccessGroup {
  /** The offsets of its first byte, and of the byte after its last. */
  start: number;
  end: number;
  /** What `start` plus the base must be a multiple of. */
  alignment: number;
  size = 1;
  /** The local that holds the host address of `start`, once the first access has been written. */
  host = -1;

  constructor(readonly first: MicroOp) {
    this.start = first.b;
    this.end = first.b + first.operation.width.size;
    this.alignment = alignmentOf(first);
  }

  join(op: MicroOp): boolean {
    const { first } = this;
    const start = Math.min(this.start, op.b);
    const end = Math.max(this.end, op.b + op.operation.width.size);
    const alignment = Math.max(this.alignment, alignmentOf(op));
    // A page that may be written may be read, but not the other way round.
    const allowed = op.c === first.c && (first.flags & AccessFlag.Modify || !(op.flags & AccessFlag.Modify));
    const aligned = (op.b - start) % alignmentOf(op) === 0 && (this.start - start) % this.alignment === 0;
    if (!allowed || !aligned || end - start > MAX_SPAN) return false;
    this.start = start;
    this.end = end;
    this.alignment = alignment;
    this.size++;
    return true;
  }
}

function alignmentOf(op: MicroOp): number {
  return op.flags & AccessFlag.Aligned ? op.operation.width.size : 1;
}

/** Gives each load and store of a block its group, which may hold only itself. */
export function groupAccesses(ops: readonly MicroOp[]): Map<MicroOp, AccessGroup> {
  const groups = new Map<MicroOp, AccessGroup>();
  /** Each is open until its base changes, or the conditional that its first access is in ends. */
  let open: { group: AccessGroup; until: number }[] = [];
  const conditionals: number[] = [];
  for (const op of ops) {
    while (conditionals.at(-1) === op.address) conditionals.pop();
    if (op.isConditional) conditionals.push(op.d);
    if (open.length > 0) open = open.filter(({ until }) => op.address < until && op.kind !== Kind.Helper);
    if (op.kind === Kind.Load || op.kind === Kind.Store) {
      const sociable = !(op.flags & (AccessFlag.Alone | AccessFlag.BesideCode));
      let group = sociable ? open.find(({ group }) => group.first.a === op.a && group.join(op))?.group : undefined;
      if (!group) {
        group = new AccessGroup(op);
        if (sociable) open.push({ group, until: conditionals.at(-1) ?? Infinity });
      }
      groups.set(op, group);
    }
    if (open.length > 0) open = open.filter(({ group }) => group.first.a !== op.target);
  }
  return groups;
}
