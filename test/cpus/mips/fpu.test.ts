import { expect, test } from "vitest";
import { Exception, Status } from "../../../src/cpus/mips/bits.ts";
import { CAUSE_SHIFT, ENABLES_SHIFT, Fcsr, FLAGS_SHIFT, Signal } from "../../../src/cpus/mips/fpu/fcsr.ts";
import { mipsRig, START } from "../../support/mips-cpu.ts";

const [LEAST_NORMAL, HALF, ONE, THREE] = [0x0080_0000, 0x3f00_0000, 0x3f80_0000, 0x4040_0000];

/** Runs one instruction, or one of each line. */
function run(source, registers, model = "24Kf") {
  const rig = mipsRig(source, { model });
  for (const [name, value] of Object.entries({ status: Status.CU1, ...registers })) rig.set(name, value);
  rig.run(source.split(";").length);
  return { ...rig, exception: rig.get("status") & Status.EXL ? (rig.get("cause") >> 2) & 0x1f : undefined };
}

test("with FS set, a tiny result becomes zero and signals underflow and inexact", () => {
  const { get } = run("mul.s 0,2,4", { f2: LEAST_NORMAL, f4: HALF, fcsr: Fcsr.FS });
  const signals = Signal.Underflow | Signal.Inexact;
  expect([get("f0"), get("fcsr")]).toEqual([0, Fcsr.FS | (signals << CAUSE_SHIFT) | (signals << FLAGS_SHIFT)]);
});

test("an exact denormal result underflows only if that trap is enabled", () => {
  const quiet = run("mul.s 0,2,4", { f2: LEAST_NORMAL, f4: HALF });
  expect([quiet.get("f0"), quiet.get("fcsr")]).toEqual([LEAST_NORMAL / 2, 0]);
  const enabled = Signal.Underflow << ENABLES_SHIFT;
  const { get, exception } = run("mul.s 0,2,4", { f0: 7, f2: LEAST_NORMAL, f4: HALF, fcsr: enabled });
  expect([exception, get("epc"), get("f0")]).toEqual([Exception.FloatingPoint, START, 7]);
  expect(get("fcsr")).toBe(enabled | (Signal.Underflow << CAUSE_SHIFT));
});

test("an exact operation clears the cause of an inexact one, and leaves its flag", () => {
  const { get } = run("div.s 0,2,4; add.s 6,2,4", { f2: ONE, f4: THREE });
  expect([get("f0"), get("fcsr")]).toEqual([0x3eaa_aaab, Signal.Inexact << FLAGS_SHIFT]);
});

test("an odd register is the upper half of a double only while FR is clear", () => {
  const moves = "mtc1 a0,0; mtc1 a1,1";
  expect(run(moves, { a0: 1, a1: 2 }).getAll("f0")).toBe(0x2_0000_0001n);
  expect(run(moves, { a0: 1, a1: 2, status: Status.CU1 | Status.FR }).getAll("f0")).toBe(1n);
  expect(run("add.d 1,2,4", {}).exception).toBe(Exception.ReservedInstruction);
});

test("without an FPU, even a reserved encoding of coprocessor 1 is unusable", () => {
  for (const source of ["add.s 0,2,4", ".word 0x44e00000"]) {
    const { exception, get } = run(source, {}, "4Kc");
    expect([exception, (get("cause") >> 28) & 3]).toEqual([Exception.CoprocessorUnusable, 1]);
  }
  expect(run(".word 0x47ffffff", {}).exception).toBe(Exception.ReservedInstruction);
});
