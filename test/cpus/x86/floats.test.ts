/** What a user program on the host cannot show. Expected values are from Intel SDM 1, chapters 8 to 11, and SDM 3, 13. */
import { describe, expect, test } from "vitest";
import { restoreState, saveState } from "../../../src/core/state.ts";
import { Cr0, Cr4, Vector } from "../../../src/cpus/x86/architecture.ts";
import { Seg } from "../../../src/cpus/x86/interface.ts";
import { TIERS } from "../../support/hardware.ts";
import { At, Rig, Sel } from "../../support/x86-cpu.ts";

const [FNINIT, FLD1, FLDZ, FLDPI, FDIVP, WAIT, FNSTSW] = ["dbe3", "d9e8", "d9ee", "d9eb", "def9", "9b", "dfe0"];
const [PADDB_MM, XORPS, CRC32] = ["0ffcc1", "0f57c0", "f20f38f0c1"];
/** The ModR/M byte and displacement of `At.data` in 32-bit code, for a reg field. */
const data = (reg) => `${(8 * reg + 5).toString(16).padStart(2, "0")} 00900000`;
const FXSAVE = `0fae ${data(0)}`;

const register = ({ cpu }, name) => cpu.registers.find((each) => each.name === name);

function withControls(rig, { cr0 = 0, cr4 = 0 }) {
  const { cpu } = rig;
  cpu.setControl(0, cpu.control(0) ^ BigInt(cr0));
  cpu.setControl(4, cpu.control(4) ^ BigInt(cr4));
  return rig;
}

describe("a kernel that flips", () => {
  const { UD, NM } = Vector;
  test.each([
    ["nothing", {}, ["end", "end", "end", "end", "end", "end"]],
    ["CR0.EM", { cr0: Cr0.EM }, [NM, "end", UD, UD, NM, "end"]],
    ["CR0.TS", { cr0: Cr0.TS }, [NM, NM, NM, NM, NM, "end"]],
    ["CR0.TS and CR0.MP", { cr0: Cr0.TS | Cr0.MP }, [NM, "end", NM, NM, NM, "end"]],
    ["CR4.OSFXSR", { cr4: Cr4.OSFXSR }, ["end", "end", "end", UD, "end", "end"]],
  ])("%s gets the exceptions that the manual lists", (_, controls, outcomes) => {
    const samples = [FNINIT, WAIT, PADDB_MM, XORPS, FXSAVE, CRC32];
    expect(samples.map((code) => withControls(new Rig(32), controls).run(code))).toEqual(outcomes);
  });
});

describe("an unmasked division by zero", () => {
  function divide(rig, then) {
    rig.put(At.data, "7b03");
    return rig.run(`${FNINIT} d9 ${data(5)} ${FLD1} ${FLDZ} ${FDIVP} ${then}`);
  }

  test("on the x87 raises #MF at the next instruction that waits, and names the one that divided", () => {
    const rig = new Rig(32);
    expect([divide(rig, `${FNSTSW} ${WAIT}`), rig.stack(1)[0] - At.code]).toEqual([Vector.MF, 16]);
    const pointers = ["fiseg", "fioff", "fop"].map((name) => Number(register(rig, name).read()));
    expect(pointers).toEqual([Sel.code, At.code + 12, 0x6f9]);
  });

  test("on the x87 raises FERR# instead while CR0.NE is clear", () => {
    const rig = withControls(new Rig(32), { cr0: Cr0.NE });
    const levels = [];
    rig.cpu.floatError = { set: (level) => levels.push(level) };
    expect([divide(rig, WAIT), levels]).toEqual(["end", [true]]);
  });

  test.each([
    ["#XM", 0, Vector.XM],
    ["#UD without CR4.OSXMMEXCPT", Cr4.OSXMMEXCPT, Vector.UD],
  ])("in SSE raises %s at once", (_, cr4, vector) => {
    const rig = withControls(new Rig(32), { cr4 });
    register(rig, "mxcsr").write(0x1d80n);
    register(rig, "xmm0").write(0x3f80_0000n);
    expect([rig.run("f30f5ec1"), register(rig, "mxcsr").read()]).toEqual([vector, 0x1d84n]);
  });
});

describe("the pointers to the last instruction and its operand", () => {
  const words = (rig, count, size) => Array.from({ length: count }, (_, i) => rig.bus.read(At.data + size * i, size));

  test("are selectors and offsets in protected mode", () => {
    const rig = new Rig(32);
    rig.run(`${FNINIT} d9 ${data(0)} d9 ${data(6)}`);
    expect(words(rig, 7, 4).slice(3)).toEqual([At.code + 2, 0x0105_0000 | Sel.code, At.data, 0xffff_0000 + Sel.data]);
  });

  test("are in FXSAVE's image, and come back from it", () => {
    const rig = new Rig(32);
    rig.run(`${FNINIT} d9 ${data(0)} ${FXSAVE} ${FNINIT} 0fae ${data(1)} ${FXSAVE}`);
    expect(words(rig, 6, 4)).toEqual([0x3800_037f, 0x0105_0080, At.code + 2, Sel.code, At.data, Sel.data]);
  });

  test("are linear addresses in real mode", () => {
    const rig = new Rig(16);
    rig.cpu.setRealSegment(Seg.ES, 0x2345);
    rig.run(`${FNINIT} 26 d9 06 1000 d9 36 0090`);
    expect(words(rig, 7, 2)).toEqual([0x037f, 0x3800, 0x7fff, At.code + 2, 0x0106, 0x3460, 0x2000]);
  });
});

test.each(Object.keys(TIERS))("a store that faults on the %s tier leaves the x87's stack as it was", (tier) => {
  const rig = new Rig(64, { tier });
  rig.mapPage(At.data, 0n);
  for (const store of ["dd 1c25", "df 3425"]) {
    expect(rig.run(`${FNINIT} ${FLDPI} ${store} 00900000`)).toBe(Vector.PF);
    expect([register(rig, "fstat").read(), register(rig, "st0").read()]).toEqual([
      0x3800n,
      0x4000_c90f_daa2_2168_c235n,
    ]);
  }
});

test("FXSAVE and FXRSTOR leave XMM8 to XMM15 alone outside 64-bit mode", () => {
  const rig = new Rig(32);
  register(rig, "xmm8").write(8n);
  rig.put(At.data + 288, "55");
  rig.run(`${FXSAVE} 0fae ${data(1)}`);
  expect([register(rig, "xmm8").read(), rig.bus.read(At.data + 288, 1)]).toEqual([8n, 0x55]);
});

test("the sine of the x87's own pi shows that arguments are reduced by 66 bits of it", () => {
  const rig = new Rig(32);
  rig.run(`${FNINIT} ${FLDPI} d9fe`);
  expect(register(rig, "st0").read()).toBe(0xbfbf_8000_0000_0000_0000n);
});

test("a saved state holds the x87's and SSE's registers", () => {
  const [rig, other] = [new Rig(64), new Rig(64)];
  rig.run(`${FNINIT} ${FLD1} 66450f74ff`);
  restoreState(other.cpu, saveState(rig.cpu));
  const values = ["st0", "ftag", "xmm15"].map((name) => register(other, name).read());
  expect(values).toEqual([0x3fff_8000_0000_0000_0000n, 0x3fffn, 2n ** 128n - 1n]);
});
