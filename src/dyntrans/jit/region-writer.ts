import { PAGE_MASK } from "../../core/memory.ts";
import { emitLowWord, emitWayOf } from "../emit-common.ts";
import { SPACE_MASK } from "../guest.ts";
import { JumpKind, Kind, MAX_WAYS, wayOf } from "../ir/micro-op.ts";
import type { Label } from "../wasm/code.ts";
import { Type } from "../wasm/opcodes.ts";
import { groupAccesses } from "./access-groups.ts";
import { BlockWriter } from "./block-writer.ts";
import { ControlFlow, Loop } from "./control-flow.ts";
import { overwrittenSoon } from "./dead-stores.ts";
import type { MicroOp } from "./micro-ops.ts";
import type { Node } from "./plan.ts";
import type { RegionFunction } from "./region-function.ts";
import type { Cached } from "./slots.ts";

/** An indirect jump with more destinations than this picks one by a table, rather than trying them in turn. */
const MAX_COMPARISONS = 5;
/** More registers than this cannot all stay in the host's, so a loop that reads more loads them as it goes. */
const MAX_LOOP_REGISTERS = 16;
const NONE: ReadonlySet<number> = new Set();

/** Writes the blocks of a region in order, with the loops and jumps between them. */
export class RegionWriter {
  private readonly flow: ControlFlow;
  private readonly forwardLabels = new Map<Node, Label>();
  private readonly loopLabels = new Map<Node, Label>();
  /** For each block, the registers that are in locals on every way to it that has been written so far. */
  private readonly arriving = new Map<Node, Cached>();
  private readonly overwritten = new Map<Node, ReadonlySet<number>>();

  constructor(
    private readonly out: RegionFunction,
    private readonly root: Node,
    private readonly final: boolean,
  ) {
    this.flow = new ControlFlow(root);
  }

  write(): void {
    groupAccesses(this.out, this.flow);
    this.out.requireBudget(this.root, this.flow.longestRun(this.root));
    this.arriving.set(this.root, new Map());
    this.writeItems(this.flow.items);
    this.out.finish();
  }

  private writeItems(items: readonly (Node | Loop)[]): void {
    const { code, slots } = this.out;
    const entryOf = (item: Node | Loop): Node => (item instanceof Loop ? item.header : item);
    for (const item of items.slice(1).reverse()) this.forwardLabels.set(entryOf(item), code.block());
    for (const [index, item] of items.entries()) {
      if (index > 0) code.end();
      const registers = this.arriving.get(entryOf(item));
      // The only jump to it may have been in a rare path that was left out.
      if (!registers) continue;
      slots.cached = new Map(registers);
      if (item instanceof Loop) this.writeLoop(item);
      else this.writeBlock(item);
    }
  }

  private writeBlock(node: Node): void {
    const mayWait = (register: number): boolean =>
      node.edges.some(({ to }) => this.needNotStore(node, to).has(register));
    new BlockWriter(this.out, node, mayWait, (op) => this.writeExit(node, op)).write();
  }

  private needNotStore(from: Node, to: Node): ReadonlySet<number> {
    if (!this.flow.isInner(from, to)) return NONE;
    if (!this.overwritten.has(to))
      this.overwritten.set(to, overwrittenSoon(this.out.opsOf(to), this.flow.hasOneWayIn(to)));
    return this.overwritten.get(to) as ReadonlySet<number>;
  }

  private writeLoop(loop: Loop): void {
    const { code, slots } = this.out;
    const carried = this.carriedRegisters(loop);
    for (const register of carried) slots.load(register);
    this.arriving.set(loop.header, new Map([...carried].map((register) => [register, false])));
    this.loopLabels.set(loop.header, code.loop());
    this.writeItems(loop.items);
    code.end();
  }

  /** The registers that an innermost loop reads before it writes them. They stay in locals from round to round. */
  private carriedRegisters({ items, makesCalls }: Loop): Set<number> {
    if (makesCalls) return new Set();
    const { temporaries, pc, helperOutput } = this.out.addresses;
    const carried = new Set<number>();
    const written = new Set([pc, helperOutput]);
    for (const item of items) {
      if (item instanceof Loop) return new Set();
      for (const op of this.out.opsOf(item)) {
        op.eachOperand((slot) => {
          if (slot < temporaries && !written.has(slot)) carried.add(slot);
        });
        written.add(op.target);
      }
    }
    return carried.size <= MAX_LOOP_REGISTERS ? carried : new Set();
  }

