/** Expected values are from Intel SDM 3, chapters 5, 6, 8 and 17. */
import { describe, expect, test } from "vitest";
import { restoreState, saveState } from "../../../src/core/state.ts";
import { Cr0, Vector } from "../../../src/cpus/x86/architecture.ts";
import { Flag, Gpr, Seg } from "../../../src/cpus/x86/interface.ts";
import { Msr } from "../../../src/cpus/x86/system/msrs.ts";
import { TIERS } from "../../support/hardware.ts";
import { At, Kind, RING3, Rig, Sel } from "../../support/x86-cpu.ts";

const IRQ = 0x30;
const ABSENT = Kind.interruptGate & 0x7f;

function raiseIntr({ cpu }) {
  const acknowledge = () => {
    cpu.intr.set(false);
    return IRQ;
  };
  cpu.interruptSource = { acknowledge };
  cpu.intr.set(true);
}

describe("an interrupt", () => {
  test.each([
    ["one instruction after STI", "90 fb 90 90", 3],
    ["straight after POPF", "68 00020000 9d 90", 6],
    ["after a second STI", "fb fb 90", 2],
    ["after HLT, which STI's shadow covers", "fb f4 90", 2],
  ])("is taken %s", (_, code, at) => {
    const rig = new Rig(64);
    raiseIntr(rig);
    expect([rig.run(code), rig.stack(1)[0] - At.code]).toEqual([IRQ, at]);
  });

  test("is not taken between STI and CLI", () => {
    const rig = new Rig(64);
    raiseIntr(rig);
    expect(rig.run("fb fa")).toBe("end");
  });

  test("waits for the instruction after MOV SS, even when a slice ends there", () => {
    const rig = new Rig(16);
    rig.load("fb 90 8ed0 bc 0060 90");
    rig.cpu.run(3);
    raiseIntr(rig);
    expect([rig.run(), rig.stack(1)[0] - At.code]).toEqual([IRQ, 7]);
  });

  test.each(Object.keys(TIERS))("breaks into REP STOS between pages on the %s tier", (tier) => {
    const rig = new Rig(64, { tier });
    rig.load("fb bf 00001000 b9 00000100 f3aa");
    rig.cpu.run(3 + 10);
    raiseIntr(rig);
    expect([rig.run(), rig.stack(1)[0] - At.code, rig.cpu.read(Gpr.CX, 4)]).toEqual([IRQ, 11, 0x6000]);
  });

  test("that cannot be masked waits for IRET before it comes again", () => {
    const rig = new Rig(64);
    const pulse = () => [true, false].map(rig.cpu.nmi.set);
    rig.handler(Vector.NMI, Kind.interruptGate, { offset: At.data });
    rig.put(At.data, "ffc0 90 48cf ; inc eax; nop; iretq");
    rig.load("");
    pulse();
    rig.cpu.run(1);
    pulse();
    rig.cpu.run(2);
    expect(rig.cpu.gpr(Gpr.AX)).toBe(1n);
    expect([rig.run(), rig.cpu.gpr(Gpr.AX)]).toEqual(["end", 2n]);
  });
});

