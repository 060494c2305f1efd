/** Expected values are from Intel SDM 3, chapters 3, 5, 7 and 20. */
import { describe, expect, test } from "vitest";
import { Cr0, Vector } from "../../../src/cpus/x86/architecture.ts";
import { Flag, Gpr, Seg } from "../../../src/cpus/x86/interface.ts";
import { At, Kind, RING3, Rig, Sel } from "../../support/x86-cpu.ts";

const LOAD_ES = "66b8 4800  8ec0 ; mov ax,0x48; mov es,ax\n";
const bytes = { flags: 4 };

describe("in real mode", () => {
  test("the CPU starts 16 bytes below 4 GiB", () => {
    const { cpu } = new Rig(16);
    cpu.initialize();
    expect([cpu.pc, cpu.ip, cpu.segment(Seg.CS).selector]).toEqual([0xffff_fff0n, 0xfff0n, 0xf000]);
  });

  test("a word at offset 0xffff is beyond the limit", () => {
    expect(new Rig(16).run("a0 ffff ; mov al,[0xffff]")).toBe("end");
    expect(new Rig(16).run("a1 ffff ; mov ax,[0xffff]")).toBe(Vector.GP);
  });

  test("a near jump wraps within its segment", () => {
    const rig = new Rig(16);
    rig.put(0x0010, "cd 21");
    expect(rig.run("e9 0d80 ; jmp 0x10010")).toBe(0x21);
  });

  test("addresses wrap at 1 MiB only while the A20 gate is closed", () => {
    const rig = new Rig(16);
    const store = (value) => rig.run(`b8 ffff 8ed8 c606 1090 ${value} ; mov byte [0xffff:0x9010],value`);
    store("11");
    rig.cpu.a20.set(false);
    store("22");
    expect([rig.bus.read(0x10_9000, 1), rig.bus.read(0x9000, 1)]).toEqual([0x11, 0x22]);
  });

  test("a limit from protected mode outlives a new selector", () => {
    const rig = new Rig(16);
    rig.segment(Sel.data, Kind.data);
    rig.put(At.data, "ff00 00100000");
    rig.bus.write(0x20_0010, 1, 0x5a);
    const outcome = rig.run(`
      0f0116 0090        ; lgdt [data]
      b001 0f01f0        ; lmsw with PE
      bb 1800 8edb       ; mov ds,0x18
      0f20c0 24fe 0f22c0 ; clear PE
      bb 0100 8edb       ; mov ds,1
      67a0 00002000      ; mov al,[0x200000]`);
    expect([outcome, rig.cpu.read(Gpr.AX, 1)]).toEqual(["end", 0x5a]);
  });
});

describe("a data segment", () => {
  test.each([
    ["reaches its last byte", Kind.data, "26a1 fc000000", "end"],
    ["ends at its limit", Kind.data, "26a1 fd000000", Vector.GP],
    ["that is read-only can be read", Kind.readOnly, "26a1 00000000", "end"],
    ["that is read-only cannot be written", Kind.readOnly, "26a3 00000000", Vector.GP],
    ["that expands down starts above its limit", Kind.expandDown, "26a1 00010000", "end"],
    ["that expands down excludes its limit", Kind.expandDown, "26a1 ff000000", Vector.GP],
  ])("%s", (_, access, code, outcome) => {
    const rig = new Rig(32);
    rig.segment(Sel.spare, access, { base: At.data, limit: 0xff, ...bytes });
    expect(rig.run(LOAD_ES + code)).toBe(outcome);
  });

  test("stops REP STOS exactly at its limit", () => {
    const rig = new Rig(32);
    rig.segment(Sel.spare, Kind.data, { base: At.data, limit: 0x7f, ...bytes });
    expect(rig.run(`${LOAD_ES} 31ff b9 00010000 f3aa ; 256 bytes from 0`)).toBe(Vector.GP);
    expect([rig.cpu.read(Gpr.DI, 4), rig.cpu.read(Gpr.CX, 4), rig.bus.read(At.data + 0x7f, 2)]).toEqual([
      0x80, 0x80, 0x48,
    ]);
  });

  test("with a null selector loads, but cannot be used", () => {
    expect(new Rig(32).fault("31c0 8ec0 268a00")).toEqual({ vector: Vector.GP, errorCode: 0, at: 4 });
  });

  test("is marked as accessed when it is loaded", () => {
    const rig = new Rig(32);
    rig.segment(Sel.spare, Kind.data);
    rig.run(LOAD_ES);
    expect(rig.bus.read(At.gdt + Sel.spare + 5, 1)).toBe(Kind.data | 1);
  });

  test.each([
    ["is not present", 0, Kind.data & 0x7f, Vector.NP],
    ["is more privileged", 3, Kind.data, Vector.GP],
    ["is code that cannot be read", 0, Kind.code & ~2, Vector.GP],
    ["is a system segment", 0, Kind.ldt, Vector.GP],
  ])("that %s does not load", (_, cpl, access, vector) => {
    const rig = new Rig(32, { cpl });
    rig.segment(Sel.spare, access);
    expect(rig.fault(LOAD_ES)).toEqual({ vector, errorCode: Sel.spare, at: 4 });
  });

  test("can be in the LDT", () => {
    const rig = new Rig(32);
    rig.segment(Sel.spare, Kind.ldt, { base: At.gdt + 0x80, limit: 15, flags: 0 });
    rig.segment(0x88, Kind.data, { base: At.data });
    expect(rig.run("66b8 4800 0f00d0 ; lldt\n b00c 8ec0")).toBe("end");
    expect(rig.cpu.segment(Seg.ES).base).toBe(BigInt(At.data));
    expect(rig.fault("b014 8ec0")).toMatchObject({ vector: Vector.GP, errorCode: 0x14 });
  });
});

