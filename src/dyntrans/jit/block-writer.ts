import { emitEntryOffset, emitLowWord, emitPageOf, emitTouchesCode } from "../emit-common.ts";
import { AccessFlag, HelperFlag, Kind, OP_SIZE } from "../ir/micro-op.ts";
import { BESIDE_CODE, DATA_SHAPE, Entry } from "../soft-tlb.ts";
import { Type, WHOLE, WIDTHS } from "../wasm/opcodes.ts";
import { limitField, WINDOW_BYTES, WindowField } from "../windows.ts";
import type { AccessGroup } from "./access-groups.ts";
import type { MicroOp } from "./micro-ops.ts";
import type { Node } from "./plan.ts";
import type { RegionFunction } from "./region-function.ts";

/**
 * Writes the micro-ops of one block of a region. Only the common cases are compiled. For anything else, such as
 * a TLB miss, a device or a trap, the region hands over to the interpreter at that very micro-op.
 */
export class BlockWriter {
  /** For each register the address of the last micro-op to write it; for each temporary, of the last to touch it. */
  private readonly last = new Map<number, number>();
  private readonly ops: readonly MicroOp[];
  private index = 0;

  /**
   * @param mayWait Whether some block that follows has no need of a register in memory.
   * @param exit Writes a jump out of the block.
   */
  constructor(
    private readonly out: RegionFunction,
    private readonly node: Node,
    private readonly mayWait: (register: number) => boolean,
    private readonly exit: (op: MicroOp) => void,
  ) {
    const { temporaries, constants } = out.addresses;
    this.ops = out.opsOf(node);
    out.slots.poolShift = node.poolShift;
    for (const op of this.ops) {
      if (op.target) this.last.set(op.target, op.address);
      op.eachOperand((slot) => {
        if (slot >= temporaries && slot < constants) this.last.set(slot, op.address);
      });
    }
  }

  write(): void {
    this.writeUntil(this.node.end);
    this.out.slots.release(() => true);
  }

  /** Returns whether control can reach `end`. */
  private writeUntil(end: number): boolean {
    const { ops } = this;
    let reachable = true;
    while (this.index < ops.length && ops[this.index].address < end) {
      const op = ops[this.index++];
      if (!reachable || op.omitted) continue;
      this.out.slots.release((slot) => (this.last.get(slot) as number) < op.address);
      reachable = this.writeOp(op);
    }
    return reachable;
  }

  private writeOp(op: MicroOp): boolean {
    const { code, slots } = this.out;
    const { width, result } = op.operation;
    switch (op.kind) {
      case Kind.Pure:
        this.compute(op);
        slots.pop(op.d, result);
        return true;
      case Kind.Load:
      case Kind.Peek:
        code.load(width, this.locate(op));
        slots.pop(op.d, result);
        return true;
      case Kind.Store:
      case Kind.Poke: {
        const offset = this.locate(op);
        slots.push(op.d, result);
        code.store(width, offset);
        return true;
      }
      case Kind.Bulk:
        this.compute(op);
        return true;
      case Kind.If:
      case Kind.Rarely:
        this.conditional(op);
        return true;
      case Kind.CheckPage:
        this.out.checkPage(this.node.delta + op.a, op.b, this.node.mode, () =>
          this.out.handOverIf(this.node, op.address),
        );
        return true;
      case Kind.Helper:
        return this.helper(op);
      default:
        this.exit(op);
        return false;
    }
  }

  private compute(op: MicroOp): void {
    const { emit, params } = op.operation;
    emit(this.out.code, (index) => {
      const slot = index === 0 ? op.a : index === 1 ? op.b : op.c;
      if (slot === this.out.addresses.pc) this.out.pc(this.node.delta);
      else this.out.slots.push(slot, params[index]);
    });
  }

  /** Before a way out: stores the registers that have their final values. The rest are stored only if it is taken. */
  private settle(op: MicroOp): void {
    const isFinal = (register: number): boolean => (this.last.get(register) ?? 0) < op.address;
    this.out.slots.flush((register) => isFinal(register) && !(op.kind === Kind.If && this.mayWait(register)));
  }

  private conditional(op: MicroOp): void {
    const { code, slots } = this.out;
    if (op.handsOver) {
      this.settle(op);
      slots.push(op.a, Type.I32);
      this.out.handOverIf(this.node, op.address);
      return;
    }

    const inBody = ({ address, omitted }: MicroOp): boolean => address > op.address && address < op.d && !omitted;
    if (this.ops.some((other) => other.kind === Kind.Helper && inBody(other))) slots.flush();
    else this.settle(op);
    if (op.kind === Kind.If) this.compute(op);
    else slots.push(op.a, Type.I32);
    if (op.kind === Kind.Rarely) code.unlikely();
    code.if();
    const skipped = new Map(slots.cached);
    if (this.writeUntil(op.d)) {
      slots.flush((register) => !skipped.has(register));
      for (const [register, dirty] of skipped) {
        const after = slots.cached.get(register);
        if (after === undefined) skipped.delete(register);
        else skipped.set(register, dirty || after);
      }
    }
    code.end();
    slots.cached = skipped;
  }

