import { type Engine, type IntegerType, type Register, Type } from "../../dyntrans/index.ts";

export const GPR_NAMES =
  "zero at v0 v1 a0 a1 a2 a3 t0 t1 t2 t3 t4 t5 t6 t7 s0 s1 s2 s3 s4 s5 s6 s7 t8 t9 k0 k1 gp sp s8 ra".split(" ");

export const RA = 31;

/** The integer unit's state. */
export function declareRegisters(engine: Engine, type: IntegerType) {
  return {
    gpr: engine.registers("gpr", type, 32),
    hi: engine.register("hi", type),
    lo: engine.register("lo", type),
    /** Where to go after the delay slot. It is kept here only when a block ends between a branch and its slot. */
    branchTarget: engine.register("branchTarget", type),
    /** What `ll` read, and from where. `sc` succeeds if the link is unbroken and memory still holds that value. */
    linked: engine.register("linked", Type.I32),
    linkAddress: engine.register("linkAddress", type),
    linkValue: engine.register("linkValue", type),
  };
}

export type Registers = ReturnType<typeof declareRegisters>;

/** Sets a register to a 32-bit value, which a 64-bit CPU keeps sign-extended. */
export function setWord(register: Register, value: number): void {
  register.low = value;
  register.high = value >> 31;
}

export function setPair(register: Register, low: number, high: number): void {
  register.low = low;
  register.high = high;
}
