import { describe, expect, test } from "vitest";
import { cpuContext, TIERS } from "../support/hardware.ts";
import { assemble, mipsRig, START } from "../support/mips-cpu.ts";

const [ADD_100] = assemble("addiu t0,t0,100", 0);

describe.each(Object.entries(TIERS))("on the %s tier", (name, tier) => {
  const rigFor = (source, options = {}) => mipsRig(source, { ...tier, ...options });
  const expectTier = ({ cpu }) => expect(cpu.statistics.regionsCompiled > 0).toBe(name === "compiled");

  test("a run stops after exactly its budget, wherever that is in a block", () => {
    const rig = rigFor(
      "top: addiu t0,t0,1; addiu t1,t1,1; jal leaf; addiu t2,t2,1; b top; nop; leaf: jr ra; addiu t3,t3,1",
    );
    for (let total = 0, budget = 1; budget < 200; budget += 3) {
      expect(rig.cpu.run(budget)).toBe(budget);
      total += budget;
      const times = (position) => Math.floor((total + 8 - position) / 8);
      expect(["t0", "t1", "t2", "t3"].map(rig.get)).toEqual([1, 2, 4, 6].map(times));
    }
    expectTier(rig);
  });

  test("a device sees the exact instruction count, and can stop the run after that instruction", () => {
    const rig = rigFor("top: addiu t0,t0,1; sw t0,0(t1); addiu t2,t2,1; b top; nop");
    const seen = [];
    const write = (_, __, value) => {
      seen.push(rig.cpu.instructions);
      if (value === 50) rig.cpu.stop();
    };
    rig.bus.map(0x1000_0000, { size: 4, read: () => 0, write });
    rig.set("t1", 0xb000_0000);
    expect(rig.cpu.run(10_000)).toBe(49 * 5 + 2);
    expect(seen).toEqual(Array.from({ length: 50 }, (_, i) => 5 * i + 1));
    expect([rig.get("t2"), rig.get("pc")]).toEqual([49, START + 8]);
    expectTier(rig);
  });

  test("a fault in a hot loop shows the registers as they were", () => {
    const rig = rigFor("top: addiu t0,t0,1; add t1,t1,t2; addiu t0,t0,2; b top; nop");
    rig.place(0x8000_0180, "wait");
    rig.set("t2", 1 << 20);
    rig.run(100_000);
    expect([rig.get("t0"), rig.get("t1"), rig.get("epc")]).toEqual([3 * 2047 + 1, 2047 << 20, START + 4]);
    expectTier(rig);
  });

  test("neighbouring accesses that straddle two pages each reach their own", () => {
    const rig = rigFor("top: sw t1,0(t1); sw t1,4(t1); lw t0,4(t1); b top; addiu t1,t1,4");
    rig.bus.map(0x9000, rig.ram, { offset: 0x2_0000, size: 0x1000 });
    rig.set("t1", 0x8000_8000);
    rig.run(5 * 1024);
    expect([rig.get("t0"), rig.bus.read(0x2_0000, 4)]).toEqual([0x8000_8ffc, 0x8000_8ffc]);
    expectTier(rig);
  });

  test("a store can rewrite the very next instruction", () => {
    const rig = rigFor("top: sw t2,0(t1); addiu t0,t0,1; b top; nop");
    rig.set("t2", ADD_100);
    rig.set("t1", START + 0x800);
    rig.run(4000);
    rig.set("t1", START + 4);
    rig.run(8);
    expect(rig.get("t0")).toBe(1200);
    expectTier(rig);
  });

  test("data that shares a page with code invalidates nothing", () => {
    const rig = rigFor("top: sw t0,16(t1); addiu t0,t0,1; b top; nop");
    rig.set("t1", START);
    rig.run(40_000);
    expect([rig.bus.read(0x1010, 4), rig.cpu.statistics.invalidations]).toEqual([9999, 0]);
  });

  test("DMA and another CPU both invalidate code", () => {
    const context = cpuContext();
    const rig = rigFor("top: addiu t0,t0,1; b top; nop", { context });
    rig.run(3000);
    rig.place(START, "addiu t0,t0,10");
    rig.run(3000);
    const other = rigFor("", { context });
    other.place(0x8000_5000, `li t0,${ADD_100}; li t1,${START}; sw t0,0(t1)`);
    other.set("pc", 0x8000_5000);
    other.run(5);
    rig.run(3000);
    expect(rig.get("t0")).toBe(111_000);
  });

  test("code at a second virtual address reuses its translation, and knows its new address", () => {
    const rig = rigFor("top: bgezal zero,next; nop; next: b top; nop");
    rig.run(4000);
    const translated = rig.cpu.statistics.blocksTranslated;
    rig.set("pc", START + 0x2000_0000);
    rig.run(4000);
    expect([rig.get("ra"), rig.cpu.statistics.blocksTranslated]).toEqual([START + 0x2000_0008, translated]);
  });

  test("a call into another page follows that page when it is remapped", () => {
    const rig = rigFor("top: jal 0x80005000; nop; b top; nop");
    rig.place(0x5000, "jr ra; addiu t0,t0,1");
    rig.place(0x6000, "jr ra; addiu t0,t0,100");
    rig.run(6000);
    rig.bus.map(0x5000, rig.ram, { offset: 0x6000, size: 0x1000 });
    rig.run(6000);
    expect(rig.get("t0")).toBe(101_000);
    expectTier(rig);
  });

  test("more code than the cache holds still runs right", () => {
    const context = cpuContext({ cacheBytes: 1 << 20 });
    const rig = rigFor("", { context, hotThreshold: 1000 });
    const body = Uint32Array.from({ length: 60_000 }, () => ADD_100);
    rig.bus.writeBytes(0x1000, new Uint8Array(body.buffer));
    rig.place(START + 4 * body.length, `j ${START}; nop`);
    rig.run(3 * (body.length + 2));
    expect([rig.get("t0"), rig.cpu.statistics.evictions > 0]).toEqual([300 * body.length, true]);
  });

  test("stores to watched memory are found page by page", () => {
    const rig = rigFor("top: sw t0,0(t1); b top; nop");
    rig.set("t1", 0x8001_0000);
    rig.run(3000);
    rig.ram.takeDirtyPages();
    expect(rig.ram.takeDirtyPages()).toEqual([]);
    rig.run(3);
    expect(rig.ram.takeDirtyPages()).toEqual([0x10]);
  });

  test("a breakpoint in a delay slot stops before it, at its own address only", () => {
    const rig = rigFor("top: addiu t1,t1,1; b top; addiu t0,t0,1");
    rig.run(3000);
    rig.cpu.engine.probes.setBreakpoints([BigInt(START + 8), BigInt(START + 0x1000)], () => rig.get("t1") === 1500);
    expect(rig.cpu.run(9000)).toBe(1499);
    expect([rig.get("t0"), rig.get("pc")]).toEqual([1499, START + 8]);
    rig.cpu.engine.probes.setBreakpoints([], () => true);
    rig.run(4);
    expect([rig.get("t0"), rig.get("pc")]).toEqual([1501, START]);
  });

  test("a watchpoint hears of its own bytes only, and a tracer of every instruction", () => {
    const rig = rigFor("top: sw t0,0(t1); b top; addiu t1,t1,4");
    const { probes } = rig.cpu.engine;
    const seen = [];
    rig.set("t1", 0x8000_4000);
    rig.run(300);
    probes.setWatchpoints([{ first: 0x8000_4802n, last: 0x8000_4804n }], (...access) => seen.push(access));
    rig.run(3000);
    probes.setTracer(() => seen.push(rig.get("pc") - START));
    rig.run(4);
    expect(seen).toEqual([[0x8000_4800n, 4, true], [0x8000_4804n, 4, true], 0, 4, 8, 0]);
  });

  test("running where there is no memory crashes the machine", () => {
    const rig = rigFor("j 0x88000000; nop");
    rig.run(3);
    expect(rig.events).toEqual([expect.stringContaining("no memory at 0x8000000")]);
  });
});
