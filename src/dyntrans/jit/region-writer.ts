import { PAGE_MASK } from "../../core/memory.ts";
import { SPACE_MASK } from "../guest.ts";
import { JumpKind, Kind } from "../ir/micro-op.ts";
import type { Label } from "../wasm/code.ts";
import { Type } from "../wasm/opcodes.ts";
import { BlockWriter } from "./block-writer.ts";
import { ControlFlow, Loop } from "./control-flow.ts";
import type { MicroOp } from "./micro-ops.ts";
import { type Node, waysOf } from "./region.ts";
import type { RegionFunction } from "./region-function.ts";

/** A jump taken fewer times than this is left to the interpreter, which counts it, and may ask for a new region. */
const COLD = 16;
/** More registers than this cannot all stay in the host's, so a loop that reads more loads them as it goes. */
const MAX_LOOP_REGISTERS = Number(process.env.GX_LOOPREGS ?? 16);

/** Writes the blocks of a region in order, with the loops and jumps between them. */
export class RegionWriter {
  private readonly flow: ControlFlow;
  private readonly forwardLabels = new Map<Node, Label>();
  private readonly loopLabels = new Map<Node, Label>();
  /** For each block, the registers that are in locals on every way to it that has been written so far. */
  private readonly arriving = new Map<Node, Set<number>>();

  /** @param final Whether the profile is taken to be complete, so that an indirect jump no longer adds to it. */
  constructor(
    private readonly out: RegionFunction,
    private readonly root: Node,
    private readonly final: boolean,
  ) {
    this.flow = new ControlFlow(root);
  }

  write(): void {
    if (!this.flow.loops.has(this.root)) this.out.requireBudget(this.root, this.flow.longestRun(this.root));
    this.arriving.set(this.root, new Set());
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
      slots.cached = new Map([...registers].map((register) => [register, false]));
      if (item instanceof Loop) this.writeLoop(item);
      else new BlockWriter(this.out, item, (op) => this.writeExit(item, op)).write();
    }
  }

  private writeLoop(loop: Loop): void {
    const { code, slots } = this.out;
    const carried = this.carriedRegisters(loop);
    for (const register of carried) slots.load(register);
    this.arriving.set(loop.header, carried);
    this.loopLabels.set(loop.header, code.loop());
    this.out.requireBudget(loop.header, this.flow.longestRun(loop.header));
    this.writeItems(loop.items);
    code.end();
  }

  /** The registers that an innermost loop reads before it writes them. They stay in locals from round to round. */
  private carriedRegisters({ items }: Loop): Set<number> {
    const { temporaries, pc, helperOutput } = this.out.layout;
    const carried = new Set<number>();
    const written = new Set([pc.address, helperOutput.address]);
    for (const item of items) {
      if (item instanceof Loop) return new Set();
      for (const op of item.ops) {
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
    const { code, slots, layout } = out;
    const targets = node.edges.filter((edge) => edge.exit === exit).map(({ to }) => to);
    const taken = waysOf(exit, layout.memory.words).reduce((sum, { count }) => sum + count, 0);
    if (targets.length === 0 && taken < COLD) {
      out.handOver(node, exit.address);
      return;
    }
    slots.flush();

    if (exit.kind === Kind.Jump) {
      out.spend(exit.instruction + 1);
      if (targets.length > 0) this.writeEdge(node, targets[0]);
      else out.leaveFor(() => out.pc((node.delta + exit.a) | 0));
      return;
    }

    slots.push(exit.a, layout.addressType);
    code.set(out.scratch.target);
    for (const to of targets) {
      const { cached } = slots;
      slots.cached = new Map(cached);
      out.pc(to.delta).get(out.scratch.target).op(`${layout.addressName}.eq`).if();
      out.spend(exit.instruction + 1);
      this.writeEdge(node, to);
      code.end();
      slots.cached = cached;
    }
    if (targets.length > 0 && exit.flags !== JumpKind.Return && !this.final) {
      out.handOver(node, exit.address);
    } else {
      out.spend(exit.instruction + 1);
      out.leaveFor(() => code.get(out.scratch.target));
    }
  }

  /** Jumps to a block of the region, once it is sure that this is the block that the guest would run. */
  private writeEdge(from: Node, to: Node): void {
    const { out } = this;
    const { code, slots, layout } = out;
    const leaveIf = (): void => {
      code.unlikely().if();
      out.leaveFor(() => out.pc(to.delta)).end();
    };
    if (from.changesMode) {
      slots.push(layout.mode.address, Type.I32);
      code.i32(to.block.mode).op("i32.ne");
      leaveIf();
    }
    if (!this.flow.anyDominator(from, (dominator) => dominator.sharesMapping(to))) {
      out.fetchDiffers(to.page, to.block.key & ~PAGE_MASK, to.block.mode & SPACE_MASK);
      leaveIf();
    }

    const expected = this.arriving.get(to);
    if (this.flow.goesBack(from, to)) {
      for (const register of expected ?? []) slots.load(register);
      code.br(this.loopLabels.get(to) as Label);
    } else {
      this.arriving.set(to, new Set([...slots.cached.keys()].filter((register) => expected?.has(register) ?? true)));
      code.br(this.forwardLabels.get(to) as Label);
    }
  }
}
