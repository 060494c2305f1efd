import { describe, expect, test } from "vitest";
import { TIERS } from "../support/hardware.ts";
import { assemble, mipsRig, START } from "../support/mips-cpu.ts";

describe.each(Object.entries(TIERS))("on the %s tier", (name, tier) => {
  /** Slices of a prime length end everywhere in turn. */
  function finish(rig) {
    while (rig.cpu.run(1009) > 0);
    expect(rig.cpu.statistics.regionsCompiled > 0).toBe(name === "compiled");
    return rig;
  }

  test("recursion goes far deeper than the host's stack could", () => {
    const rig = mipsRig(
      `li sp,0x803f0000; li a0,200000; jal sum; nop; wait
       sum: beq a0,zero,done; addiu sp,sp,-8; sw ra,0(sp); sw a0,4(sp); jal sum; addiu a0,a0,-1
       lw a0,4(sp); lw ra,0(sp); addu v0,v0,a0
       done: jr ra; addiu sp,sp,8`,
      tier,
    );
    rig.run(5_000_000);
    expect(finish(rig).get("v0")).toBe(((200_000 * 200_001) / 2) % 2 ** 32);
  });

  test("a function may return somewhere else, or never", () => {
    const rig = mipsRig(
      `li a0,30000
       top: jal callee; addiu a0,a0,-1; addiu t0,t0,1; addiu t1,t1,1
       again: bgtz a0,top; nop; wait
       callee: andi t2,a0,3; beq t2,zero,again; andi t2,a0,1; sll t2,t2,2; addu ra,ra,t2; jr ra; nop`,
      tier,
    );
    expect(["t0", "t1"].map(finish(rig).get)).toEqual([7500, 22_500]);
  });

  test("a function may rewrite the code that it returns to", () => {
    const rig = mipsRig(
      `top: jal callee; addiu a0,a0,-1; addiu t0,t0,1; bgtz a0,top; nop; wait
       callee: bne a0,a1,out; nop; sw t2,8(t1); out: jr ra; nop`,
      tier,
    );
    rig.set("a0", 20_000);
    rig.set("a1", 9);
    rig.set("t1", START);
    rig.set("t2", assemble("addiu t0,t0,100", 0)[0]);
    expect(finish(rig).get("t0")).toBe(19_990 + 10 * 100);
  });
});
