/** What QEMU cannot be asked about, or does otherwise than the manual. */
import { describe, expect, test } from "vitest";
import { Exception } from "../../../src/cpus/arm/exceptions.ts";
import { armModel } from "../../../src/cpus/arm/models.ts";
import { ProcessorMode, Psr } from "../../../src/cpus/arm/psr.ts";
import { armCpu, START } from "../../support/arm-cpu.ts";
import { TIERS } from "../../support/hardware.ts";

const LOOP = 0xeaff_fffe;
const DATA = 0x1000;

describe.each(Object.keys(TIERS))("in the %s tier", (tier) => {
  test("before ARMv6, a misaligned load rotates its word and a misaligned store ignores the low bits", () => {
    // ldr r1, [r0]; str r2, [r0, #4]; b start
    const { cpu, put, set, get, word } = armCpu([0xe590_1000, 0xe580_2004, 0xeaff_fffc], { model: "ARM926", tier });
    put(DATA, [0x4433_2211]);
    set({ r0: DATA + 1, r2: 0xaabb_ccdd });
    cpu.run(100);
    expect([get("r1"), word(DATA + 4), word(DATA + 8)]).toEqual([0x1144_3322, 0xaabb_ccdd, 0]);
  });

  test("an interrupt can come between any two instructions of an IT block, and the block goes on after it", () => {
    for (let before = 1; before <= 5; before++) {
      const { cpu, put, set, get } = armCpu([], { tier });
      // cmp r0, r0; itete eq; add r1, #1; add r1, #2; add r1, #4; add r1, #8; b .
      put(START, [0x4280, 0xbf0b, 0x3101, 0x3102, 0x3104, 0x3108, 0xe7fe], 2);
      // cmp pc, #0; subs pc, lr, #4
      put(0x18, [0xe35f_0000, 0xe25e_f004]);
      set({ cpsr: ProcessorMode.System });
      cpu.jump(START + 1);
      cpu.run(before);
      cpu.irq.set(true);
      cpu.run(1);
      expect([get("pc"), get("lr")]).toEqual([0x1c, START + 2 * before + 4]);
      cpu.irq.set(false);
      cpu.run(10);
      expect(get("r1")).toBe(5);
    }
  });

  test.each([
    ["cpsie i", 0xf108_0080],
    ["msr CPSR_c, #0x13", 0xe321_f013],
  ])("%s lets a waiting interrupt in before the next instruction", (_, unmask) => {
    const { cpu, get } = armCpu([unmask, 0xe3a0_1001, LOOP], { tier });
    cpu.irq.set(true);
    cpu.run(5);
    expect([get("pc"), get("lr"), get("r1")]).toEqual([0x18, START + 8, 0]);
  });
});

test("an FIQ comes before an IRQ, and has its own R8", () => {
  const { cpu, set, get } = armCpu([LOOP]);
  set({ cpsr: ProcessorMode.User, r8: 8 });
  cpu.irq.set(true);
  cpu.fiq.set(true);
  cpu.run(1);
  expect([get("pc"), get("r8"), get("spsr")]).toEqual([0x1c, 0, ProcessorMode.User]);
  expect(get("cpsr")).toBe(Psr.A | Psr.I | Psr.F | ProcessorMode.Fiq);
});

test("WFI sleeps until a line is raised, even a masked one", () => {
  const { cpu, get } = armCpu([0xe320_f003, LOOP]);
  expect([cpu.run(10), cpu.run(10)]).toEqual([1, 0]);
  cpu.irq.set(true);
  expect([cpu.run(10), get("pc")]).toEqual([10, START + 4]);
});

test("an LDM that faults leaves its base as it was", () => {
  // ldm r0!, {r0, r1}, across the end of what is mapped
  const { cpu, set, get } = armCpu([0xe8b0_0003]);
  cpu.walk = (translation) => {
    translation.physical = translation.low;
    return translation.low >> 12 === 2 ? 7 : 0;
  };
  set({ r0: 0x1ffc });
  cpu.run(2);
  expect([get("pc"), get("r0"), cpu.cp15.dfar.low]).toEqual([0x10, 0x1ffc, 0x2000]);
});

