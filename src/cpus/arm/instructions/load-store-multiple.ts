/** A4.7, and the forms that save and restore the state of an exception (B9.3). */
import { type I32, JumpKind, type Register, type Type } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { LR, PC, ProcessorMode, Psr, SP } from "../psr.ts";
import { REGISTERS } from "../syntax.ts";

/** The manual's bits: P for before, U for increment, W for write-back, and X for the `^` forms. */
interface Block {
  readonly n: number;
  readonly r: number;
  readonly P: number;
  readonly U: number;
  readonly W: number;
  readonly X?: number;
}

const FIRST_BANKED = 8;
const V6 = { needs: Feature.V6 };

function listed(list: number): number[] {
  const registers = [];
  for (let n = 0; n <= PC; n++) if (list & (1 << n)) registers.push(n);
  return registers;
}

/** The offset of the lowest word from the base. */
function lowest(P: number, U: number, bytes: number): number {
  return (U ? 0 : -bytes) + (P === U ? 4 : 0);
}

/** A kernel reaches User mode's registers at each system call. Only from two modes does it take a helper to find them. */
function userRegister({ ir, core }: Decoder, t: number): { usual: Register<Type.I32>; elsewhere: I32 } {
  const mode = ir.get(core.regs.status).and(Psr.M);
  const usual = t < SP ? core.regs.r[t] : core.regs.userBank[t === SP ? "sp" : "lr"];
  return { usual, elsewhere: mode.eq(t < SP ? ProcessorMode.Fiq : ProcessorMode.System) };
}

function getUser(cpu: Decoder, t: number): I32 {
  const { ir, core } = cpu;
  const { usual, elsewhere } = userRegister(cpu, t);
  const value = ir.variable(ir.get(usual));
  ir.rarely(elsewhere, () => ir.set(value, ir.call(core.helpers.readBanked, ProcessorMode.User, t)));
  return ir.get(value);
}

function setUser(cpu: Decoder, t: number, value: I32): void {
  const { ir, core } = cpu;
  const { usual, elsewhere } = userRegister(cpu, t);
  ir.rarely(elsewhere, () => ir.call(core.helpers.writeBanked, ProcessorMode.User, t, value));
  ir.set(usual, elsewhere.select(ir.get(usual), value));
}

/** The registers of a list, and the bytes that they take from `base` up or down. */
interface Span {
  readonly registers: readonly number[];
  readonly base: I32;
  readonly bytes: number;
}

function multiple(transfer: (cpu: Decoder, block: Block, span: Span) => void): (cpu: Decoder, block: Block) => void {
  return (cpu, block) => {
    const registers = listed(block.r);
    if (registers.length === 0 || (block.X && !cpu.privileged)) cpu.undefined();
    else transfer(cpu, block, { registers, base: cpu.get(block.n), bytes: 4 * registers.length });
  };
}

const loadMultiple = multiple((cpu, { n, r, P, U, W, X }, { registers, base, bytes }) => {
  const userBank = X && !(r & (1 << PC));

  // A fault must find the base as it was. The other registers may have changed.
  const heldBack: [number, I32][] = [];
  let offset = lowest(P, U, bytes);
  for (const t of registers) {
    const value = cpu.load("i32", base, offset, true);
    if (t === n || t === PC || (userBank && t >= FIRST_BANKED)) heldBack.push([t, value]);
    else cpu.set(t, value);
    offset += 4;
  }
  if (W && n !== PC) cpu.set(n, base.add(U ? bytes : -bytes));
  for (const [t, value] of heldBack) {
    if (userBank && t >= FIRST_BANKED) setUser(cpu, t, value);
    else if (X && t === PC) cpu.returnFromException(value);
    else cpu.setLoaded(t, value, JumpKind.Return);
  }
});

const storeMultiple = multiple((cpu, { n, P, U, W, X }, { registers, base, bytes }) => {
  let offset = lowest(P, U, bytes);
  for (const t of registers) {
    const banked = X && t >= FIRST_BANKED && t !== PC;
    const value = banked ? getUser(cpu, t) : cpu.get(t);
    cpu.store("i32", base, offset, value, true);
    offset += 4;
  }
  if (W && n !== PC) cpu.set(n, base.add(U ? bytes : -bytes));
});

function storeReturnState(cpu: Decoder, mode: number, P: number, U: number, W: number): void {
  if (!cpu.privileged) {
    cpu.undefined();
    return;
  }
  const { ir, core } = cpu;
  const base = ir.call(core.helpers.readBanked, mode, SP);
  cpu.store("i32", base, lowest(P, U, 8), cpu.get(LR), true);
  cpu.store("i32", base, lowest(P, U, 8) + 4, ir.get(core.regs.spsr), true);
  if (W) ir.call(core.helpers.writeBanked, mode, SP, base.add(U ? 8 : -8));
}

function returnFromException(cpu: Decoder, n: number, P: number, U: number, W: number): void {
  if (!cpu.privileged || n === PC) {
    cpu.undefined();
    return;
  }
  const base = cpu.get(n);
  const target = cpu.load("i32", base, lowest(P, U, 8), true);
  const psr = cpu.load("i32", base, lowest(P, U, 8) + 4, true);
  if (W) cpu.set(n, base.add(U ? 8 : -8));
  cpu.returnFromException(target, psr);
}