test("a push below the stack's limit raises #SS and leaves ESP alone", () => {
  const rig = new Rig(32, { cpl: 3 });
  rig.segment(Sel.spare, Kind.expandDown | RING3, { limit: At.stack - 5, ...bytes });
  expect(rig.fault("66b8 4b00 8ed0 50 50")).toEqual({ vector: Vector.SS, errorCode: 0, at: 7 });
  expect(rig.stack(5)[4]).toBe(At.stack - 4);
});

test("code cannot run over the limit of CS", () => {
  const rig = new Rig(32);
  rig.segment(Sel.spare, Kind.code, { limit: At.code + 9, ...bytes });
  expect(rig.fault("ea 07800000 4800 ; jmp 0x48:next\n 90 90 b001")).toEqual({
    vector: Vector.GP,
    errorCode: 0,
    at: 9,
  });
});

test("LAR, LSL, VERR and VERW see only what the privilege level may", () => {
  const zero = (cpl, code) => {
    const rig = new Rig(32, { cpl });
    rig.segment(Sel.spare, Kind.readOnly, { limit: 0x12345 });
    rig.run(`bb 48000000 ${code} 0f94c1 ; setz cl`);
    return [rig.cpu.read(Gpr.CX, 1), rig.cpu.read(Gpr.AX, 4)];
  };
  expect(zero(0, "0f03c3")).toEqual([1, 0x1234_5fff]);
  expect(zero(0, "0f02c3")).toEqual([1, 0x00c1_9000]);
  expect([zero(0, "0f00e3")[0], zero(0, "0f00eb")[0]]).toEqual([1, 0]);
  expect(zero(3, "0f03c3")).toEqual([0, 0]);
});

describe("a call gate", () => {
  const CALL = "6a11 6a22 9a 00000000 4b00 ; push 0x11; push 0x22; call 0x4b:0\n";
  const withGate = (access, offset) => {
    const rig = new Rig(32, { cpl: 3 });
    rig.gate(At.gdt + Sel.spare, access, Sel.code, offset, 2);
    return rig;
  };

  test("switches to the inner stack and copies its parameters", () => {
    const rig = withGate(Kind.callGate | RING3, At.handlers + 99);
    expect(rig.run(CALL)).toBe(99);
    expect(rig.stack(6)).toEqual([rig.end, Sel.user32, 0x22, 0x11, At.stack - 8, Sel.userData]);
  });

  test("is undone by RETF, which drops the parameters and the kernel's selectors", () => {
    const rig = withGate(Kind.callGate | RING3, At.data);
    rig.put(At.data, "66b8 1800 8ec0 ca 0800 ; mov es,0x18; retf 8");
    expect(rig.run(`${CALL} 8cc3 ; mov ebx,es`)).toBe("end");
    expect([rig.cpu.read(Gpr.BX, 4), ...rig.stack(5).slice(3)]).toEqual([0, At.stack, Sel.userData]);
  });

  test("keeps out less privileged callers, and jumps", () => {
    expect(withGate(Kind.callGate, 0).fault(CALL)).toMatchObject({ vector: Vector.GP, errorCode: Sel.spare });
    expect(withGate(Kind.callGate | RING3, 0).fault("ea 00000000 4b00")).toMatchObject({ errorCode: Sel.code });
  });
});