test("before Thumb-2, the two halves of BL and of BLX make one call", () => {
  const { cpu, put, get } = armCpu([], { model: "ARM926" });
  put(START, [0xf001, 0xf800], 2);
  put(START + 0x1004, [0x46c0, 0xf7fe, 0xeffc], 2);
  cpu.jump(START + 1);
  cpu.run(2);
  expect([get("pc"), get("lr")]).toEqual([START + 0x1004, START + 5]);
  cpu.run(3);
  expect([get("pc"), get("lr"), get("cpsr") & Psr.T]).toEqual([START, START + 0x100b, 0]);
});

test.each(["BE-32", "BE-8"])("a %s CPU has the high byte of its data first", (bigEndian) => {
  // str r1, [r0]; ldrb r2, [r0]; ldrsh r3, [r0, #2]
  const { cpu, set, get } = armCpu([0xe580_1000, 0xe5d0_2000, 0xe1d0_30f2], { bigEndian, model: "ARM1176" });
  set({ r0: DATA, r1: 0x1122_8344 });
  cpu.run(3);
  expect([get("r2"), get("r3")]).toEqual([0x11, 0xffff_8344]);
});

test("a store-exclusive fails once another CPU has run", () => {
  // ldrex r1, [r0]; strex r2, r1, [r0]
  const [alone, first, second] = [0, 1, 2].map(() => armCpu([0xe190_1f9f, 0xe180_2f91]));
  first.cpu.cluster = second.cpu.cluster = [first.cpu, second.cpu];
  for (const { cpu } of [alone, first, second, alone, first]) cpu.run(1);
  expect([alone.get("r2"), first.get("r2")]).toEqual([0, 1]);
});

test("a Cortex-A15 has SWP only while SCTLR.SW is set", () => {
  const swp = 0xe100_1091;
  const off = armCpu([swp]);
  // mrc SCTLR; orr r2, r2, #0x400; mcr SCTLR
  const on = armCpu([0xee11_2f10, 0xe382_2b01, 0xee01_2f10, swp, LOOP]);
  for (const { cpu } of [off, on]) cpu.run(6);
  expect([off.get("pc"), on.get("pc")]).toEqual([4, START + 16]);
});

test("with no kernel, exceptions go to the hook and not to the vectors", () => {
  const { cpu, get } = armCpu([0xef00_0007, 0xe7f0_00f0]);
  const seen = [];
  cpu.intercept = (exception, detail) => seen.push([exception, detail, get("pc")]);
  cpu.run(2);
  expect(seen).toEqual([
    [Exception.SupervisorCall, 7, START + 4],
    [Exception.Undefined, 0, START + 4],
  ]);
});

test("no word, in either instruction set, makes the emulator throw", () => {
  const { cpu, put, set } = armCpu([]);
  cpu.intercept = () => {};
  for (let word = 1, n = 0; n < 4000; n++) {
    word = (Math.imul(word, 1_664_525) + 1_013_904_223) >>> 0;
    cpu.restart();
    put(START, [word ^ (word >>> 16)]);
    set({ cpsr: n % 4 === 0 ? ProcessorMode.User : ProcessorMode.Supervisor });
    cpu.jump(START + (n % 3 === 0 ? 1 : 0));
    expect(cpu.run(1)).toBe(1);
  }
});

test("a model can be named as its manual or QEMU names it", () => {
  const names = ["ARM926EJ-S", "arm1176jzf-s", "cortex-a15", "SA-1110"].map((name) => armModel(name).name);
  expect(names).toEqual(["ARM926", "ARM1176", "Cortex-A15", "SA1110"]);
  expect(() => armModel("R3000")).toThrow(/no ARM CPU called "R3000".*Cortex-A15/s);
});
