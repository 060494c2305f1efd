/** The common cases of `system/bulk.ts`, without the call. Both must do the same number of elements. */
import { PAGE_MASK, PAGE_SIZE } from "../../../core/memory.ts";
import type { I32 } from "../../../dyntrans/index.ts";
import { Flag, Gpr, Seg } from "../interface.ts";
import { Bulk } from "../system/bulk.ts";
import type { Emitter } from "./emitter.ts";
import { type Int, resized, unsigned, zeroExtended } from "./integers.ts";

const ONE_IN_EACH_BYTE = 0x0101_0101_0101_0101n;

export function canRunDirectly({ fields, memory }: Emitter, kind: Bulk): boolean {
  if (fields.addressSize === 2 || !memory.isFlat(Seg.ES)) return false;
  return kind === Bulk.Fill || (kind === Bulk.Move && memory.isFlat(fields.segment));
}

/** Moves or fills upwards, as far as the end of a page, and then runs `done`. In any harder case, it does nothing. */
export function runDirectly(e: Emitter, kind: Bulk, size: number, done: () => void): void {
  const { ir } = e;
  const { addressSize } = e.fields;
  const register = (index: Gpr): Int => e.gpr(index, addressSize);
  const advance = (index: Gpr, distance: I32): void =>
    e.setGpr(index, addressSize, register(index).add(resized(distance, addressSize)));
  const pointers = kind === Bulk.Move ? [Gpr.DI, Gpr.SI] : [Gpr.DI];
  const hosts = pointers.map((pointer) => ir.probe(zeroExtended(register(pointer)), pointer === Gpr.DI));
  const [to, from] = hosts;

  const offset = hosts.map((host) => host.and(PAGE_MASK)).reduce((a, b) => a.gtU(b).select(a, b));
  const room = offset.neg().add(PAGE_SIZE).shrU(Math.log2(size));
  const count = register(Gpr.CX);
  const elements = count.ltU(resized(room, addressSize)).select(count.low(), room);
  const bytes = elements.shl(Math.log2(size));
  const isUpwards = ir.get(e.registers.flags).and(Flag.DF).eq(0);
  const isSimple = kind === Bulk.Move ? from.ne(0).and(to.sub(from).geU(bytes)) : hasEqualBytes(e, size);

  ir.if(isUpwards.and(isSimple).and(to.ne(0)).and(room.ne(0)), () => {
    if (kind === Bulk.Move) ir.copy(to, from, bytes);
    else ir.fill(to, e.gpr(Gpr.AX, 4).low(), bytes);
    for (const pointer of pointers) advance(pointer, bytes);
    e.setGpr(Gpr.CX, addressSize, count.sub(resized(elements, addressSize)));
    done();
  });
}

function hasEqualBytes(e: Emitter, size: number): I32 {
  const value = zeroExtended(unsigned(e.ir, e.gpr(Gpr.AX, size), size));
  return value.eq(value.and(0xff).mul(BigInt.asUintN(8 * size, ONE_IN_EACH_BYTE)));
}
