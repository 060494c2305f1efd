import { PAGE_MASK, PAGE_SIZE } from "../../core/memory.ts";
import type { Block } from "../block.ts";
import type { TranslationCache } from "../cache.ts";
import { eachWay, KINDS, writesD } from "../ir/draft.ts";
import { Field, JumpKind, Kind, OP_SIZE, Way } from "../ir/micro-op.ts";
import type { Layout } from "../layout.ts";
import { FETCH_SHAPE } from "../soft-tlb.ts";
import { MicroOp } from "./micro-ops.ts";
import type { Node } from "./plan.ts";

/** How far a region may grow. */
export interface Reach {
  readonly microOps: number;
  readonly callDepth: number;
  /** A block joins if it is expected to run at least this often for each run of the first block. */
  readonly minWeight: number;
  /** What having a region of its own does to that weight, since a second copy is then worth less. */
  readonly compiledDiscount: number;
  /** The least share that a warm jump is given. A way out of a loop is rare, but what follows it need not be. */
  readonly warmShare: number;
}

/** For code that has just become hot. Most of it never runs long enough to repay a large region. */
export const NEAR: Reach = {
  microOps: 300,
  callDepth: 0,
  minWeight: 0.05,
  compiledDiscount: 0,
  warmShare: 0,
};

/** For code where the guest spends its time. */
export const FAR: Reach = {
  microOps: 600,
  callDepth: 3,
  minWeight: 0.01,
  compiledDiscount: 0.7,
  warmShare: 0.25,
};

/** A jump taken fewer times than this is left to the interpreter, which counts it, and may ask for a new region. */
const WARM_COUNT = 8;

/** A call that has been followed into its callee. */
interface Frame {
  readonly caller: Frame | undefined;
  readonly depth: number;
  readonly callee: Block;
  readonly returnTo: Place | undefined;
}

interface Place {
  readonly block: Block;
  readonly delta: number;
  readonly frame: Frame | undefined;
}

/** An edge that has yet to be decided on. A weight of 0 keeps its destination outside the region. */
interface Candidate extends Place {
  readonly from: Node;
  readonly exit: number;
  readonly weight: number;
  readonly afterCall: boolean;
}

/** Chooses the blocks of one region from the interpreter's profile, likeliest first. */
export class Planner {
  /** What is in the region. The first is the root. */
  readonly members: (Place & { readonly node: Node })[] = [];
  private readonly candidates: Candidate[] = [];
  private readonly words: Int32Array;
  private size = 0;

  constructor(
    private readonly root: Block,
    private readonly reach: Reach,
    private readonly cache: TranslationCache,
    private readonly layout: Layout,
  ) {
    this.words = layout.memory.words;
    const { candidates } = this;
    this.include({ block: root, delta: 0, frame: undefined }, 1);
    while (candidates.length > 0) {
      let best = 0;
      for (let i = 1; i < candidates.length; i++) if (candidates[i].weight >= candidates[best].weight) best = i;
      const [candidate] = candidates.splice(best, 1);
      const to = this.nodeFor(candidate);
      if (to) candidate.from.edges.push({ exit: candidate.exit, to, afterCall: candidate.afterCall });
    }
    for (const { node } of this.members) this.dropNeedlessReturns(node);
  }

  private nodeFor(candidate: Candidate): Node | undefined {
    const { block, delta, frame, weight } = candidate;
    const page = delta - (block.key & PAGE_MASK);
    let collides = false;
    for (const member of this.members) {
      if (member.block === block && member.delta === delta && member.frame === frame) return member.node;
      // Two pages that share a fetch TLB entry could evict each other in one tier and not in the other.
      collides ||= member.node.page !== page && (member.node.page - page) % (FETCH_SHAPE.entries * PAGE_SIZE) === 0;
    }
    if (this.size < this.reach.microOps && weight >= this.reach.minWeight && !collides)
      return this.include(candidate, weight);
    return candidate.from.warmExits.includes(candidate.exit) ? newNode(candidate) : undefined;
  }