describe("a task", () => {
  const TSS = At.data;
  const withTask = (ip) => {
    const rig = new Rig(32);
    rig.segment(Sel.spare, Kind.tss, { base: TSS, limit: 0x67, flags: 0 });
    const fields = {
      32: ip,
      36: Flag.AlwaysSet,
      40: 0x1234,
      56: At.kernelStack,
      76: Sel.code,
      80: Sel.data,
      84: Sel.data,
    };
    for (const [offset, value] of Object.entries(fields)) rig.bus.write(TSS + Number(offset), 4, value);
    return rig;
  };
  const busy = (rig) => [Sel.tss, Sel.spare].map((selector) => (rig.bus.read(At.gdt + selector + 5, 1) & 2) !== 0);

  test("that is called gets its registers, NT and a link back", () => {
    const rig = withTask(At.handlers + 99);
    expect(rig.run("b8 07000000 9a 00000000 4800")).toBe(99);
    const { cpu, bus } = rig;
    expect([cpu.read(Gpr.AX, 4), cpu.flags & Flag.NT, Number(cpu.control(0)) & Cr0.TS]).toEqual([
      0x1234,
      Flag.NT,
      Cr0.TS,
    ]);
    expect([bus.read(TSS, 2), bus.read(At.tss + 32, 4), bus.read(At.tss + 40, 4)]).toEqual([Sel.tss, rig.end, 7]);
    expect(busy(rig)).toEqual([true, true]);
  });

  test("returns with IRET", () => {
    const rig = withTask(At.data + 0x100);
    rig.put(At.data + 0x100, "40 cf ; inc eax; iret");
    expect(rig.run("b8 07000000 9a 00000000 4800")).toBe("end");
    expect([rig.cpu.read(Gpr.AX, 4), rig.bus.read(TSS + 40, 4), ...busy(rig)]).toEqual([7, 0x1235, true, false]);
  });

  test("that is busy cannot be entered", () => {
    expect(withTask(0).fault("ea 00000000 3800")).toMatchObject({ vector: Vector.GP, errorCode: Sel.tss });
  });

  test("handles a double fault when the stack is gone", () => {
    const rig = withTask(At.handlers + 99);
    rig.handler(Vector.DF, Kind.taskGate, { selector: Sel.spare });
    rig.segment(0x50, Kind.data, { limit: 0, ...bytes });
    expect(rig.run("66b8 5000 8ed0 50")).toBe(99);
    expect([rig.cpu.read(Gpr.SP, 4), ...rig.stack(1)]).toEqual([At.kernelStack - 4, 0]);
  });
});

describe("virtual-8086 mode", () => {
  const enter = (iopl, listing, rig = new Rig(32)) => {
    rig.put(At.data, listing);
    const frame = [0, At.data >> 4, Flag.VM | (iopl << 12), 0x100, 0x700, 0x11, 0x22, 0x33, 0x44];
    for (const [i, word] of frame.entries()) rig.bus.write(At.stack + 4 * i, 4, word);
    return Object.assign(rig, { vector: rig.run("cf") });
  };

  test("saves its selectors for a handler, and clears them", () => {
    const rig = enter(0, "50 fa ; push ax; cli");
    expect(rig.vector).toBe(Vector.GP);
    expect(rig.stack(10)).toEqual([0, 1, 0x900, Flag.VM | Flag.RF | 2, 0xfe, 0x700, 0x11, 0x22, 0x33, 0x44]);
    expect(rig.cpu.segment(Seg.DS).selector).toBe(0);
  });

  test.each(["9c", "9d", "fb", "cd 21"])("traps on %s unless IOPL is 3", (listing) => {
    expect(enter(0, listing).stack(2)).toEqual([0, 0]);
    expect(enter(3, `${listing} f4`).stack(2)).toEqual(listing === "cd 21" ? [8 * 0x21 + 2, 0] : [0, 1]);
  });

  test("asks the I/O permission map whatever IOPL is", () => {
    const rig = new Rig(32);
    rig.bus.write(At.tss + 0x66, 2, 0x68);
    rig.bus.write(At.tss + 0x68 + 2, 1, 0b10);
    expect(enter(3, "e4 10 e5 10 ; in al,0x10; in ax,0x10", rig).stack(2)).toEqual([0, 2]);
  });
});
