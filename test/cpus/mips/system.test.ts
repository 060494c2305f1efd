import { describe, expect, test } from "vitest";
import { decodeTable } from "../../../src/cpus/mips/instructions/index.ts";
import { MIPS_MODELS } from "../../../src/cpus/mips/models.ts";
import { mipsRig, START } from "../../support/mips-cpu.ts";

// Vectors, exception codes and register layouts are those of MIPS32 volume III and the R3000 manual.
const GENERAL = 0x8000_0180;
const code = (rig) => (rig.get("cause") >> 2) & 31;
const inDelaySlot = (rig) => rig.get("cause") >>> 31 === 1;
const entryLo = (physical, { dirty = true, valid = true } = {}) => (physical >> 6) | (dirty ? 4 : 0) | (valid ? 2 : 0);
const mapPair = (virtual, even, odd, write = "tlbwr") =>
  `li k0,${virtual}; mtc0 k0,10; li k0,${even}; mtc0 k0,2; li k0,${odd}; mtc0 k0,3; ${write}`;
const MAP_LENGTH = 10;

test.each(MIPS_MODELS)("no word decodes in two ways on the $name", (model) => {
  expect(decodeTable(model).ambiguities()).toEqual([]);
});

describe("exceptions", () => {
  test.each([
    ["syscall", 8],
    ["break", 9],
    ["teq zero,zero", 13],
    ["daddu t0,t0,t0", 10],
    ["lw t0,1(zero)", 4],
    ["sh t0,1(zero)", 5],
    ["add t0,t1,t1", 12],
    ["lwc2 0,0(zero)", 11],
  ])("%s raises code %i, and changes no register", (line, expected) => {
    const rig = mipsRig(`nop; ${line}`);
    rig.set("t1", 0x7000_0000);
    rig.run(2);
    expect([code(rig), rig.get("epc"), rig.get("pc"), rig.get("t0")]).toEqual([expected, START + 4, GENERAL, 0]);
    expect(rig.get("status") & 2).toBe(2);
  });

  test.each([[[2]], [[1, 1]]])("a TLB miss in a delay slot reports the branch's address, in slices of %j", (slices) => {
    const rig = mipsRig("top: b top; lw t0,0x4008(zero)");
    for (const slice of slices) rig.run(slice);
    expect([code(rig), inDelaySlot(rig), rig.get("epc"), rig.get("pc")]).toEqual([2, true, START, 0x8000_0000]);
    expect([rig.get("badvaddr"), rig.get("entryhi"), rig.get("context")]).toEqual([0x4008, 0x4000, 0x20]);
  });

  test.each([
    ["lwl", 2],
    ["swr", 3],
  ])("a miss of %s reports the unaligned address", (name, expected) => {
    const rig = mipsRig(`${name} t0,0x4003(zero)`);
    rig.run(1);
    expect([code(rig), rig.get("badvaddr")]).toEqual([expected, 0x4003]);
  });

  test("a delay slot on the next page runs, and the branch is still taken", () => {
    const rig = mipsRig("j 0x80001ffc; nop");
    rig.place(0x8000_1ffc, "j 0x80003000; addiu t0,zero,7");
    rig.run(4);
    expect([rig.get("t0"), rig.get("pc")]).toEqual([7, 0x8000_3000]);
  });

  test("a second exception keeps EPC, and a refill then uses the general vector", () => {
    const rig = mipsRig("syscall");
    rig.place(GENERAL, "sw t0,0(zero)");
    rig.run(2);
    expect([code(rig), rig.get("epc"), rig.get("pc")]).toEqual([3, START, GENERAL]);
  });

  test("a jump to a misaligned address faults at that address", () => {
    const rig = mipsRig("li t0,0x80002002; jr t0; nop");
    rig.run(5);
    expect([code(rig), rig.get("epc"), rig.get("badvaddr")]).toEqual([4, 0x8000_2002, 0x8000_2002]);
  });

  test.each([
    ["mfc0 t0,12", 11],
    ["lw t0,0(t1)", 4],
  ])("in user mode, %s raises code %i", (line, expected) => {
    const rig = mipsRig(`${mapPair(0x40_0000, entryLo(0x8000), 0)}; eret`);
    rig.place(0x8000, line);
    rig.set("t1", START);
    rig.set("epc", 0x40_0000);
    rig.set("status", 0x12);
    rig.run(MAP_LENGTH + 2);
    expect([code(rig), rig.get("epc")]).toEqual([expected, 0x40_0000]);
  });

  test("eret breaks the link that sc needs", () => {
    const rig = mipsRig("ll t0,0(t1); sc t2,0(t1); ll t0,0(t1); eret; sc t3,0(t1)");
    rig.set("t1", 0x8000_4000);
    rig.set("t3", 5);
    rig.set("epc", START + 16);
    rig.run(5);
    expect([rig.get("t2"), rig.get("t3"), rig.bus.read(0x4000, 4)]).toEqual([1, 0, 0]);
  });
});

