import { expect, test } from "vitest";
import { restoreState, saveState } from "../../../src/core/state.ts";
import { disassemble } from "../../../src/cpus/x86/decode/disassembler.ts";
import { opcodeMaps } from "../../../src/cpus/x86/instructions/index.ts";
import { Dice } from "../../support/dice.ts";
import { At, bytesOf, Rig } from "../../support/x86-cpu.ts";

test("of two instructions that share an encoding, one is a special case of the other", () => {
  const clashes = opcodeMaps().flatMap((entries = []) =>
    entries.flatMap((a, index) =>
      entries
        .slice(index + 1)
        .filter((b) => ((a.value ^ b.value) & a.mask & b.mask) === 0)
        .filter((b) => a.mask === b.mask || (a.mask & b.mask) !== b.mask)
        .map((b) => `${a.syntax} and ${b.syntax}`),
    ),
  );
  expect(clashes).toEqual([]);
});

test("instructions that share an opcode all have a ModR/M byte, or all lack one", () => {
  expect(opcodeMaps().filter((entries = []) => new Set(entries.map(({ hasModRm }) => hasModRm)).size > 1)).toEqual([]);
});

// The text is objdump's.
test.each([
  [2, "26 8b 42 fe", "mov ax,WORD PTR es:[bp+si-0x2]"],
  [4, "f0 0f b1 0c 98", "lock cmpxchg DWORD PTR [eax+ebx*4],ecx"],
  [8, "40 88 e6", "mov sil,spl"],
  [8, "f3 48 a5", "rep movs QWORD PTR es:[rdi],QWORD PTR ds:[rsi]"],
  [8, "75 fe", "jne 0x1000"],
  [8, "06", "(bad)"],
])("with %i-byte addresses, %s is %s", (size, listing, text) => {
  const bytes = bytesOf(listing);
  expect(disassemble(opcodeMaps(), bytes, 0x1000n, size)).toEqual({ text, length: bytes.length });
});

test("an instruction that is cut short is not one", () => {
  expect(disassemble(opcodeMaps(), bytesOf("b8 01 02"), 0n, 4).text).toBe("(bad)");
});

test.each([16, 32, 64])("random bytes in %i-bit mode do the same on both tiers, and never throw", (bits) => {
  const rounds = 100 * Number(process.env.RANDOM_ROUNDS ?? 1);
  const [interpreted, compiled] = ["interpreter", "compiled"].map((tier) => {
    const rig = new Rig(bits, { tier });
    const start = saveState(rig.cpu);
    const memory = rig.context.ram.bytes.slice(0, 0x20000);
    const dice = new Dice(bits);
    return Array.from({ length: rounds }, () => {
      dice.fill(memory.subarray(At.code, At.code + 64));
      rig.context.ram.write(0, memory);
      return Array.from({ length: 4 }, () => {
        restoreState(rig.cpu, start);
        for (let index = 0; index < 8; index++) rig.cpu.write(index, 4, At.data + dice.below(0x1000));
        rig.cpu.pc = BigInt(At.code);
        return [rig.cpu.run(40), ...rig.cpu.registers.map((register) => register.read())].join();
      });
    });
  });
  expect(compiled).toEqual(interpreted);
});
