/** Expected values are from Intel SDM 3, chapter 4. */
import { describe, expect, test } from "vitest";
import { Cr0, Cr4, Efer, Vector } from "../../../src/cpus/x86/architecture.ts";
import { Gpr } from "../../../src/cpus/x86/interface.ts";
import { Msr } from "../../../src/cpus/x86/system/msrs.ts";
import { At, Rig } from "../../support/x86-cpu.ts";

const [P, W, U, A, D, PS, G, NX] = [0, 1, 2, 5, 6, 7, 8, 63].map((bit) => 1n << BigInt(bit));
const DATA = BigInt(At.data);
const READ = "8b0425 00900000 ; mov eax,[data]\n";
const WRITE = "890425 00900000 ; mov [data],eax\n";
const EXECUTE = "e9 fb0f0000 ; jmp data\n";

const setBits = (cpu, index, bits) => cpu.setControl(index, cpu.control(index) | BigInt(bits >>> 0));

describe("4-level paging", () => {
  test.each([
    ["reading an absent page", 0, 0n, READ, 0],
    ["writing a read-only page", 0, P, WRITE, 3],
    ["a user reading the kernel's page", 3, P | W, READ, 5],
    ["a user writing a read-only page", 3, P | U, WRITE, 7],
    ["running a page that forbids it", 3, P | U | NX, EXECUTE, 21],
    ["a reserved bit", 0, P | (1n << 51n), READ, 9],
  ])("reports %s", (_, cpl, bits, code, errorCode) => {
    const rig = new Rig(64, { cpl });
    rig.mapPage(At.data, DATA | bits);
    expect(rig.fault(code)).toMatchObject({ vector: Vector.PF, errorCode });
    expect([rig.cpu.control(2), rig.bus.read64(rig.entryOf(At.data))]).toEqual([DATA, DATA | bits]);
  });

  test("lets the kernel write a read-only page unless CR0.WP is set", () => {
    const rig = new Rig(64);
    rig.mapPage(At.data, DATA | P);
    rig.cpu.setControl(0, rig.cpu.control(0) & ~BigInt(Cr0.WP));
    expect(rig.run(WRITE)).toBe("end");
    setBits(rig.cpu, 0, Cr0.WP);
    expect(rig.run(WRITE)).toBe(Vector.PF);
  });

  test("marks a page as accessed, and as dirty only once it is written", () => {
    const rig = new Rig(64);
    const marks = (code) => rig.run(code) && rig.bus.read64(rig.entryOf(At.data)) & (A | D);
    expect([marks(""), marks(READ), marks(WRITE)]).toEqual([0n, A, A | D]);
  });

  test("leaves memory, flags and registers alone when the second page of an operand faults", () => {
    const rig = new Rig(64);
    rig.mapPage(At.data + 0x1000, 0n);
    expect(rig.fault("f9 b8 01010000 0fc10425 fe9f0000 ; stc; xadd [0x9ffe],eax")).toMatchObject({
      errorCode: 2,
      at: 6,
    });
    expect([rig.bus.read(0x9ffe, 2), rig.cpu.gpr(Gpr.AX), rig.stack(4)[3] & 1]).toEqual([0, 0x101n, 1]);
    expect(rig.cpu.control(2)).toBe(0xa000n);
  });

  test("stops REP MOVS at the first byte that faults", () => {
    const rig = new Rig(64);
    rig.mapPage(At.data + 0x1000, 0n);
    expect(rig.run("be 00800000 bf f09f0000 b9 40000000 f3a4")).toBe(Vector.PF);
    expect([Gpr.SI, Gpr.DI, Gpr.CX].map((index) => rig.cpu.read(index, 4))).toEqual([0x8010, 0xa000, 0x30]);
  });

  test("raises #GP for an address that is not canonical", () => {
    expect(new Rig(64).fault("a1 0000000000800000")).toEqual({ vector: Vector.GP, errorCode: 0, at: 0 });
  });

  test("keeps a global page over a write to CR3, but not over INVLPG", () => {
    const rig = new Rig(64);
    setBits(rig.cpu, 4, Cr4.PGE);
    rig.mapPage(At.data, DATA | P | G);
    rig.run(READ);
    rig.mapPage(At.data, 0n);
    expect(rig.run(`0f20db 0f22db ${READ}`)).toBe("end");
    expect(rig.run(`0f013c25 00900000 ${READ}`)).toBe(Vector.PF);
  });

  test("forgets all of a large page when INVLPG names any part", () => {
    const rig = new Rig(64);
    const entry = At.tables + 0x2008;
    const read = "8b0425 00503000 ; mov eax,[0x305000]\n";
    rig.bus.write64(entry, P | PS);
    expect(rig.run(read)).toBe("end");
    rig.bus.write64(entry, 0n);
    expect(rig.run(`0f013c25 00002000 ${read}`)).toBe(Vector.PF);
  });
});

describe("in 32-bit mode", () => {
  const paged = (cr4, entries) => {
    const rig = new Rig(32);
    for (const [offset, entry] of Object.entries(entries)) rig.bus.write(At.tables + Number(offset), 4, entry);
    setBits(rig.cpu, 4, cr4);
    rig.cpu.setControl(3, BigInt(At.tables));
    setBits(rig.cpu, 0, Cr0.PG);
    return rig.cpu;
  };

  test("two levels map 4 KiB pages", () => {
    const cpu = paged(0, { [4 * 0x301]: 0x11001, [0x1000 + 4 * 2]: 0x7654_3001 });
    expect([cpu.physicalAddress(0xc040_2abcn), cpu.physicalAddress(0n)]).toEqual([0x7654_3abc, undefined]);
  });

  test("a 4 MiB page can lie above 4 GiB", () => {
    expect(paged(Cr4.PSE, { 4: 0x80_0081 | (3 << 13) }).physicalAddress(0x52_3456n)).toBe(0x3_0092_3456);
  });

  test("PAE maps 2 MiB pages through its four top entries", () => {
    const cpu = paged(Cr4.PAE, { [8 * 3]: 0x11001, [0x1000 + 8]: 0x60_0081, [0x1000 + 12]: 1 });
    expect(cpu.physicalAddress(0xc021_2345n)).toBe(0x1_0061_2345);
  });
});

test("a far jump leaves 64-bit mode, where clearing CR0.PG ends long mode", () => {
  const rig = new Rig(64);
  rig.put(At.data, "07800000 0800");
  rig.load("ff2c25 00900000 ; jmp far [data]\n 40 0f20c3 0fbaf31f 0f22c3 f4 ; inc eax; clear PG; hlt");
  rig.cpu.run(100);
  expect([rig.cpu.gpr(Gpr.AX), Number(rig.cpu.msr(Msr.Efer)) & (Efer.LME | Efer.LMA)]).toEqual([1n, Efer.LME]);
});

test.each([
  ["paging without protection", "b8 00000080 0f22c0", 5],
  ["long mode without PAE", "31c0 0f22e0", 2],
  ["a bit of CR4 that CPUID does not claim", "b8 20000400 0f22e0", 5],
  ["a base for FS that is not canonical", "b9 000100c0 ba 00800000 0f30", 10],
])("%s is refused", (_, code, at) => {
  expect(new Rig(64).fault(code)).toEqual({ vector: Vector.GP, errorCode: 0, at });
});