  private helper(op: MicroOp): boolean {
    const { code, slots, addresses, scratch, shared } = this.out;
    slots.flush();
    if (op.flags & HelperFlag.Pure) {
      code.i32(op.address).call(shared.callHelper).set(scratch.entry);
      slots.cached.delete(addresses.helperOutput);
      return true;
    }
    this.out
      .publish(() => this.out.pc(this.node.delta))
      .i32(op.address)
      .call(shared.callHelper);
    slots.cached.clear();
    if (op.flags & HelperFlag.Leaves) {
      code.return();
      return false;
    }
    slots.release((slot) => (this.last.get(slot) as number) < op.address + OP_SIZE);
    code.tee(scratch.entry).unlikely().if();
    slots.spill();
    code.get(scratch.entry).return().end();
    return true;
  }

  /** Pushes a host address for an access, and returns the offset to add to it. */
  private locate(op: MicroOp): number {
    const { code, slots } = this.out;
    const { group } = op;
    if (!group) {
      slots.push(op.a, Type.I32);
      return op.b;
    }
    if (group.members[0] === op) this.check(op, group);
    code.get(group.host);
    return op.groupOffset - group.start;
  }

  private check(op: MicroOp, group: AccessGroup): void {
    const { code, slots, addresses, scratch, shared } = this.out;
    const { addressType, addressName } = addresses;
    this.settle(op);
    group.host = group.members.length > 1 ? code.local(Type.I32) : scratch.entry;
    slots.push(op.a, addressType);
    const toStart = op.b + group.start - op.groupOffset;
    if (toStart !== 0) code.integer(addressType, toStart).op(`${addressName}.add`);
    code.tee(scratch.address);
    if (group.window < 0) this.checkTlb(op, group);
    else this.checkWindow(op, group);
    if (group.members.length > 1) shared.groups.push(group.members.map(({ address }) => address));
  }

  private checkTlb(op: MicroOp, group: AccessGroup): void {
    const { code, addresses, scratch } = this.out;
    const { addressType, addressName } = addresses;
    const { address, entry } = scratch;
    const besideCode = op.flags & AccessFlag.BesideCode;
    emitEntryOffset(code, addresses, DATA_SHAPE).tee(entry);
    code.load(WHOLE[addressType], op.c + (group.writes ? Entry.WriteTag : Entry.ReadTag));
    if (besideCode) code.integer(addressType, ~BESIDE_CODE).op(`${addressName}.and`);
    // The entry is that of the first byte and the tag that of the last aligned unit, so both are in the one page.
    const reach = (group.end - group.start - 1) & -group.alignment;
    code.get(address);
    if (reach !== 0) code.integer(addressType, reach).op(`${addressName}.add`);
    emitPageOf(code, addresses, group.alignment - 1).op(`${addressName}.ne`);
    this.out.handOverIf(this.node, op.address);

    emitLowWord(code.get(address), addresses).get(entry);
    code
      .load(WIDTHS.i32, op.c + Entry.Addend)
      .op("i32.add")
      .set(group.host);
    if (!besideCode) return;
    this.out.shared.besideCode.push(op.address);
    emitTouchesCode(code, addresses, group.host, () => code.i32(op.operation.width.size));
    this.out.handOverIf(this.node, op.address);
  }

  private checkWindow(op: MicroOp, group: AccessGroup): void {
    const { code, addresses, scratch } = this.out;
    const { addressType, addressName } = addresses;
    const record = addresses.windows + group.window * WINDOW_BYTES;
    const alignmentBits = Math.log2(group.alignment);
    const spanBits = Math.ceil(Math.log2(group.end - group.start));
    code.loadFrom(addressType, record + WindowField.Start).op(`${addressName}.sub`);
    if (alignmentBits > 0) code.integer(addressType, alignmentBits).op(`${addressName}.rotr`);
    code.loadFrom(addressType, record + limitField(spanBits, alignmentBits)).op(`${addressName}.ge_u`);
    this.out.handOverIf(this.node, op.address);
    emitLowWord(code.get(scratch.address), addresses).loadFrom(Type.I32, record + WindowField.Addend);
    code.op("i32.add").set(group.host);
    this.out.shared.windowed.push(op.address);
  }
}
