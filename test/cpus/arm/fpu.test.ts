/** What the random tests cannot check against QEMU. The words are from the GNU assembler. */
import { expect, test } from "vitest";
import { ArmCpu } from "../../../src/cpus/arm/cpu.ts";
import { Exception } from "../../../src/cpus/arm/exceptions.ts";
import { armModel } from "../../../src/cpus/arm/models.ts";
import { ProcessorMode } from "../../../src/cpus/arm/psr.ts";
import { Cpacr } from "../../../src/cpus/arm/vfp/fpu.ts";
import { cpuContext } from "../../support/hardware.ts";

const VMSR_FPSCR_R0 = 0xeee1_0a10;
const VMSR_FPEXC_R0 = 0xeee8_0a10;
const VMRS_R0_FPEXC = 0xeef8_0a10;
const VMRS_R0_FPSID = 0xeef0_0a10;
const VADD_S14_S16_S0 = 0xee38_7a00;
const VADD_S1_S16_S0 = 0xee78_0a00;
const VADD_I8_D0_D0_D0 = 0xf200_0800;
const VLD1_D0_D3_R0_256 = 0xf420_023d;

/** Runs until the last word or the first exception. S0 to S31 start as the numbers 100 to 131. */
function run(model, words, { r0 = 0, prepare = () => {} } = {}) {
  const context = cpuContext();
  const cpu = new ArmCpu(context, { model: armModel(model) });
  const singles = new Float32Array(context.memory.bytes.buffer, cpu.fpu.file, 32);
  singles.set(Array.from(singles, (_, number) => 100 + number));
  context.ram.bytes.set(new Uint8Array(Uint32Array.from(words).buffer));
  let exception: Exception | undefined;
  cpu.intercept = (taken) => {
    exception = taken;
    cpu.stop();
  };
  cpu.fpu.enable();
  cpu.regs.r[0].low = r0;
  prepare(cpu);
  cpu.run(words.length);
  return { singles: [...singles], exception, pc: Number(cpu.pc), r0: cpu.regs.r[0].low };
}

const inUserMode = (cpu) => cpu.regs.setStatus(ProcessorMode.User);
const shortVector = (length, stride) => ((length - 1) << 16) | (stride === 2 ? 3 << 20 : 0);

test("a short vector wraps around in its bank, and takes an operand in the first bank as a scalar", () => {
  const bank = (r0) => run("arm1176", [VMSR_FPSCR_R0, VADD_S14_S16_S0], { r0 }).singles.slice(8, 16);
  expect(bank(shortVector(3, 1))).toEqual([218, 109, 110, 111, 112, 113, 216, 217]);
  expect(bank(shortVector(3, 2))).toEqual([218, 109, 220, 111, 112, 113, 216, 115]);
});

test("a destination in the first bank makes an operation scalar", () => {
  const { singles } = run("arm1176", [VMSR_FPSCR_R0, VADD_S1_S16_S0], { r0: shortVector(4, 1) });
  expect(singles.slice(0, 4)).toEqual([100, 216, 102, 103]);
});

test("the Cortex-A15 leaves short vectors to software", () => {
  const result = run("cortex-a15", [VMSR_FPSCR_R0, VADD_S14_S16_S0], { r0: shortVector(2, 1) });
  expect(result).toMatchObject({ exception: Exception.Undefined, pc: 4 });
});

test("switching the unit off takes effect within a block, and leaves FPEXC readable", () => {
  const result = run("cortex-a15", [VADD_S1_S16_S0, VMSR_FPEXC_R0, VMRS_R0_FPEXC, VADD_S1_S16_S0]);
  expect(result).toMatchObject({ exception: Exception.Undefined, pc: 12 });
});

test("CPACR can keep user mode from the unit, and everyone from NEON alone", () => {
  const withCpacr = (cpacr, then) => ({
    prepare(cpu) {
      cpu.cp15.cpacr.low = cpacr;
      then?.(cpu);
    },
  });
  const both = [VADD_S1_S16_S0, VADD_I8_D0_D0_D0];
  expect(run("cortex-a15", both, withCpacr(Cpacr.Privileged)).exception).toBeUndefined();
  const denied = { exception: Exception.Undefined, pc: 0 };
  expect(run("cortex-a15", both, withCpacr(Cpacr.Privileged, inUserMode))).toMatchObject(denied);
  expect(run("cortex-a15", both, withCpacr(Cpacr.Everyone | Cpacr.ASEDIS))).toMatchObject({ ...denied, pc: 4 });
});

test("user mode can read FPSID only before VFPv3, and never FPEXC", () => {
  const options = { prepare: inUserMode };
  expect(run("arm926", [VMRS_R0_FPSID], options).r0).toBe(armModel("arm926").fpu.fpsid);
  expect(run("cortex-a8", [VMRS_R0_FPSID], options).exception).toBe(Exception.Undefined);
  expect(run("arm926", [VMRS_R0_FPEXC], options).exception).toBe(Exception.Undefined);
});

test("a load that asks for an alignment of 256 bits faults with 128", () => {
  expect(run("cortex-a8", [VLD1_D0_D3_R0_256], { r0: 0x120 }).exception).toBeUndefined();
  expect(run("cortex-a8", [VLD1_D0_D3_R0_256], { r0: 0x110 }).exception).toBe(Exception.DataAbort);
});