function order(P: number, U: number): string {
  return (U ? "i" : "d") + (P ? "b" : "a");
}

function armSyntax(name: string, { n, r, P, U, W, X }: Block): string {
  const isLoad = name === "ldm";
  if (n === SP && W && !X && U === Number(isLoad) && P !== U) {
    return listed(r).length === 1 ? `${name}fd{c} sp!, {r:list}` : `${isLoad ? "pop" : "push"}{c} {r:list}`;
  }
  const bare = U && !P && (isLoad || !(W || X));
  return `${name}${bare ? "" : order(P, U)}{c} {n}{W}, {r:list}${X ? "^" : ""}`;
}

/** The list of a 16-bit PUSH or POP, whose ninth bit stands for LR or the PC. */
function stackList(r: number, extra: number): number {
  return (r & 0xff) | ((r >> 8) << extra);
}

function stackSyntax(name: string, list: number): string {
  const names = listed(list).map((n) => REGISTERS[n]);
  return `${name}{c} {${names.join(", ")}}`;
}

export const multipleTransfers = [
  instruction((fields) => armSyntax("ldm", fields), { arm: "100 P U X W 1 nnnn rrrrrrrrrrrrrrrr" }, loadMultiple),
  instruction((fields) => armSyntax("stm", fields), { arm: "100 P U X W 0 nnnn rrrrrrrrrrrrrrrr" }, storeMultiple),

  instruction("ldmia{c}.w {n}{W}, {r:list}", { thumb: "1110100 010 W 1 nnnn rrrrrrrrrrrrrrrr" }, (cpu, { n, r, W }) =>
    loadMultiple(cpu, { n, r, P: 0, U: 1, W }),
  ),
  instruction("stmia{c}.w {n}{W}, {r:list}", { thumb: "1110100 010 W 0 nnnn rrrrrrrrrrrrrrrr" }, (cpu, { n, r, W }) =>
    storeMultiple(cpu, { n, r, P: 0, U: 1, W }),
  ),
  instruction("ldmdb{c} {n}{W}, {r:list}", { thumb: "1110100 100 W 1 nnnn rrrrrrrrrrrrrrrr" }, (cpu, { n, r, W }) =>
    loadMultiple(cpu, { n, r, P: 1, U: 0, W }),
  ),
  instruction("stmdb{c} {n}{W}, {r:list}", { thumb: "1110100 100 W 0 nnnn rrrrrrrrrrrrrrrr" }, (cpu, { n, r, W }) =>
    storeMultiple(cpu, { n, r, P: 1, U: 0, W }),
  ),

  instruction(
    ({ n, r }) => `ldmia{c} {n}${r & (1 << n) ? "" : "!"}, {r:list}`,
    { thumb: "11001 nnn rrrrrrrr" },
    (cpu, { n, r }) => loadMultiple(cpu, { n, r, P: 0, U: 1, W: r & (1 << n) ? 0 : 1 }),
  ),
  instruction("stmia{c} {n}!, {r:list}", { thumb: "11000 nnn rrrrrrrr" }, (cpu, { n, r }) =>
    storeMultiple(cpu, { n, r, P: 0, U: 1, W: 1 }),
  ),
  instruction(
    ({ r }) => stackSyntax("pop", stackList(r, PC)),
    { thumb: "1011110 rrrrrrrrr" },
    (cpu, { r }) => loadMultiple(cpu, { n: SP, r: stackList(r, PC), P: 0, U: 1, W: 1 }),
  ),
  instruction(
    ({ r }) => stackSyntax("push", stackList(r, LR)),
    { thumb: "1011010 rrrrrrrrr" },
    (cpu, { r }) => storeMultiple(cpu, { n: SP, r: stackList(r, LR), P: 1, U: 0, W: 1 }),
  ),

  instruction(
    ({ P, U }) => `srs${order(P, U)} sp{W}, #{k:u}`,
    { arm: "1111 100 P U 1 W 0 1101 00000101 000 kkkkk" },
    (cpu, { k, P, U, W }) => storeReturnState(cpu, k, P, U, W),
    V6,
  ),
  instruction(
    ({ P, U }) => `rfe${order(P, U)} {n}{W}`,
    { arm: "1111 100 P U 0 W 1 nnnn 00001010 00000000" },
    (cpu, { n, P, U, W }) => returnFromException(cpu, n, P, U, W),
    V6,
  ),
  instruction("srsdb{c} sp{W}, #{k:u}", { thumb: "1110100 000 W 0 1101 11000000 000 kkkkk" }, (cpu, { k, W }) =>
    storeReturnState(cpu, k, 1, 0, W),
  ),
  instruction("srsia{c} sp{W}, #{k:u}", { thumb: "1110100 110 W 0 1101 11000000 000 kkkkk" }, (cpu, { k, W }) =>
    storeReturnState(cpu, k, 0, 1, W),
  ),
  instruction("rfedb{c} {n}{W}", { thumb: "1110100 000 W 1 nnnn 11000000 00000000" }, (cpu, { n, W }) =>
    returnFromException(cpu, n, 1, 0, W),
  ),
  instruction("rfeia{c} {n}{W}", { thumb: "1110100 110 W 1 nnnn 11000000 00000000" }, (cpu, { n, W }) =>
    returnFromException(cpu, n, 0, 1, W),
  ),
];
