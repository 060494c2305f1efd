import type { Addresses } from "../addresses.ts";
import { emitFetchCheck, REGION } from "../emit-common.ts";
import { SPACE_MASK } from "../guest.ts";
import { Code, type Label } from "../wasm/code.ts";
import { Type, WHOLE, WIDTHS } from "../wasm/opcodes.ts";
import { constantIndex, type MicroOp, readMicroOps } from "./micro-ops.ts";
import type { Node } from "./plan.ts";
import { Slots } from "./slots.ts";

const { I32, I64 } = Type;

/** The parameters. Every virtual address in a region is `ORIGIN`, that of its first block, plus a constant. */
const ORIGIN = 0;
const BUDGET = 1;

/** Beyond this many calls that have yet to return, the host's stack is unwound. */
const MAX_CALL_DEPTH = 96;

/** What the regions of a module have in common: indexes, and the lists of `CompiledBatch`. */
export interface Shared {
  readonly callHelper: number;
  readonly dispatch: number;
  readonly resume: number;
  readonly regionType: number;
  readonly links: Map<number, number>;
  readonly groups: number[][];
  readonly besideCode: number[];
  readonly windowed: number[];
}

/** The WebAssembly function of a region while it is written: its locals, and its ways out. */
export class RegionFunction {
  readonly code: Code;
  readonly slots: Slots;
  readonly scratch: { readonly address: number; readonly entry: number; readonly target: number };
  /** In a handover: the block's distance from the origin in the high word, and the micro-op in the low. */
  private readonly outcome: number;
  private readonly depth: number;
  private readonly handingOver: Label;
  /** These go on at the address in `scratch.target`: in whatever is there, or in the interpreter. */
  readonly leaving: Label;
  private readonly unwinding: Label;
  private readonly ops = new Map<Node, MicroOp[]>();

  constructor(
    private readonly root: Node,
    readonly addresses: Addresses,
    private readonly words: Int32Array,
    readonly shared: Shared,
  ) {
    const { addressType } = addresses;
    const code = new Code(`region_${root.key.toString(16)}`, REGION[addressType]);
    this.code = code;
    this.slots = new Slots(code, addresses, words);
    this.scratch = { address: code.local(addressType), entry: code.local(I32), target: code.local(addressType) };
    this.outcome = code.local(I64);
    this.depth = code.local(I32);
    this.handingOver = code.block();
    this.unwinding = code.block();
    this.leaving = code.block();
  }

  finish(): void {
    const { code, addresses } = this;
    code.end().get(this.scratch.target).get(BUDGET).returnCall(this.shared.dispatch).end();
    this.returnWith(addresses.dispatchOp).end();
    this.publish(() => {
      code.get(ORIGIN).get(this.outcome).i64(32).op("i64.shr_s");
      if (addresses.addressType === I32) code.op("i32.wrap_i64");
      code.op(`${addresses.addressName}.add`);
    });
    code.i32(addresses.lastRegion).i32(this.root.address).store(WIDTHS.i32).get(this.outcome).op("i32.wrap_i64");
  }

  opsOf(node: Node): MicroOp[] {
    if (!this.ops.has(node)) this.ops.set(node, readMicroOps(this.words, node));
    return this.ops.get(node) as MicroOp[];
  }

  /** The value of an address-sized constant of `node`, if it is small enough to be an offset. */
  smallConstant(node: Node, slot: number): number | undefined {
    const at = constantIndex(this.addresses, slot, node.poolShift);
    const low = this.words[at];
    return Math.abs(low) < 2 ** 16 && (this.addresses.addressType === I32 || this.words[at + 1] === low >> 31)
      ? low
      : undefined;
  }

  /** Pushes the virtual address that is `delta` after the region's start. */
  pc(delta: number): Code {
    const { addressType, addressName } = this.addresses;
    return this.code.get(ORIGIN).integer(addressType, delta).op(`${addressName}.add`);
  }

