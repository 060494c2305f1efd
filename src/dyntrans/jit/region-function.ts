import { emitFetchDiffers } from "../emit-common.ts";
import { REGION } from "../interpreter.ts";
import type { Layout } from "../layout.ts";
import type { SoftTlb } from "../soft-tlb.ts";
import { Code, type Label } from "../wasm/code.ts";
import { Type, WHOLE, WIDTHS } from "../wasm/opcodes.ts";
import type { Node } from "./region.ts";
import { Slots } from "./slots.ts";

const { I32, I64 } = Type;

/** The one function that a module of regions imports: `Runtime.call`. */
const CALL_HELPER = 0;

/** The WebAssembly function of a region while it is written: its locals, and its ways out. */
export class RegionFunction {
  readonly code: Code;
  readonly slots: Slots;
  readonly scratch: { readonly address: number; readonly entry: number; readonly target: number };
  /** The first accesses of the groups that share a TLB check. */
  readonly groupLeaders = new Set<number>();

  /** The virtual address of the first block. Every other address is this plus a constant. */
  private readonly origin: number;
  private readonly budget: number;
  /** On the way out: the program counter's distance from `origin` in the high word, the result in the low. */
  private readonly outcome: number;
  private readonly leaving: Label;

  constructor(
    title: string,
    readonly layout: Layout,
    readonly tlb: SoftTlb,
  ) {
    const code = new Code(title, REGION);
    const { addressType } = layout;
    this.code = code;
    this.slots = new Slots(code, layout);
    this.scratch = { address: code.local(addressType), entry: code.local(I32), target: code.local(addressType) };
    this.origin = code.local(addressType);
    this.budget = code.local(I32);
    this.outcome = code.local(I64);
    code.loadFrom(addressType, layout.pc.address).set(this.origin);
    code.loadFrom(I32, layout.budget.address).set(this.budget);
    this.leaving = code.block();
  }

  finish(): void {
    const { code, layout } = this;
    code.end().i32(layout.pc.address).get(this.origin).get(this.outcome).i64(32).op("i64.shr_s");
    if (layout.addressType === I32) code.op("i32.wrap_i64");
    code.op(`${layout.addressName}.add`).store(WHOLE[layout.addressType]);
    this.storeBudget().get(this.outcome).op("i32.wrap_i64");
  }

  /** Pushes the virtual address that is `delta` after the region's start. */
  pc(delta: number): Code {
    const { addressType, addressName } = this.layout;
    return this.code.get(this.origin).integer(addressType, delta).op(`${addressName}.add`);
  }

  spend(instructions: number): void {
    this.code.get(this.budget).i32(instructions).op("i32.sub").set(this.budget);
  }

  /** Lets the interpreter end the slice exactly, unless the budget covers this many instructions. */
  requireBudget(node: Node, instructions: number): void {
    this.code.get(this.budget).i32(instructions).op("i32.lt_s");
    this.handOverIf(node, node.block.address);
  }

  /** Has the interpreter go on at the micro-op `op` of `node`, if the value on the stack is not zero. */
  handOverIf(node: Node, op: number): void {
    this.code.unlikely().if();
    this.handOver(node, op).end();
  }

  handOver(node: Node, op: number): Code {
    this.slots.spill();
    return this.code.i64(op, node.delta).set(this.outcome).br(this.leaving);
  }

  /** Leaves for the virtual address that `target` pushes. Registers must have been flushed. */
  leaveFor(target: () => void): Code {
    this.code.i32(this.layout.pc.address);
    target();
    this.code.store(WHOLE[this.layout.addressType]);
    return this.storeBudget().i32(0).return();
  }

  /** Puts the program counter and the budget in memory, as the interpreter would have them in `node`. */
  publish(node: Node): void {
    this.code.i32(this.layout.pc.address);
    this.pc(node.delta).store(WHOLE[this.layout.addressType]);
    this.storeBudget();
  }

  callHelper(op: number): Code {
    return this.code.i32(op).call(CALL_HELPER);
  }

  /** Pushes whether the virtual page at `delta` is not known to lead to `hostPage`. */
  fetchDiffers(delta: number, hostPage: number, space: number): Code {
    const { code, scratch } = this;
    const table = this.tlb.fetch[space];
    this.pc(delta).set(scratch.address);
    return emitFetchDiffers(code, this.layout, table, {
      page: scratch.address,
      entry: scratch.entry,
      base: () => code.i32(table.address),
      hostPage: () => code.i32(hostPage),
    });
  }

  private storeBudget(): Code {
    return this.code.i32(this.layout.budget.address).get(this.budget).store(WIDTHS.i32);
  }
}