describe("an exception", () => {
  test("in 64-bit mode aligns the stack, and always saves it", () => {
    const rig = new Rig(64);
    rig.run("50 31c9 f7f1 ; push rax; divide by zero");
    const flags = Flag.RF | Flag.ZF | Flag.PF | Flag.AlwaysSet;
    expect(rig.stack(5)).toEqual([At.code + 3, Sel.code, flags, At.stack - 8, Sel.data]);
    expect(rig.cpu.read(Gpr.SP, 4)).toBe(At.stack - 16 - 40);
  });

  test("can have a stack of its own", () => {
    const rig = new Rig(64);
    rig.bus.write(At.tss + 0x2c, 4, At.data);
    rig.handler(Vector.UD, Kind.interruptGate, { extra: 2 });
    expect([rig.run(""), rig.cpu.read(Gpr.SP, 4)]).toEqual(["end", At.data - 40]);
  });

  test("masks interrupts unless it goes through a trap gate", () => {
    const enabled = [Kind.interruptGate, Kind.trapGate].map((kind) => {
      const rig = new Rig(32);
      rig.handler(Vector.UD, kind);
      return rig.run("fb") && rig.cpu.flags & Flag.IF;
    });
    expect(enabled).toEqual([0, Flag.IF]);
  });

  test("whose gate is absent becomes #NP if it is benign, and a double fault if not", () => {
    const rig = new Rig(32);
    for (const vector of [Vector.UD, Vector.DE]) rig.handler(vector, ABSENT);
    expect(rig.fault("")).toMatchObject({ vector: Vector.NP, errorCode: 8 * Vector.UD + 3 });
    expect(rig.fault("d400")).toMatchObject({ vector: Vector.DF, errorCode: 0 });
  });

  test("with no table at all ends in a triple fault", () => {
    const rig = new Rig(32);
    rig.load("0f011d 00900000 cc ; lidt; int3");
    rig.cpu.run(100);
    expect(rig.context.events).toEqual(["crash: triple fault at 0x10:0x8007"]);
  });

  test("that ends in a triple fault is reported with each one that its delivery caused", () => {
    const rig = new Rig(32);
    const heard = [];
    rig.cpu.engine.probes.onException = ({ what, address, detail }) => heard.push([what, address, detail]);
    rig.load("0f011d 00900000 0f0b ; lidt; ud2");
    rig.cpu.run(100);
    // Intel SDM 3, 6.13: the error code is the entry's offset, with the bits IDT and EXT.
    const noGate = (code, entry) => [
      "general protection fault (#GP)",
      0x8007n,
      `vector 0x0d, error code ${code} (IDT entry ${entry})`,
    ];
    expect(heard).toEqual([
      ["invalid opcode (#UD)", 0x8007n, "vector 0x06"],
      noGate("0x33", "0x06"),
      noGate("0x6b", "0x0d"),
      ["double fault (#DF)", 0x8007n, "vector 0x08, error code 0x0"],
      noGate("0x43", "0x08"),
    ]);
  });

  test("comes of INT only through a gate that is too privileged", () => {
    const rig = new Rig(64, { cpl: 3 });
    rig.handler(0x21, Kind.trapGate | RING3, { offset: At.data });
    rig.put(At.data, "48cf");
    expect(rig.fault("cd21 cd20")).toEqual({ vector: Vector.GP, errorCode: 8 * 0x20 + 2, at: 2 });
  });

  test.each(["f4", "fa", "0f20c0", "0f32", "0f01f8", "e460", "0f0110"])("comes of %s in ring 3", (code) => {
    expect(new Rig(64, { cpl: 3 }).fault(code)).toEqual({ vector: Vector.GP, errorCode: 0, at: 0 });
  });

  test("comes of an instruction longer than 15 bytes", () => {
    expect([14, 15, 5000].map((count) => new Rig(64).run(`${"66".repeat(count)} 90`))).toEqual([
      "end",
      Vector.GP,
      Vector.GP,
    ]);
  });

  test("comes of LOCK without memory to lock", () => {
    expect(["f0ff0424", "f0ffc0", "f08b0424"].map((code) => new Rig(64).run(code))).toEqual([
      "end",
      Vector.UD,
      Vector.UD,
    ]);
  });

  test("comes of a misaligned access in ring 3 once AC and CR0.AM are set", () => {
    const rig = new Rig(64, { cpl: 3 });
    rig.cpu.setControl(0, rig.cpu.control(0) | BigInt(Cr0.AM));
    expect(rig.fault("8b4424 01 68 00000400 9d 8b4424 01")).toEqual({ vector: Vector.AC, errorCode: 0, at: 10 });
  });
});

describe("a debug exception", () => {
  const SET_TF = "68 00010000 9d";
  const report = (rig, code) => [rig.run(code), rig.stack(1)[0] - At.code, Number(rig.cpu.debug.read(6)) & 0xe00f];
  const watching = (address, dr7) => {
    const rig = new Rig(64);
    rig.cpu.debug.write(1, BigInt(address));
    rig.cpu.debug.write(7, BigInt(dr7));
    return rig;
  };

  test("follows the instruction after the one that sets TF", () => {
    expect(report(new Rig(64), `${SET_TF} 90 90`)).toEqual([Vector.DB, 7, 0x4000]);
  });

  test("skips the boundary after MOV SS", () => {
    expect(report(new Rig(64), `${SET_TF} 8ed0 90 90`)).toEqual([Vector.DB, 9, 0x4000]);
  });

  test("comes before an instruction with a breakpoint, unless RF is set", () => {
    const rig = watching(At.code + 1, 0b1000);
    expect(report(rig, "90 90")).toEqual([Vector.DB, 1, 0b10]);
    rig.bus.write(rig.cpu.read(Gpr.SP, 4) + 16, 4, Flag.RF);
    rig.put(At.handlers + Vector.DB + 1, "48cf");
    rig.cpu.halted = false;
    expect(rig.run()).toBe("end");
  });

  test("comes after a write to any watched byte, and not after a read", () => {
    const rig = watching(At.stack - 4, 0xd0_0008);
    expect(report(rig, "8a4424 ff 884424 ff 90")).toEqual([Vector.DB, 8, 0b10]);
  });
});