  private writeExit(node: Node, exit: MicroOp): void {
    const { out } = this;
    const { code, slots, addresses, scratch } = out;
    const edges = node.edges.filter((edge) => edge.exit === exit.address);
    const targets = edges.filter(({ afterCall }) => !afterCall).map(({ to }) => to);
    const isReturn = exit.flags === JumpKind.Return;
    if (edges.length === 0 && !isReturn && !node.warmExits.includes(exit.address)) {
      out.handOver(node, exit.address);
      return;
    }

    const certain = exit.kind === Kind.Jump ? targets[0] : undefined;
    const waiting = certain ? this.needNotStore(node, certain) : NONE;
    slots.flush((register) => !waiting.has(register));
    if (exit.kind === Kind.Jump) out.pc((node.delta + exit.a) | 0);
    else slots.push(exit.a, addresses.addressType);
    code.set(scratch.target);
    out.spend(exit.instruction + 1);

    const after = edges.find(({ afterCall }) => afterCall)?.to;
    const called = after && code.block();
    const goTo = (to: Node): void => {
      this.confirm(node, to);
      if (called === undefined || this.flow.isInner(node, to)) {
        this.writeEdge(node, to);
      } else {
        out.call(to);
        code.br(called);
      }
    };
    if (certain) {
      goTo(certain);
    } else {
      this.writeChoice(node, targets, goTo);
      if (after) out.call(undefined);
      else this.writeSurprise(node, exit, targets.length > 0);
    }
    if (!after) return;
    code.end();
    out.comeBack(after);
    this.writeEdge(node, after, true);
  }

  /** For a computed jump that goes to none of the places that it was expected to. */
  private writeSurprise(node: Node, exit: MicroOp, isProfiled: boolean): void {
    const { out } = this;
    if (exit.flags === JumpKind.Return) {
      out.returnWith(0);
    } else if (!isProfiled || this.final) {
      out.code.br(out.leaving);
    } else {
      out.spend(-exit.instruction - 1);
      out.handOver(node, exit.address);
    }
  }

  /** Goes to the one of `targets` whose address is in `scratch.target`, or else falls through. */
  private writeChoice(from: Node, targets: readonly Node[], goTo: (to: Node) => void): void {
    const { out } = this;
    const { code, slots, addresses, scratch } = out;
    const { cached } = slots;
    const attempt = (to: Node): void => {
      slots.cached = new Map(cached);
      out.pc(to.delta).get(scratch.target).op(`${addresses.addressName}.eq`).if();
      goTo(to);
      code.end();
      slots.cached = cached;
    };
    if (targets.length <= MAX_COMPARISONS) {
      for (const to of targets) attempt(to);
      return;
    }

    const ways = targets.map((to) => wayOf(to.delta - from.delta));
    const choices = Array.from({ length: MAX_WAYS }, (_, way) =>
      ways.includes(way) ? ways.indexOf(way) : ways.length,
    );
    const unknown = code.block();
    const selector = (): void => {
      code.get(scratch.target);
      emitWayOf(emitLowWord(out.pc(from.delta).op(`${addresses.addressName}.sub`), addresses));
    };
    const cases = targets.map((to) => (): void => {
      attempt(to);
      code.br(unknown);
    });
    code.switch(selector, [...cases, () => {}], choices).end();
  }

  /** Leaves the region unless `to` is really the block at `scratch.target`. */
  private confirm(from: Node, to: Node): void {
    const { out, flow } = this;
    const { code, slots } = out;
    const unless = (): void => {
      code.unlikely().if();
      slots.spill();
      code.br(out.leaving).end();
    };
    if (from.changesMode) {
      slots.push(out.addresses.mode, Type.I32);
      code.i32(to.mode).op("i32.ne");
      unless();
    }
    if (!flow.anyDominator(from, (dominator) => sharesMapping(dominator, to))) {
      out.checkPage(to.page, to.key & ~PAGE_MASK, to.mode, unless);
    }
  }

  private writeEdge(from: Node, to: Node, afterCall = false): void {
    const { out, flow } = this;
    const { code, slots } = out;
    if (!flow.isInner(from, to)) {
      out.link(to);
      return;
    }

    if (afterCall || flow.loops.has(to)) out.requireBudget(to, flow.longestRun(to));
    const expected = this.arriving.get(to);
    if (flow.goesBack(from, to)) {
      for (const register of expected?.keys() ?? []) slots.load(register);
      code.br(this.loopLabels.get(to) as Label);
    } else {
      const common = [...slots.cached].filter(([register, dirty]) => !dirty && (expected?.has(register) ?? true));
      this.arriving.set(to, new Map(flow.hasOneWayIn(to) ? slots.cached : common));
      code.br(this.forwardLabels.get(to) as Label);
    }
  }
}

/** Whether having run one block proves that the other's page is mapped where the region expects it. */
function sharesMapping(a: Node, b: Node): boolean {
  return a.page === b.page && ((a.key ^ b.key) & ~PAGE_MASK) === 0 && ((a.mode ^ b.mode) & SPACE_MASK) === 0;
}
