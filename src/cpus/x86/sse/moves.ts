/** Moves between vector registers, general registers and memory. */
import type { I32, I64, Type, V128 } from "../../../dyntrans/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import { Bank, type Operand } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import { type Int, zeroExtended } from "../emit/integers.ts";
import { Gpr } from "../interface.ts";
import { extract, laneMask, replace, SHAPES } from "./lanes.ts";
import { immediateOf, mmxAndSse, read, readInteger, simd, write, writeMmx } from "./operands.ts";

const aligned: Semantics = (e, to, from) => write(e, to, read(e, from));
const unaligned: Semantics = (e, to, from) => write(e, to, read(e, from, 0), 0);

/** Moves an integer, and clears the rest of a register that receives it. */
const zeroExtending: Semantics = (e, to, from) => {
  const size = Math.min(e.sizeOf(to), e.sizeOf(from));
  const value = readInteger(e, from, size);
  if (to.bank === Bank.General || e.fields.isMemory(to)) e.write(to, value);
  else if (to.bank === Bank.Mmx) writeMmx(e, to, zeroExtended(value) as I64);
  else write(e, to, e.ir.op(replace(size, 0), 0n, value));
};

/** MOVSS and MOVSD, which between registers keep the other lanes. */
function scalar(shape: string): Semantics {
  return (e, to, from, third) => {
    const { ir } = e;
    if (e.fields.inMemory) zeroExtending(e, to, from, third);
    else write(e, to, ir.op(`${shape}.replace_lane 0`, read(e, to), ir.op(`${shape}.extract_lane 0`, read(e, from))));
  };
}

function insert(e: Emitter, to: Operand, size: number, lane: number, value: Int): void {
  write(e, to, e.ir.op(replace(size, lane), read(e, to), value));
}

function toHalf(half: 0 | 1): Semantics {
  return (e, to, from) => insert(e, to, 8, half, readInteger(e, from, 8));
}

const highHalf = (e: Emitter, from: Operand): I64 => e.ir.op(extract(8, 1), read(e, from));
const storeHigh: Semantics = (e, to, from) => e.write(to, highHalf(e, from));

function insertLane(size: number): Semantics {
  return (e, to, from) => insert(e, to, size, immediateOf(e) % (e.sizeOf(to) / size), e.read(from));
}

function extractLane(size: number): Semantics {
  return (e, to, from) => e.write(to, e.ir.op(extract(size, immediateOf(e) % (e.sizeOf(from) / size)), read(e, from)));
}

const insertps: Semantics = (e, to, from) => {
  const { ir } = e;
  const immediate = immediateOf(e);
  const value = e.fields.inMemory ? e.read(from) : ir.op(extract(4, immediate >> 6), read(e, from));
  const inserted: V128 = ir.op(replace(4, (immediate >> 4) & 3), read(e, to), value);
  write(e, to, immediate & 15 ? inserted.and(laneMask(4, ~immediate)) : inserted);
};

function signsOf(e: Emitter, from: Operand, size: number): I32 {
  const signs = e.ir.op<Type.I32>(`${SHAPES[size]}.bitmask`, read(e, from));
  return from.bank === Bank.Mmx ? signs.and(0xff) : signs;
}

function moveSigns(size: number): Semantics {
  return (e, to, from) => e.setGpr(e.fields.registerOf(to), 4, signsOf(e, from, size));
}

const storeMasked: Semantics = (e, from, mask) => {
  const { ir, memory, fields } = e;
  const bytes = read(e, from);
  const signs = signsOf(e, mask, 1);
  const address = memory.at(fields.segment, e.gpr(Gpr.DI, fields.addressSize));
  for (let i = 0; i < e.sizeOf(from); i++) {
    ir.if(signs.and(1 << i), () => memory.store("u8", address, ir.op<Type.I32>(extract(1, i), bytes), i));
  }
};

/** The forms that load and store a register. */
function pair(name: string, prefix: string, opcodes: string, size: string, semantics: Semantics): Instruction[] {
  const [load, store] = opcodes.split(" ");
  return [
    simd(`${name} Vx,W${size}`, `${prefix} 0f ${load}`, semantics),
    simd(`${name} W${size},Vx`, `${prefix} 0f ${store}`, semantics),
  ];
}