describe("interrupts", () => {
  test.each(["ei zero", "mtc0 t1,12"])("a pending line is taken straight after %s", (line) => {
    const rig = mipsRig(`${line}; addiu t0,zero,1`);
    rig.set("status", 0x400);
    rig.set("t1", 0x401);
    rig.place(GENERAL, "wait");
    rig.cpu.interrupt(2).set(true);
    rig.run(2);
    expect([code(rig), rig.get("epc"), rig.get("t0")]).toEqual([0, START + 4, 0]);
  });

  test("wait sleeps until Count reaches Compare, and writing Compare lowers the line", () => {
    const rig = mipsRig("li t0,500; mtc0 t0,11; wait");
    rig.place(GENERAL, "mfc0 t1,9; mtc0 t0,11");
    rig.set("status", 0x8001);
    expect(rig.cpu.run(100)).toBe(4);
    rig.clock.advance(9980);
    expect(rig.cpu.run(100)).toBe(0);
    rig.clock.advance(20);
    rig.run(1);
    expect([rig.get("t1"), rig.get("epc"), rig.get("cause") & 0x8000]).toEqual([500, START + 16, 0x8000]);
    rig.run(1);
    expect(rig.get("cause") & 0x8000).toBe(0);
  });

  test("with a retake delay, a line that is never lowered leaves time for the program", () => {
    const rig = mipsRig("top: b top; addiu t0,t0,1", { retakeDelay: 1000 });
    rig.place(GENERAL, "addiu t1,t1,1; eret");
    rig.set("status", 0x401);
    rig.cpu.interrupt(2).set(true);
    rig.run(10_000);
    expect([rig.get("t1"), rig.get("t0")]).toEqual([10, 4990]);
  });
});

describe("the R4000's TLB", () => {
  test.each([
    ["lw t0,0(t1)", { valid: false }, 2],
    ["sw t0,0(t1)", { dirty: false }, 1],
  ])("%s through an entry with %j goes to the general vector with code %i", (line, bits, expected) => {
    const rig = mipsRig(`${mapPair(0x40_0000, 0, entryLo(0x8000, bits))}; ${line}`);
    rig.set("t1", 0x40_1000);
    rig.run(MAP_LENGTH + 1);
    expect([code(rig), rig.get("pc")]).toEqual([expected, GENERAL]);
  });

  test("a large page maps all of its range", () => {
    const rig = mipsRig(`${mapPair(0x40_0000, entryLo(0x10_0000), entryLo(0x20_0000))}; sw t1,0(t1)`);
    rig.set("pagemask", 0x1e000);
    rig.set("t1", 0x41_5678);
    rig.run(MAP_LENGTH + 1);
    expect(rig.bus.read(0x20_5678, 4)).toBe(0x41_5678);
  });

  test("another ASID does not see the page", () => {
    const rig = mipsRig(`${mapPair(0x40_0001, entryLo(0x8000), 0)}; lw t0,0(t1); mtc0 zero,10; lw t0,0(t1)`);
    rig.set("t1", 0x40_0000);
    rig.run(MAP_LENGTH + 3);
    expect([code(rig), rig.get("epc")]).toEqual([2, START + 4 * (MAP_LENGTH + 2)]);
  });

  const crowd = Array.from({ length: 40 }, (_, i) => mapPair(0x40_0000 + i * 0x2000, entryLo(0x8000), 0)).join(";");
  const everyIndex = Array.from(
    { length: 16 },
    (_, i) => `li k0,${i}; mtc0 k0,0; ${mapPair(0x8000_0000 + i * 0x2000, 0, 0, "tlbwi")}`,
  );
  test.each([
    ["a probe finds nothing", "mtc0 t1,10; tlbp", 2],
    ["every entry is overwritten", everyIndex.join(";"), 16 * (MAP_LENGTH + 3)],
  ])("a page that tlbwr pushed out is gone once %s", (_, flush, length) => {
    const rig = mipsRig(`${crowd}; lw t0,0(t1); ${flush}; lw t0,0(t1)`);
    rig.set("t1", 0x40_0000);
    rig.run(40 * MAP_LENGTH + length + 2);
    expect([code(rig), rig.get("pc"), rig.get("epc")]).toEqual([
      2,
      0x8000_0000,
      START + 4 * (40 * MAP_LENGTH + length + 1),
    ]);
  });

  test("a 64-bit miss sets XContext and uses the extended vector", () => {
    const rig = mipsRig("ld t0,0(t1)", { model: "5KEf" });
    rig.set("status", 0xe0);
    rig.set("t1", 0xc000_0012_3456_6000n);
    rig.run(1);
    expect(rig.get("pc")).toBe(0x8000_0080);
    expect(rig.getAll("entryhi")).toBe(0xc000_0012_3456_6000n);
    expect(rig.getAll("xcontext")).toBe((3n << 31n) | ((0x12_3456_6000n >> 13n) << 4n));
  });

  test("xkphys is an address error until KX is set", () => {
    const rig = mipsRig("sd t1,0(t1)", { model: "5KEf" });
    rig.place(GENERAL, "mtc0 t2,12; sd t1,0(t1)");
    rig.set("t1", 0x9000_0000_0000_4000n);
    rig.set("t2", 0x80);
    rig.run(3);
    expect([code(rig), rig.bus.read64(0x4000)]).toEqual([5, 0x9000_0000_0000_4000n]);
  });
});

