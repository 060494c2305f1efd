import { PAGE_MASK, PAGE_SIZE } from "../../core/memory.ts";
import type { Block } from "../block.ts";
import type { TranslationCache } from "../cache.ts";
import { endOfWays, firstWay, KINDS, writesD } from "../ir/draft.ts";
import { Field, JumpKind, Kind, OP_SIZE, Way } from "../ir/micro-op.ts";
import type { Layout } from "../layout.ts";
import { FETCH_SHAPE } from "../soft-tlb.ts";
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

interface Member extends Place {
  readonly node: Node;
}

/** An edge that has yet to be decided on. A weight of 0 keeps its destination outside the region. */
interface Candidate {
  readonly from: Node;
  readonly exit: number;
  readonly to: Place;
  readonly weight: number;
  readonly afterCall: boolean;
}

/** Chooses the blocks of one region from the interpreter's profile, likeliest first. */
export class Planner {
  /** What is in the region. The first is the root. */
  readonly members: Member[] = [];
  private readonly copies = new Map<Block, Member[]>();
  private readonly pages: number[] = [];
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
    this.include({ block: root, delta: 0, frame: undefined }, 1);
    while (this.candidates.length > 0) {
      const candidate = this.takeLikeliest();
      const to = this.nodeFor(candidate);
      if (to) candidate.from.edges.push({ exit: candidate.exit, to, afterCall: candidate.afterCall });
    }
    for (const { node } of this.members) this.dropNeedlessReturns(node);
  }

  private takeLikeliest(): Candidate {
    const { candidates } = this;
    let best = 0;
    for (let i = 1; i < candidates.length; i++) if (candidates[i].weight >= candidates[best].weight) best = i;
    const likeliest = candidates[best];
    candidates[best] = candidates[candidates.length - 1];
    candidates.pop();
    return likeliest;
  }

  private nodeFor({ from, exit, to, weight }: Candidate): Node | undefined {
    const known = this.copies.get(to.block)?.find(({ delta, frame }) => delta === to.delta && frame === to.frame);
    if (known) return known.node;
    if (this.size < this.reach.microOps && weight >= this.reach.minWeight && !this.collides(pageOf(to))) {
      return this.include(to, weight);
    }
    return from.warmExits.includes(exit) ? newNode(to) : undefined;
  }

  /** Two pages that share a fetch TLB entry could evict each other in one tier and not in the other. */
  private collides(page: number): boolean {
    return this.pages.some((other) => other !== page && ((other - page) & (FETCH_SHAPE.entries * PAGE_SIZE - 1)) === 0);
  }

  private include(place: Place, weight: number): Node {
    const { words } = this;
    const { block, delta, frame } = place;
    const node = newNode(place);
    const member = { block, delta, frame, node };
    node.outside = false;
    this.members.push(member);
    this.copies.set(block, this.copies.get(block)?.concat(member) ?? [member]);
    if (!this.pages.includes(node.page)) this.pages.push(node.page);

    const exits: number[] = [];
    for (let op = block.address + OP_SIZE; op < block.end; op += OP_SIZE) {
      const kind: Kind = KINDS[words[op >> 2] & 0xffff];
      if (kind === Kind.Jump || kind === Kind.JumpTo) exits.push(op);
      else if (writesD(kind) && words[(op + Field.D) >> 2] === this.layout.mode.address) node.changesMode = true;
      this.size++;
    }
    for (const exit of exits) {
      const taken = this.timesTaken(exit);
      if (taken >= WARM_COUNT) node.warmExits.push(exit);
      node.runs += taken;
    }
    for (const exit of exits) this.follow(member, exit, weight);
    return node;
  }

  private timesTaken(exit: number): number {
    const { words } = this;
    let taken = 0;
    for (let way = firstWay(words, exit); way < endOfWays(words, exit); way += Way.Size) {
      taken += words[(way + Way.Count) >> 2];
    }
    return taken;
  }

  private follow(member: Member, exit: number, weight: number): void {
    const { words } = this;
    const { node, frame } = member;
    const kind: JumpKind = words[exit >> 2] >>> (8 * Field.Flags);
    if (kind === JumpKind.Return) {
      if (frame?.returnTo) this.propose(node, exit, frame.returnTo, weight);
      return;
    }
    const returnTo = kind === JumpKind.Call ? this.placeAfter(member, words[(exit + Field.C) >> 2]) : undefined;
    for (let way = firstWay(words, exit); way < endOfWays(words, exit); way += Way.Size) {
      const count = words[(way + Way.Count) >> 2];
      const block = count > 0 && this.cache.at(words[(way + Way.Block) >> 2]);
      if (!block) continue;
      const delta = (node.delta + words[(way + Way.Delta) >> 2]) | 0;
      const onward = weight * this.share(count, node, block);
      if (kind !== JumpKind.Call) {
        this.propose(node, exit, { block, delta, frame }, onward);
        continue;
      }
      const inner = { caller: frame, depth: (frame?.depth ?? 0) + 1, callee: block, returnTo };
      const mayJoin = inner.depth <= this.reach.callDepth && !isActive(block, frame);
      this.propose(node, exit, { block, delta, frame: inner }, mayJoin ? onward : 0);
    }
    const taken = returnTo ? this.timesTaken(exit) : 0;
    if (returnTo && taken > 0)
      this.propose(node, exit, returnTo, weight * this.share(taken, node, returnTo.block), true);
  }

  /** How much of a block's weight goes to another, which it has led to `count` times. */
  private share(count: number, from: Node, to: Block): number {
    const { reach } = this;
    const share = Math.max(count / from.runs, count >= WARM_COUNT ? reach.warmShare : 0);
    return to.compiled && to !== this.root ? share * reach.compiledDiscount : share;
  }

  /** Where a call returns to, if it ever has and that is in the same page. */
  private placeAfter({ block: caller, delta, frame }: Place, offset: number): Place | undefined {
    const inSamePage = (caller.key & PAGE_MASK) + offset < PAGE_SIZE;
    const block = inSamePage ? this.cache.at(this.cache.find(caller.key + offset, caller.mode)) : undefined;
    return block && { block, delta: (delta + offset) | 0, frame };
  }

  /** A profile can be stale, so it is believed only as far as it agrees with the code. */
  private propose(from: Node, exit: number, to: Place, weight: number, afterCall = false): void {
    const offsetFits = ((this.root.key + to.delta - to.block.key) & PAGE_MASK) === 0;
    if (!offsetFits || !(from.changesMode || to.block.mode === from.mode)) return;
    this.candidates.push({ from, exit, to, weight, afterCall });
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

function pageOf({ block, delta }: Place): number {
  return (delta - (block.key & PAGE_MASK)) | 0;
}

function newNode(place: Place): Node {
  const { address, end, key, mode, instructions } = place.block;
  return {
    address,
    end,
    key,
    mode,
    instructions,
    delta: place.delta,
    page: pageOf(place),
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