describe("a system call", () => {
  test("goes by SYSCALL and SYSRET", () => {
    const rig = new Rig(64, { cpl: 3 });
    rig.cpu.setMsr(Msr.Star, 0x0023_0010n << 32n);
    rig.cpu.setMsr(Msr.Lstar, BigInt(At.data));
    rig.cpu.setMsr(Msr.Fmask, BigInt(Flag.DF));
    rig.put(At.data, "8ccb 9c 5a 480f07 ; mov ebx,cs; pushf; pop rdx; sysretq");
    expect(rig.run("fd 0f05")).toBe("end");
    expect([rig.cpu.gpr(Gpr.BX), rig.cpu.gpr(Gpr.DX)]).toEqual([0x10n, 2n]);
    expect(rig.stack(5).slice(1)).toEqual([Sel.user64, Flag.RF | Flag.DF | 2, At.stack, Sel.userData]);
  });

  test("goes by SYSENTER and SYSEXIT", () => {
    const rig = new Rig(32, { cpl: 3 });
    rig.cpu.setMsr(Msr.SysenterCs, BigInt(Sel.code));
    rig.cpu.setMsr(Msr.SysenterEsp, BigInt(At.kernelStack));
    rig.cpu.setMsr(Msr.SysenterEip, BigInt(At.data));
    rig.put(At.data, "89e3 0f35 ; mov ebx,esp; sysexit");
    expect(rig.run("89e1 ba 09800000 0f34")).toBe("end");
    expect([rig.cpu.read(Gpr.BX, 4), rig.stack(2)[1], rig.stack(4)[3]]).toEqual([At.kernelStack, Sel.user32, At.stack]);
  });
});

test("a second CPU waits for INIT and a start-up vector", () => {
  const { cpu } = new Rig(16, { index: 1 });
  expect(cpu.run(10)).toBe(0);
  cpu.init();
  cpu.startUp(At.handlers >> 12);
  cpu.startUp(0x99);
  expect([cpu.run(10), cpu.segment(Seg.CS).selector, cpu.ip]).toEqual([1, 0x400, 1n]);
});

test("a firmware call runs between instructions, and is undefined unless it is served", () => {
  const rig = new Rig(16);
  const calls = [];
  rig.cpu.firmwareCall = (code) => calls.push([code, rig.cpu.ip]) === 1;
  expect([rig.run("0f04 10 0f04 13"), rig.stack(1)[0], calls[0]]).toEqual([Vector.UD, At.code + 3, [0x10, 0x8003n]]);
});

test.each(Object.keys(TIERS))("code that rewrites its next instruction runs the new one on the %s tier", (tier) => {
  const rig = new Rig(32, { tier });
  rig.run("b1 64 880d 0a800000 83c0 00 e2f5 ; mov [immediate],cl; add eax,immediate; loop");
  expect(rig.cpu.read(Gpr.AX, 4)).toBe(5050);
});

test("the time-stamp counter follows the clock from what was written to it", () => {
  const rig = new Rig(64);
  rig.cpu.setMsr(Msr.TimeStampCounter, 0xffff_ffffn);
  rig.context.clock.advance(1000);
  rig.run("0f31");
  expect([rig.cpu.gpr(Gpr.DX), rig.cpu.gpr(Gpr.AX)]).toEqual([1n, 99n]);
});

test("saved state carries on in another CPU, even from inside an interrupt shadow", () => {
  const [first, second] = [new Rig(64), new Rig(16)];
  first.load("f9 fb 11c0 90");
  first.cpu.run(2);
  second.context.ram.write(0, first.context.ram.bytes);
  restoreState(second.cpu, saveState(first.cpu));
  raiseIntr(second);
  expect([second.run(), second.cpu.gpr(Gpr.AX)]).toEqual([IRQ, 1n]);
});