describe("the R3000", () => {
  test("an exception pushes the mode stack, and rfe pops it", () => {
    const rig = mipsRig("syscall", { model: "R3000" });
    rig.place(0x8000_0080, "rfe");
    rig.set("status", 0b001101);
    rig.run(1);
    expect([rig.get("status"), rig.get("pc")]).toEqual([0b110100, 0x8000_0080]);
    rig.run(1);
    expect(rig.get("status")).toBe(0b111101);
  });

  test("a user page is refilled through the UTLB vector", () => {
    const rig = mipsRig("sw t1,4(t1)", { model: "R3000" });
    rig.place(0x8000_0000, "mfc0 t2,4; li k0,0x8600; mtc0 k0,2; tlbwr; mfc0 k1,14; jr k1; rfe");
    rig.set("t1", 0x40_0000);
    rig.run(10);
    expect([rig.get("t2"), rig.bus.read(0x8004, 4)]).toEqual([0x1000, 0x40_0000]);
  });

  const map = (virtual, lo, write) => `li k0,${virtual}; mtc0 k0,10; li k0,${lo}; mtc0 k0,2; ${write}`;
  const crowd = Array.from({ length: 70 }, (_, i) => map(0x40_0000 + i * 0x1000, 0x8600, "tlbwr")).join(";");
  const sweep = Array.from(
    { length: 64 },
    (_, i) => `li k0,${i << 8}; mtc0 k0,0; ${map(START + (i << 12), 0, "tlbwi")}`,
  );
  test.each([
    ["a probe finds nothing", "mtc0 t1,10; tlbp", 2],
    ["every entry is overwritten", sweep.join(";"), 64 * 10],
    ["the ASID changes", "li k0,0x40; mtc0 k0,10", 3],
  ])("a page that tlbwr pushed out needs no refill until %s", (_, flush, length) => {
    const rig = mipsRig(`${crowd}; lw t0,0(t1); ${flush}; lw t0,0(t1)`, { model: "R3000" });
    const last = 70 * 7 + length + 1;
    rig.set("t1", 0x40_0000);
    rig.run(last + 1);
    expect([code(rig), rig.get("pc"), rig.get("epc")]).toEqual([2, 0x8000_0000, START + 4 * last]);
  });

  test("with the cache isolated, stores do not reach memory", () => {
    const rig = mipsRig("mtc0 t2,12; sw t1,0(t1); sb t1,8(t1); lw t0,0(t1); mtc0 zero,12; lw t3,0(t1)", {
      model: "R3000",
    });
    rig.set("t1", 0x8000_4004);
    rig.set("t2", 0x1_0000);
    rig.run(6);
    expect([rig.get("t0"), rig.get("t3"), rig.bus.read(0x400c, 1)]).toEqual([0x8000_4004, 0, 0]);
  });
});