export const moves: readonly Instruction[] = [
  ...pair("movups", "np", "10 11", "x", unaligned),
  ...pair("movupd", "66", "10 11", "x", unaligned),
  ...pair("movdqu", "f3", "6f 7f", "x", unaligned),
  ...pair("movaps", "np", "28 29", "x", aligned),
  ...pair("movapd", "66", "28 29", "x", aligned),
  ...pair("movdqa", "66", "6f 7f", "x", aligned),
  ...pair("movss", "f3", "10 11", "d", scalar("f32x4")),
  ...pair("movsd", "f2", "10 11", "q", scalar("f64x2")),
  simd("lddqu Vx,Mx", "f2 0f f0", unaligned),
  simd("movntps Mx,Vx", "np 0f 2b", aligned),
  simd("movntpd Mx,Vx", "66 0f 2b", aligned),
  simd("movntdq Mx,Vx", "66 0f e7", aligned),
  simd("movntdqa Vx,Mx", "66 0f 38 2a", aligned),
  simd("movntq Mq,Pq", "np 0f e7", zeroExtending),
  simd("maskmovq Pq,Nq", "np 0f f7", storeMasked),
  simd("maskmovdqu Vx,Ux", "66 0f f7", storeMasked),

  ...mmxAndSse("movd Vx,Ed", "0f 6e w0", zeroExtending),
  ...mmxAndSse("movq Vx,Eq", "0f 6e w1", zeroExtending),
  ...mmxAndSse("movd Ed,Vx", "0f 7e w0", zeroExtending),
  ...mmxAndSse("movq Eq,Vx", "0f 7e w1", zeroExtending),
  simd("movq Pq,Qq", "np 0f 6f", zeroExtending),
  simd("movq Qq,Pq", "np 0f 7f", zeroExtending),
  simd("movq Vx,Wq", "f3 0f 7e", zeroExtending),
  simd("movq Wq,Vx", "66 0f d6", zeroExtending),
  simd("movq2dq Vx,Nq", "f3 0f d6", zeroExtending),
  simd("movdq2q Pq,Ux", "f2 0f d6", zeroExtending),

  ...Object.entries({ ps: "np", pd: "66" }).flatMap(([suffix, prefix]) => [
    simd(`movl${suffix} Vx,Mq`, `${prefix} 0f 12`, toHalf(0)),
    simd(`movl${suffix} Mq,Vx`, `${prefix} 0f 13`, zeroExtending),
    simd(`movh${suffix} Vx,Mq`, `${prefix} 0f 16`, toHalf(1)),
    simd(`movh${suffix} Mq,Vx`, `${prefix} 0f 17`, storeHigh),
  ]),
  simd("movhlps Vx,Ux", "np 0f 12", (e, to, from) => insert(e, to, 8, 0, highHalf(e, from))),
  simd("movlhps Vx,Ux", "np 0f 16", toHalf(1)),

  simd("movmskps Gy,Ux", "np 0f 50", moveSigns(4)),
  simd("movmskpd Gy,Ux", "66 0f 50", moveSigns(8)),
  ...mmxAndSse("pmovmskb Gy,Ux", "0f d7", moveSigns(1)),

  simd("pinsrb Vx,Rd,Ib", "66 0f 3a 20", insertLane(1)),
  simd("pinsrb Vx,Mb,Ib", "66 0f 3a 20", insertLane(1)),
  ...mmxAndSse("pinsrw Vx,Rd,Ib", "0f c4", insertLane(2)),
  ...mmxAndSse("pinsrw Vx,Mw,Ib", "0f c4", insertLane(2)),
  simd("pinsrd Vx,Ed,Ib", "66 0f 3a 22 w0", insertLane(4)),
  simd("pinsrq Vx,Eq,Ib", "66 0f 3a 22 w1", insertLane(8)),
  simd("insertps Vx,Wd,Ib", "66 0f 3a 21", insertps),
  simd("pextrb Rd,Vx,Ib", "66 0f 3a 14", extractLane(1)),
  simd("pextrb Mb,Vx,Ib", "66 0f 3a 14", extractLane(1)),
  ...mmxAndSse("pextrw Gd,Ux,Ib", "0f c5", extractLane(2)),
  simd("pextrw Rd,Vx,Ib", "66 0f 3a 15", extractLane(2)),
  simd("pextrw Mw,Vx,Ib", "66 0f 3a 15", extractLane(2)),
  simd("pextrd Ed,Vx,Ib", "66 0f 3a 16 w0", extractLane(4)),
  simd("pextrq Eq,Vx,Ib", "66 0f 3a 16 w1", extractLane(8)),
  simd("extractps Ed,Vx,Ib", "66 0f 3a 17", extractLane(4)),
];