  spend(instructions: number): void {
    this.code.get(BUDGET).i32(instructions).op("i32.sub").set(BUDGET);
  }

  /** Lets the interpreter end the slice exactly, unless the budget covers this many instructions. */
  requireBudget(node: Node, instructions: number): void {
    this.code.get(BUDGET).i32(instructions).op("i32.lt_s");
    this.handOverIf(node, node.address);
  }

  /** Has the interpreter go on at the micro-op `op` of `node`, if the value on the stack is not zero. */
  handOverIf(node: Node, op: number): void {
    this.code.unlikely().if();
    this.handOver(node, op).end();
  }

  handOver(node: Node, op: number): Code {
    this.slots.spill();
    return this.code.i64(op, node.delta).set(this.outcome).br(this.handingOver);
  }

  /** Returns from the region, with the guest at `scratch.target`. */
  returnWith(result: number): Code {
    return this.publish(() => this.code.get(this.scratch.target))
      .i32(result)
      .return();
  }

  /** Goes straight to the region of another block. The slot leads to `dispatch` while there is none. */
  link(to: Node): void {
    this.pc(to.delta).get(BUDGET).i32(this.slotOf(to)).returnCallIndirect(this.shared.regionType);
  }

  /**
   * A guest's call is a call for the host too, which can then predict the return. This calls the region of `callee`,
   * or else whatever is at `scratch.target`. `comeBack` must follow.
   */
  call(callee: Node | undefined): void {
    const { code, addresses, scratch, shared } = this;
    code.i32(addresses.callDepth).loadFrom(I32, addresses.callDepth).tee(this.depth);
    code.i32(1).op("i32.add").store(WIDTHS.i32);
    code.get(this.depth).i32(MAX_CALL_DEPTH).op("i32.ge_u").unlikely().brIf(this.unwinding);
    code.get(scratch.target).get(BUDGET);
    if (callee) code.i32(this.slotOf(callee)).callIndirect(shared.regionType);
    else code.call(shared.dispatch);
    code.set(scratch.entry);
  }

  /** Goes on once the guest has returned to `to`. Whatever could have changed the region's code unwinds instead. */
  comeBack(to: Node): void {
    const { code, addresses, scratch } = this;
    const { addressType, addressName } = addresses;
    this.pc(to.delta).tee(scratch.target).loadFrom(addressType, addresses.pc).op(`${addressName}.ne`);
    code.loadFrom(I32, addresses.mode).i32(to.mode).op("i32.xor").get(scratch.entry).op("i32.or").op("i32.or");
    code.unlikely().if().get(scratch.entry).get(scratch.target).i32(to.mode).call(this.shared.resume);
    code.tee(scratch.entry).if().get(scratch.entry).return().end().end();
    code.i32(addresses.callDepth).get(this.depth).store(WIDTHS.i32).loadFrom(I32, addresses.budget).set(BUDGET);
    this.slots.cached.clear();
  }

  /** Puts the budget in memory, and the program counter that `pc` pushes. */
  publish(pc: () => void): Code {
    const { code, addresses } = this;
    code.i32(addresses.pc);
    pc();
    return code.store(WHOLE[addresses.addressType]).i32(addresses.budget).get(BUDGET).store(WIDTHS.i32);
  }

  /** Tests that the virtual page at `delta` is known to lead to `hostPage`; see `emitFetchCheck`. */
  checkPage(delta: number, hostPage: number, mode: number, unless: () => void): void {
    const { code, scratch, addresses } = this;
    this.pc(delta).set(scratch.address);
    emitFetchCheck(code, addresses, addresses.fetchTables[mode & SPACE_MASK], {
      page: scratch.address,
      entry: scratch.entry,
      hostPage: () => code.i32(hostPage),
      unless,
    });
  }

  private slotOf({ address }: Node): number {
    const { links } = this.shared;
    if (!links.has(address)) links.set(address, links.size);
    return links.get(address) as number;
  }
}
