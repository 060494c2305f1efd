import { describe, expect, test } from "vitest";
import { PageFlag } from "../../../../src/core/memory.ts";
import { AddressSpace, Protection } from "../../../../src/programs/linux/memory/address-space.ts";
import { Pages } from "../../../../src/programs/linux/memory/pages.ts";
import { UserMemory } from "../../../../src/programs/linux/memory/user-memory.ts";
import { cpuContext, TIERS } from "../../../support/hardware.ts";
import { assemble, mipsRig } from "../../../support/mips-cpu.ts";
import { words } from "../../../support/programs.ts";

const [TEXT, DATA, BYTES] = [0x40_0000, 0x1000_0000, 0x2_0000];
const COUNT_UP = "top: lw t0,0(t1); addiu t0,t0,1; sw t0,0(t1); b top; addu t1,t1,t2";

/** The interpreter has to see where the accesses go before they are compiled. */
const compiled = { ...TIERS.compiled, hotThreshold: 50 };

describe.each(Object.entries({ ...TIERS, compiled }))("on the %s tier", (name, tier) => {
  /** A loop that has added 1 to each word of its data but the last, and whose first fault stops it. */
  function warmedUp() {
    const rig = mipsRig("nop", { context: cpuContext({ windows: true }), ...tier });
    const { cpu } = rig;
    const { tlb } = cpu.engine;
    const newSpace = () =>
      new AddressSpace(pages, (_, start, bytes) => (bytes > 2 ** 20 ? tlb.flush() : tlb.flushRange(start, bytes)));
    const pages = new Pages(rig.ram);
    const space = newSpace();
    const reader = (of) => new UserMemory(of, { wordSize: 4, bigEndian: false });
    space.layOut({ heapStart: DATA + BYTES, mappingTop: 0x7000_0000, stackTop: 0x7fff_0000 });
    const code = pages.load(undefined, () => words(assemble(COUNT_UP, TEXT), false));
    space.map(TEXT, TEXT + 0x1000, { protection: Protection.Read }, code);
    space.map(DATA, DATA + BYTES, { protection: Protection.All });
    const faults = [];
    cpu.supervisor = {
      translate(translation) {
        translation.physical = space.resolve(translation.low >>> 0, translation.access, translation);
        if (translation.physical >= 0) return true;
        faults.push(translation.low);
        cpu.engine.leave();
        cpu.halted = true;
        return false;
      },
      exception() {
        faults.push("exception");
        cpu.halted = true;
        return true;
      },
    };
    const sweep = (from, count) => {
      rig.set("t1", from);
      rig.run(5 * count);
    };
    rig.set("pc", TEXT);
    rig.set("t2", 4);
    sweep(DATA, BYTES / 4 - 1);
    return { ...rig, space, newSpace, reader, faults, sweep };
  }

  test("compiled code reaches data that is not in the soft TLB", () => {
    const rig = warmedUp();
    const before = rig.cpu.statistics.tlbRefills;
    rig.cpu.engine.tlb.flush();
    rig.sweep(DATA, BYTES / 4);
    expect(rig.reader(rig.space).unpack(DATA + BYTES - 8, "ii")).toEqual([2, 1]);
    expect(rig.cpu.statistics.tlbRefills - before < 4).toBe(name === "compiled");
  });

  test("the first word past the data faults, and so does a misaligned one", () => {
    const rig = warmedUp();
    rig.sweep(DATA + BYTES - 400, 200);
    expect([rig.faults, rig.get("t1")]).toEqual([[DATA + BYTES], DATA + BYTES]);
    const other = warmedUp();
    other.sweep(DATA + 0x5002, 10);
    expect(other.faults).toEqual(["exception"]);
  });

  test.each([
    ["unmapped", (space) => space.unmap(DATA + 0x9000, DATA + 0xa000)],
    ["made read-only", (space) => space.protect(DATA + 0x9000, DATA + 0xa000, Protection.Read)],
  ])("a page faults once it is %s", (_, change) => {
    const rig = warmedUp();
    change(rig.space);
    rig.sweep(DATA, BYTES / 4);
    expect(rig.faults).toEqual([DATA + 0x9000]);
  });

  test("a child does not see its parent's later stores", () => {
    const rig = warmedUp();
    const child = rig.newSpace();
    child.copyFrom(rig.space);
    rig.sweep(DATA, BYTES / 4);
    expect([rig.space, child].map((space) => rig.reader(space).word(DATA + 0x9000))).toEqual([2, 1]);
  });

  test("a checkpoint learns of exactly the pages written since the last", () => {
    const rig = warmedUp();
    const dirty = () => rig.ram.takeDirtyPages(0, rig.ram.size, PageFlag.Saved);
    dirty();
    rig.sweep(DATA + 0x3000, 2048);
    expect(dirty().length).toBe(2);
  });

  test("a watchpoint hears of an access", () => {
    const rig = warmedUp();
    const heard = [];
    const address = BigInt(DATA + 0x9004);
    rig.cpu.engine.probes.setWatchpoints([{ first: address, last: address }], (_, __, write) => heard.push(write));
    rig.sweep(DATA, BYTES / 4);
    expect(heard).toEqual([false, true]);
  });

  test("code among the data is seen to change", () => {
    const rig = warmedUp();
    const callIt = () => {
      rig.set("pc", DATA + 0x9000);
      rig.run(1);
      rig.set("pc", TEXT);
      return rig.get("s0");
    };
    rig.reader(rig.space).pack(DATA + 0x9000, "i", assemble("addiu s0,zero,7", 0));
    expect(callIt()).toBe(7);
    rig.sweep(DATA, BYTES / 4);
    expect(callIt()).toBe(8);
  });
});