  private include({ block, delta, frame }: Place, weight: number): Node {
    const { words } = this;
    const node = newNode({ block, delta, frame });
    node.outside = false;
    this.members.push({ block, delta, frame, node });
    const exits: MicroOp[] = [];
    for (let op = block.address + OP_SIZE; op < block.end; op += OP_SIZE) {
      const kind: Kind = KINDS[words[op >> 2] & 0xffff];
      if (kind === Kind.Jump || kind === Kind.JumpTo) exits.push(new MicroOp(words, op));
      else if (writesD(kind) && words[(op + Field.D) >> 2] === this.layout.mode.address) node.changesMode = true;
      this.size++;
    }
    for (const exit of exits) {
      let taken = 0;
      eachWay(words, exit.address, (way) => {
        taken += words[(way + Way.Count) >> 2];
      });
      if (taken >= WARM_COUNT) node.warmExits.push(exit.address);
      node.runs += taken;
    }
    for (const exit of exits) this.follow(node, block, frame, exit, weight);
    return node;
  }

  private follow(from: Node, source: Block, frame: Frame | undefined, exit: MicroOp, weight: number): void {
    const { words, reach } = this;
    const edge = { from, exit: exit.address, afterCall: false };
    if (exit.flags === JumpKind.Return) {
      if (frame?.returnTo) this.propose({ ...edge, ...frame.returnTo, weight });
      return;
    }
    const returnTo = exit.flags === JumpKind.Call ? this.placeAfter(from, source, exit, frame) : undefined;
    let taken = 0;
    eachWay(words, exit.address, (way) => {
      const count = words[(way + Way.Count) >> 2];
      const block = count > 0 && this.cache.at(words[(way + Way.Block) >> 2]);
      if (!block) return;
      taken += count;
      const delta = (from.delta + words[(way + Way.Delta) >> 2]) | 0;
      const onward = weight * this.share(count, from, block);
      if (exit.flags !== JumpKind.Call) {
        this.propose({ ...edge, block, delta, frame, weight: onward });
        return;
      }
      const inner = { caller: frame, depth: (frame?.depth ?? 0) + 1, callee: block, returnTo };
      const mayJoin = inner.depth <= reach.callDepth && !isActive(block, frame);
      this.propose({ ...edge, block, delta, frame: inner, weight: mayJoin ? onward : 0 });
    });
    if (!returnTo || taken === 0) return;
    this.propose({ ...edge, ...returnTo, weight: weight * this.share(taken, from, returnTo.block), afterCall: true });
  }

  /** How much of a block's weight goes to another, which it has led to `count` times. */
  private share(count: number, from: Node, to: Block): number {
    const { reach } = this;
    const share = Math.max(count / from.runs, count >= WARM_COUNT ? reach.warmShare : 0);
    return to.compiled && to !== this.root ? share * reach.compiledDiscount : share;
  }

  /** Where a call returns to, if it ever has and that is in the same page. */
  private placeAfter(from: Node, source: Block, call: MicroOp, frame: Frame | undefined): Place | undefined {
    const inSamePage = (source.key & PAGE_MASK) + call.c < PAGE_SIZE;
    const block = inSamePage ? this.cache.find(source.key + call.c, source.mode) : undefined;
    return block && { block, delta: (from.delta + call.c) | 0, frame };
  }

  /** A profile can be stale, so it is believed only as far as it agrees with the code. */
  private propose(candidate: Candidate): void {
    const { from, block, delta } = candidate;
    const offsetFits = ((this.root.key + delta - block.key) & PAGE_MASK) === 0;
    if (offsetFits && (from.changesMode || block.mode === from.mode)) this.candidates.push(candidate);
  }

  /** A direct call whose callee has joined the region never leaves it. */
  private dropNeedlessReturns({ edges }: Node): void {
    const isDirect = (exit: number): boolean => KINDS[this.words[exit >> 2] & 0xffff] === Kind.Jump;
    for (let i = edges.length - 1; i >= 0; i--) {
      const { exit, afterCall } = edges[i];
      if (!afterCall || !isDirect(exit)) continue;
      if (edges.some((edge) => edge.exit === exit && !edge.afterCall && !edge.to.outside)) edges.splice(i, 1);
    }
  }
}

function newNode({ block, delta }: Place): Node {
  const { address, end, key, mode, instructions } = block;
  const page = (delta - (key & PAGE_MASK)) | 0;
  return {
    address,
    end,
    key,
    mode,
    instructions,
    delta,
    page,
    outside: true,
    codeShift: 0,
    poolShift: 0,
    runs: 0,
    changesMode: false,
    warmExits: [],
    edges: [],
  };
}

function isActive(callee: Block, frame: Frame | undefined): boolean {
  return frame !== undefined && (frame.callee === callee || isActive(callee, frame.caller));
}
