import { describe, expect, test } from "vitest";
import { Gic } from "../../../src/devices/interrupt/gic.ts";
import { Pl190 } from "../../../src/devices/interrupt/pl190.ts";
import { VersatileSic } from "../../../src/devices/interrupt/versatile-sic.ts";
import { probeLine } from "../../support/hardware.ts";

describe("the GIC", () => {
  const [CTLR, PMR, IAR, EOIR, RPR, DIR] = [0, 4, 0xc, 0x10, 0x14, 0x1000];
  const [HPPIR, AIAR, AEOIR, AHPPIR, IGROUPR1] = [0x18, 0x20, 0x24, 0x28, 0x84];
  const [ISENABLER1, IPRIORITYR, ITARGETSR, ICFGR2, SGIR] = [0x104, 0x400, 0x800, 0xc08, 0xf00];

  function enabledGic() {
    const cpus = [0, 1].map(() => ({ irq: probeLine(), fiq: probeLine() }));
    let current = 0;
    const gic = new Gic(cpus, () => current);
    const as = (cpu) => {
      current = cpu;
      return { read: (at) => gic.cpuInterface.read(at, 4), write: (at, value) => gic.cpuInterface.write(at, 4, value) };
    };
    for (const cpu of [1, 0])
      for (const [register, value] of [
        [CTLR, 1],
        [PMR, 0xf0],
      ])
        as(cpu).write(register, value);
    const distributor = (at, value) => gic.registers.write(at, 4, value);
    distributor(CTLR, 1);
    distributor(ISENABLER1, 0xf);
    distributor(IPRIORITYR + 32, 0xf0_80_40_80);
    distributor(ITARGETSR + 32, 0x01_02_01_01);
    return { gic, cpus, as, distributor };
  }

  test("signals a level again after its end, for as long as it is raised", () => {
    const { gic, cpus, as } = enabledGic();
    gic.shared(0).set(true);
    expect([as(0).read(IAR), cpus[0].irq.raised]).toEqual([32, false]);
    as(0).write(EOIR, 32);
    expect(cpus[0].irq.raised).toBe(true);
    gic.shared(0).set(false);
    expect([cpus[0].irq.raised, as(0).read(IAR)]).toEqual([false, 1023]);
  });

  test("remembers an edge", () => {
    const { gic, as, distributor } = enabledGic();
    distributor(ICFGR2, 2);
    for (const level of [true, false]) gic.shared(0).set(level);
    expect(as(0).read(IAR)).toBe(32);
  });

  test("lets only a higher priority preempt, and none at the mask", () => {
    const { gic, cpus, as } = enabledGic();
    gic.shared(3).set(true);
    expect(cpus[0].irq.raised).toBe(false);
    gic.shared(0).set(true);
    as(0).read(IAR);
    gic.shared(1).set(true);
    expect([as(0).read(IAR), as(0).read(RPR)]).toEqual([33, 0x40]);
    as(0).write(EOIR, 33);
    expect(as(0).read(RPR)).toBe(0x80);
  });

  test("sends a shared interrupt to its target, as an FIQ if asked", () => {
    const { gic, cpus, as } = enabledGic();
    as(1).write(CTLR, 9);
    gic.shared(2).set(true);
    expect(cpus.flatMap(({ irq, fiq }) => [irq.raised, fiq.raised])).toEqual([false, false, false, true]);
  });

  test("tells where each software interrupt came from", () => {
    const { as, distributor } = enabledGic();
    distributor(SGIR, (1 << 24) | 5);
    as(1);
    distributor(SGIR, (2 << 24) | 5);
    expect(as(1).read(IAR)).toBe(5);
    as(1).write(EOIR, 5);
    expect([as(1).read(IAR), as(0).read(IAR)]).toEqual([(1 << 10) | 5, 1023]);
  });

  test("names the sender of a software interrupt that is only pending", () => {
    const { as, distributor } = enabledGic();
    as(1);
    distributor(SGIR, (1 << 16) | 5);
    expect(as(0).read(HPPIR)).toBe((1 << 10) | 5);
  });

  test("gives group 1 through the aliased registers, and keeps group 0 from them", () => {
    const { gic, as, distributor } = enabledGic();
    distributor(CTLR, 3);
    distributor(IGROUPR1, 1);
    as(0).write(CTLR, 3);
    gic.shared(0).set(true);
    expect([HPPIR, IAR, AHPPIR, AIAR, RPR].map(as(0).read)).toEqual([1022, 1022, 32, 32, 0x80]);
    as(0).write(AEOIR, 32);
    gic.shared(1).set(true);
    expect([RPR, AIAR, IAR].map(as(0).read)).toEqual([0xff, 1023, 33]);
  });

  test("in EOImode 1, keeps an interrupt active until it is deactivated", () => {
    const { gic, cpus, as } = enabledGic();
    as(0).write(CTLR, 0x201);
    gic.shared(0).set(true);
    as(0).write(EOIR, as(0).read(IAR));
    expect(cpus[0].irq.raised).toBe(false);
    as(0).write(DIR, 32);
    expect(cpus[0].irq.raised).toBe(true);
  });
});

describe("the PL190", () => {
  const [IRQSTATUS, INTSELECT, INTENABLE, VECTADDR, DEFVECTADDR] = [0, 0xc, 0x10, 0x30, 0x34];

  function enabledVic() {
    const [irq, fiq] = [probeLine(), probeLine()];
    const vic = new Pl190(irq, fiq);
    const write = (at, value) => vic.registers.write(at, 4, value);
    write(INTENABLE, 0xffff_ffff);
    return { vic, irq, fiq, write, read: (at) => vic.registers.read(at, 4) };
  }

  test("nests a vectored interrupt in an unvectored one, and not the other way round", () => {
    const { vic, irq, write, read } = enabledVic();
    write(DEFVECTADDR, 0x1000);
    write(0x108, 0x2000);
    write(0x208, 0x20 | 7);
    vic.line(3).set(true);
    expect([read(VECTADDR), irq.raised]).toEqual([0x1000, false]);
    vic.line(7).set(true);
    expect([irq.raised, read(VECTADDR)]).toEqual([true, 0x2000]);
    vic.line(7).set(false);
    write(VECTADDR, 0);
    expect(irq.raised).toBe(false);
    write(VECTADDR, 0);
    expect(irq.raised).toBe(true);
  });

  test("turns a selected source into an FIQ", () => {
    const { vic, irq, fiq, write } = enabledVic();
    write(INTSELECT, 1 << 4);
    vic.line(4).set(true);
    expect([irq.raised, fiq.raised]).toEqual([false, true]);
  });

  test("hears the secondary controller on input 31", () => {
    const { vic, read } = enabledVic();
    const sic = new VersatileSic((number) => vic.line(number));
    sic.line(3).set(true);
    expect(read(IRQSTATUS)).toBe(0);
    sic.registers.write(8, 4, 1 << 3);
    expect(read(IRQSTATUS)).toBe(2 ** 31);
  });
});
