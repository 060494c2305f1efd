/** Finds the loops of a region, so that it can be written with WebAssembly's structured control flow. */
import type { Node } from "./plan.ts";

export class Loop {
  /** Its blocks, the header first, and its inner loops, in an order where every other jump goes forwards. */
  readonly items: (Node | Loop)[] = [];

  constructor(
    readonly header: Node,
    readonly members: ReadonlySet<Node>,
  ) {}

  get makesCalls(): boolean {
    return [...this.members].some(({ edges }) => edges.some(({ afterCall }) => afterCall));
  }
}

export class ControlFlow {
  /** The outermost blocks and loops, in order. */
  readonly items: (Node | Loop)[] = [];
  readonly loops = new Map<Node, Loop>();
  /** Reverse postorder. */
  readonly order: Node[] = [];
  private readonly rank = new Map<Node, number>();
  private readonly predecessors = new Map<Node, Node[]>();
  private readonly dominator = new Map<Node, Node>();
  private readonly longestRuns = new Map<Node, number>();

  constructor(root: Node) {
    this.visit(root);
    this.order.reverse();
    for (const [rank, node] of this.order.entries()) this.rank.set(node, rank);
    this.findDominators();
    this.findLoops();
    for (const node of this.order.toReversed()) {
      const onward = node.edges.map(({ to, afterCall }) =>
        afterCall || this.loops.has(to) || !this.isInner(node, to) ? 0 : this.longestRun(to),
      );
      this.longestRuns.set(node, node.instructions + Math.max(0, ...onward));
    }
  }

  /** Whether a jump stays in the region. One into the middle of a loop cannot be structured, so it does not. */
  isInner(from: Node, to: Node): boolean {
    return !to.outside && (!this.goesBack(from, to) || this.dominates(to, from));
  }

  hasOneWayIn(node: Node): boolean {
    return this.predecessors.get(node)?.length === 1 && !this.loops.has(node);
  }

  goesBack(from: Node, to: Node): boolean {
    return (this.rank.get(to) as number) <= (this.rank.get(from) as number);
  }

  /** The most instructions that can run from the start of `node` before the next loop header or call. */
  longestRun(node: Node): number {
    return this.longestRuns.get(node) as number;
  }

  /** Whether `node`, or a block on every path to it, passes `test`. */
  anyDominator(node: Node, test: (dominator: Node) => boolean): boolean {
    for (let at: Node | undefined = node; at; at = this.dominator.get(at)) if (test(at)) return true;
    return false;
  }

  private dominates(a: Node, b: Node): boolean {
    return this.anyDominator(b, (dominator) => dominator === a);
  }

  /** Edges are listed likeliest first, and visiting that one last puts it next in the order. */
  private visit(node: Node): void {
    this.predecessors.set(node, []);
    for (const { to } of node.edges.toReversed()) {
      if (to.outside) continue;
      if (!this.predecessors.has(to)) this.visit(to);
      this.predecessors.get(to)?.push(node);
    }
    this.order.push(node);
  }

  /** Over forward edges only: those that go back either reach a dominator, or leave the region. */
  private findDominators(): void {
    for (const node of this.order.slice(1)) {
      const sources = (this.predecessors.get(node) as Node[]).filter((from) => !this.goesBack(from, node));
      this.dominator.set(
        node,
        sources.reduce((a, b) => this.commonDominator(a, b)),
      );
    }
  }

  private commonDominator(first: Node, second: Node): Node {
    let a = first;
    let b = second;
    while (a !== b) {
      if (this.goesBack(a, b)) a = this.dominator.get(a) as Node;
      else b = this.dominator.get(b) as Node;
    }
    return a;
  }

  private findLoops(): void {
    const sources = (node: Node): Node[] =>
      (this.predecessors.get(node) as Node[]).filter((from) => this.isInner(from, node));
    const outerFirst: Loop[] = [];
    for (const node of this.order) {
      const items = outerFirst.findLast(({ members }) => members.has(node))?.items ?? this.items;
      const pending = sources(node).filter((from) => this.goesBack(from, node));
      if (pending.length === 0) {
        items.push(node);
        continue;
      }
      const members = new Set([node]);
      for (let member = pending.pop(); member; member = pending.pop()) {
        if (!members.has(member)) pending.push(...sources(member));
        members.add(member);
      }
      const loop = new Loop(node, members);
      loop.items.push(node);
      items.push(loop);
      outerFirst.push(loop);
      this.loops.set(node, loop);
    }
  }
}
