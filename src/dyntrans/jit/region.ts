/** Chooses the blocks of a region from the interpreter's profile. */
import { PAGE_MASK, PAGE_SIZE } from "../../core/memory.ts";
import type { Block } from "../block.ts";
import type { TranslationCache } from "../cache.ts";
import { SPACE_MASK } from "../guest.ts";
import { Field, Header, JumpKind, Kind, Way } from "../ir/micro-op.ts";
import type { Layout } from "../layout.ts";
import { FETCH_ENTRIES } from "../soft-tlb.ts";
import { type MicroOp, readMicroOps } from "./micro-ops.ts";

const env = (name: string, fallback: number): number => Number(process.env[name] ?? fallback);
const MAX_MICRO_OPS = env("GX_OPS", 600);
const MAX_CALL_DEPTH = env("GX_DEPTH", 3);
/** A block joins a region if it is expected to run at least this often for each run of the first block. */
const MIN_WEIGHT = env("GX_MINW", 0.01);
/** Code that has a region of its own is less worth a second copy. */
const COMPILED_DISCOUNT = env("GX_DISC", 0.2);
/** A way out of a loop is seldom taken, but says nothing against what follows the loop. */
const WARM_WAY = env("GX_WARM", 0.25);
const WARM_COUNT = env("GX_WARMC", 8);

/** A call that has been followed into its callee. */
interface Frame {
  readonly caller: Frame | undefined;
  readonly depth: number;
  readonly callee: Block;
  readonly returnDelta: number;
  readonly returnBlock: Block | undefined;
}

export interface Edge {
  readonly exit: MicroOp;
  readonly to: Node;
}

/** A block at one place in a region. A function that is called from two places appears twice. */
export class Node {
  edges: Edge[] = [];
  /** How often the interpreter has run the block. */
  runs = 0;
  readonly changesMode: boolean;
  /** The address of its virtual page, less that of the first block. */
  readonly page: number;

  constructor(
    readonly block: Block,
    readonly ops: readonly MicroOp[],
    /** Its virtual address, less that of the region's first block. */
    readonly delta: number,
    readonly frame: Frame | undefined,
    layout: Layout,
  ) {
    this.changesMode = ops.some((op) => op.target === layout.mode.address);
    this.page = (delta - (block.key & PAGE_MASK)) | 0;
  }

  /** Whether running this block proves that `other`'s page is mapped where the region expects it. */
  sharesMapping(other: Node): boolean {
    const sameSpace = ((this.block.mode ^ other.block.mode) & SPACE_MASK) === 0;
    return sameSpace && this.page === other.page && ((this.block.key ^ other.block.key) & ~PAGE_MASK) === 0;
  }
}

interface Candidate {
  readonly from: Node;
  readonly exit: MicroOp;
  readonly block: Block;
  readonly delta: number;
  readonly frame: Frame | undefined;
  readonly weight: number;
}

/** Grows a region from `root`, likeliest block first. The first node is the root's. */
export function formRegion(root: Block, cache: TranslationCache, layout: Layout): Node[] {
  const { words } = layout.memory;
  const nodes: Node[] = [];
  const candidates: Candidate[] = [];
  let size = 0;

  const add = (block: Block, delta: number, frame: Frame | undefined, weight: number): Node => {
    const node = new Node(block, readMicroOps(words, block), delta, frame, layout);
    nodes.push(node);
    size += node.ops.length;
    const exits = node.ops.filter((op) => op.isExit);
    const ways = exits.flatMap((exit) => waysOf(exit, words));
    node.runs = ways.reduce((sum, { count }) => sum + count, 0);

    for (const exit of exits) {
      if (exit.flags === JumpKind.Return && frame?.returnBlock) {
        propose({ from: node, exit, block: frame.returnBlock, delta: frame.returnDelta, frame: frame.caller, weight });
      }
    }
    for (const way of ways) {
      const target = cache.at(way.block);
      if (!target || way.exit.flags === JumpKind.Return) continue;
      let inner = frame;
      if (way.exit.flags === JumpKind.Call) {
        if ((frame?.depth ?? 0) === MAX_CALL_DEPTH || isActive(target, frame)) continue;
        const inSamePage = (block.key & PAGE_MASK) + way.exit.c < PAGE_SIZE;
        const returnBlock = inSamePage ? cache.find(block.key + way.exit.c, block.mode) : undefined;
        const depth = (frame?.depth ?? 0) + 1;
        inner = { caller: frame, depth, callee: target, returnDelta: (delta + way.exit.c) | 0, returnBlock };
      }
      const share = Math.max(way.count / node.runs, way.count >= WARM_COUNT ? WARM_WAY : 0);
      const discount = words[(target.address + Header.Region) >> 2] && target !== root ? COMPILED_DISCOUNT : 1;
      const next = (delta + way.delta) | 0;
      propose({
        from: node,
        exit: way.exit,
        block: target,
        delta: next,
        frame: inner,
        weight: weight * share * discount,
      });
    }
    return node;
  };

  /** A profile can be stale, so it is believed only as far as it agrees with the code. */
  const propose = (candidate: Candidate): void => {
    const { from, block, delta } = candidate;
    const offsetFits = ((root.key + delta - block.key) & PAGE_MASK) === 0;
    if (offsetFits && (from.changesMode || block.mode === from.block.mode)) candidates.push(candidate);
  };

  /** Two pages that share a fetch TLB entry could evict each other in one tier and not in the other. */
  const collides = ({ block, delta }: Candidate): boolean => {
    const page = delta - (block.key & PAGE_MASK);
    return nodes.some((node) => node.page !== page && (node.page - page) % (FETCH_ENTRIES * PAGE_SIZE) === 0);
  };

  add(root, 0, undefined, 1);
  while (candidates.length > 0) {
    let best = 0;
    for (let i = 1; i < candidates.length; i++) if (candidates[i].weight >= candidates[best].weight) best = i;
    const [candidate] = candidates.splice(best, 1);
    const { from, exit, block, delta, frame, weight } = candidate;
    let to = nodes.find((node) => node.block === block && node.delta === delta && node.frame === frame);
    if (!to && size < MAX_MICRO_OPS && weight >= MIN_WEIGHT && !collides(candidate))
      to = add(block, delta, frame, weight);
    if (to) from.edges.push({ exit, to });
  }
  return nodes;
}

function isActive(callee: Block, frame: Frame | undefined): boolean {
  return frame !== undefined && (frame.callee === callee || isActive(callee, frame.caller));
}

/** The destinations that a jump has been seen to take. */
export function waysOf(
  exit: MicroOp,
  words: Int32Array,
): { exit: MicroOp; count: number; delta: number; block: number }[] {
  const [first, last] = exit.kind === Kind.Jump ? [exit.address + Field.D, 0] : [exit.b, exit.d];
  const ways = [];
  for (let at = first; at <= first + last * Way.Size; at += Way.Size) {
    const count = words[(at + Way.Count) >> 2];
    if (count > 0) ways.push({ exit, count, delta: words[(at + Way.Delta) >> 2], block: words[(at + Way.Block) >> 2] });
  }
  return ways;
}
