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

/** What the regions of a module have in common: two indexes, and the lists of `CompiledBatch`. */
export interface Shared {
  readonly callHelper: number;
  readonly regionType: number;
  readonly links: number[];
  readonly groups: number[][];
  readonly besideCode: number[];
}

/** The WebAssembly function of a region while it is written: its locals, and its ways out. */
export class RegionFunction {
  readonly code: Code;
  readonly slots: Slots;
  readonly scratch: { readonly address: number; readonly entry: number; readonly target: number };
  /** In a handover: the block's distance from the origin in the high word, and the micro-op in the low. */
  private readonly outcome: number;
  private readonly handingOver: Label;
  /** Leaves for the address in `scratch.target`. */
  readonly leaving: Label;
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
    this.handingOver = code.block();
    this.leaving = code.block();
  }

  finish(): void {
    const { code, addresses } = this;
    code.end();
    this.publish(() => code.get(this.scratch.target))
      .i32(0)
      .return()
      .end();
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

  /** Goes straight to the region of another block. The slot leads back to the interpreter while there is none. */
  link(to: Node): void {
    const { links, regionType } = this.shared;
    if (!links.includes(to.address)) links.push(to.address);
    this.pc(to.delta).get(BUDGET).i32(links.indexOf(to.address)).returnCallIndirect(regionType);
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
}
