import { expect, test } from "vitest";
import { Vector } from "../../../src/cpus/x86/architecture.ts";
import { Gpr } from "../../../src/cpus/x86/interface.ts";
import { Dice } from "../../support/dice.ts";
import { At, Rig } from "../../support/x86-cpu.ts";

test.each(["interpreter", "compiled"])("DIV divides 128 bits as whole numbers do, on the %s tier", (tier) => {
  const rig = new Rig(64, { tier });
  const { cpu } = rig;
  const dice = new Dice(1);
  rig.load("48f7f1 ; div rcx");
  for (let round = 0; round < 20_000; round++) {
    const [divisor, low, any] = [dice.integer(64), dice.integer(64), dice.integer(64)];
    const high = divisor === 0n ? any : dice.pick([any, any % divisor, divisor - 1n]);
    cpu.setGpr(Gpr.CX, divisor);
    cpu.setGpr(Gpr.AX, low);
    cpu.setGpr(Gpr.DX, high);
    cpu.write(Gpr.SP, 4, At.stack);
    cpu.pc = BigInt(At.code);
    cpu.halted = false;
    const dividend = (high << 64n) | low;
    const expected = high < divisor ? ["end", dividend / divisor, dividend % divisor] : [Vector.DE, low, high];
    expect([rig.run(), cpu.gpr(Gpr.AX), cpu.gpr(Gpr.DX)]).toEqual(expected);
  }
});
