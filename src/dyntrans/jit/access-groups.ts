/** Finds the loads and stores that can share a TLB check, because their addresses differ by small constants. */
import { AccessFlag, Kind } from "../ir/micro-op.ts";
import { family } from "../ir/operations.ts";
import { windowOf } from "../windows.ts";
import type { ControlFlow, Loop } from "./control-flow.ts";
import type { MicroOp } from "./micro-ops.ts";
import type { Node } from "./plan.ts";
import type { RegionFunction } from "./region-function.ts";

/** The wider a group, the likelier it is to straddle two pages, and so to fail its check. */
const MAX_SPAN = 128;
const [ADD, SUB, MOVE] = ["add", "sub", "move"].map(family);

/** Some value that is not known until run time, plus a constant. */
interface Pointer {
  readonly base: object;
  readonly offset: number;
}

/** Accesses near one base, such as a stack frame's. The first of them makes the check, and runs before any other. */
export class AccessGroup {
  readonly members: MicroOp[] = [];
  /** The offsets from the base of its first byte, and of the byte after its last. */
  start: number;
  end: number;
  /** What the address of `start` must be a multiple of. */
  alignment = 1;
  /** A page that may be written may be read too. */
  writes = false;
  /** The local that holds the host address of `start`, once the first access has been written. */
  host = -1;
  /** The window that its first access has kept to, or -1. */
  readonly window: number;

  constructor(
    readonly base: object,
    readonly node: Node,
    first: MicroOp,
    offset: number,
  ) {
    this.window = windowOf(first.flags);
    this.start = this.end = offset;
    this.join(first, offset, true);
  }

  /** @param certain Whether the access is sure to follow the first, so that the first may as well test for writing. */
  join(op: MicroOp, offset: number, certain: boolean): boolean {
    const { size } = op.operation.width;
    const own = op.flags & AccessFlag.Aligned ? size : 1;
    const writes = (op.flags & AccessFlag.Modify) !== 0;
    const start = Math.min(this.start, offset);
    const end = Math.max(this.end, offset + size);
    const allowed = op.c === (this.members[0] ?? op).c && (this.writes || !writes || certain);
    const aligned = (offset - start) % own === 0 && (this.start - start) % this.alignment === 0;
    if (!allowed || !aligned || end - start > MAX_SPAN) return false;
    this.start = start;
    this.end = end;
    this.alignment = Math.max(this.alignment, own);
    this.writes ||= writes;
    this.members.push(op);
    op.group = this;
    op.groupOffset = offset;
    return true;
  }
}

/** What is known at one point of a region. Only a helper or a call can change the soft TLB while a region runs. */
interface Knowledge {
  readonly pointers: Map<number, Pointer>;
  checked: AccessGroup[];
}

/** Gives each load and store of a region its group, which may hold only itself. */
export function groupAccesses(out: RegionFunction, flow: ControlFlow): void {
  const arriving = new Map<Node, Knowledge>();
  for (const node of flow.order) {
    const known = arriving.get(node) ?? nothing();
    const loop = flow.loops.get(node);
    if (loop) forgetWhatChanges(out, loop, known);
    groupBlock(out, node, known, (exit) => {
      for (const edge of node.edges) {
        if (edge.exit !== exit.address || edge.to.outside || flow.goesBack(node, edge.to)) continue;
        arriving.set(edge.to, edge.afterCall ? nothing() : common(known, arriving.get(edge.to) ?? known));
      }
    });
  }
}

function groupBlock(out: RegionFunction, node: Node, known: Knowledge, exit: (op: MicroOp) => void): void {
  const { pointers } = known;
  const { addressType, constants } = out.addresses;
  pointers.set(out.addresses.pc, { base: out, offset: node.delta });
  const pointerIn = (slot: number): Pointer => {
    if (!pointers.has(slot)) pointers.set(slot, { base: {}, offset: 0 });
    return pointers.get(slot) as Pointer;
  };
  const resultOf = ({ operation, a, b }: MicroOp): Pointer | undefined => {
    if (a >= constants) return undefined;
    if (operation === MOVE[addressType]) return pointerIn(a);
    const sign = operation === ADD[addressType] ? 1 : operation === SUB[addressType] ? -1 : 0;
    const step = sign !== 0 && b >= constants ? out.smallConstant(node, b) : undefined;
    return step === undefined ? undefined : { base: pointerIn(a).base, offset: pointerIn(a).offset + sign * step };
  };

  /** Where each open conditional ends, and what had been checked before it. */
  const conditionals: { end: number; checked: AccessGroup[] }[] = [];
  for (const op of out.opsOf(node)) {
    while (conditionals.at(-1)?.end === op.address) {
      const before = conditionals.pop()?.checked as AccessGroup[];
      known.checked = known.checked.filter((group) => before.includes(group));
    }
    if (op.omitted) continue;
    if (op.isConditional) conditionals.push({ end: op.d, checked: known.checked });
    else if (op.isExit) exit(op);
    else if (op.kind === Kind.Helper) forgetAll(known);
    else if (op.kind === Kind.Load || op.kind === Kind.Store) {
      const { base, offset } = op.a < constants ? pointerIn(op.a) : { base: {}, offset: 0 };
      const sociable = !(op.flags & (AccessFlag.Alone | AccessFlag.BesideCode));
      const joins = (group: AccessGroup): boolean =>
        group.base === base && group.join(op, offset + op.b, group.node === node && conditionals.length === 0);
      if (!sociable || !known.checked.some(joins)) {
        const group = new AccessGroup(base, node, op, offset + op.b);
        if (sociable) known.checked = [...known.checked, group];
      }
    }
    if (!op.target) continue;
    const result = conditionals.length === 0 && resultOf(op);
    if (result) pointers.set(op.target, result);
    else pointers.delete(op.target);
  }
}

function nothing(): Knowledge {
  return { pointers: new Map(), checked: [] };
}

function forgetAll(known: Knowledge): void {
  known.pointers.clear();
  known.checked = [];
}

function forgetWhatChanges(out: RegionFunction, { members, makesCalls }: Loop, known: Knowledge): void {
  if (makesCalls) forgetAll(known);
  for (const node of members) {
    for (const op of out.opsOf(node)) {
      if (op.kind === Kind.Helper && !op.omitted) forgetAll(known);
      known.pointers.delete(op.target);
    }
  }
}

/** What holds on both of two paths. Pointers that no checked group is near are not worth carrying. */
function common(a: Knowledge, b: Knowledge): Knowledge {
  const checked = a.checked.filter((group) => b.checked.includes(group));
  const pointers = new Map<number, Pointer>();
  for (const [slot, pointer] of a.pointers) {
    const other = b.pointers.get(slot);
    const agree = other?.base === pointer.base && other.offset === pointer.offset;
    if (agree && checked.some(({ base }) => base === pointer.base)) pointers.set(slot, pointer);
  }
  const bases = [...pointers.values()].map(({ base }) => base);
  return { pointers, checked: checked.filter(({ base }) => bases.includes(base)) };
}
