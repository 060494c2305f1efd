import { describe, expect, test } from "vitest";
import { silentLog } from "../../../src/core/log.ts";
import { resetState } from "../../../src/core/state.ts";
import { ApicBus } from "../../../src/devices/interrupt/apic-bus.ts";
import { IoApic } from "../../../src/devices/interrupt/io-apic.ts";
import { LocalApic } from "../../../src/devices/interrupt/local-apic.ts";
import { manualClock, probeLine } from "../../support/hardware.ts";

const [TPR, EOI, LDR, SVR, ESR, ICR, ICR_HIGH] = [0x80, 0xb0, 0xd0, 0xf0, 0x280, 0x300, 0x310];
const [LVT_TIMER, LINT0, INITIAL, CURRENT, DIVIDE] = [0x320, 0x350, 0x380, 0x390, 0x3e0];
const [SELF, OTHERS, MASKED, PERIODIC, LEVEL, LOGICAL] = [1 << 18, 3 << 18, 1 << 16, 1 << 17, 1 << 15, 1 << 11];

function rig() {
  const clock = manualClock();
  const bus = new ApicBus();
  const cpus = [0, 1, 2].map((id) => {
    const signals = [];
    const cpu = {
      intr: probeLine(),
      nmi: probeLine(),
      init: () => signals.push("init"),
      startUp: (vector) => signals.push(vector),
    };
    const apic = new LocalApic(clock, silentLog, { id, cpu, bus, acknowledgeExternal: () => 0x08 });
    const write = (offset, value) => apic.registers.write(offset, 4, value);
    resetState(apic);
    write(SVR, 0x1ff);
    return { ...cpu, signals, apic, write, read: (offset) => apic.registers.read(offset, 4) };
  });
  const ioApic = new IoApic(bus);
  const redirect = (pin, low, destination = 0) => {
    for (const [index, value] of [destination << 24, low].entries()) {
      ioApic.registers.write(0, 4, 0x11 + 2 * pin - index);
      ioApic.registers.write(0x10, 4, value);
    }
  };
  return { clock, cpus, cpu: cpus[0], ioApic, redirect, raised: () => cpus.map(({ intr }) => intr.raised) };
}

describe("the local APIC", () => {
  test("holds an interrupt back until its class is above both the task priority and the one in service", () => {
    const { cpu } = rig();
    cpu.write(TPR, 0x40);
    cpu.write(ICR, SELF | 0x4f);
    expect(cpu.intr.raised).toBe(false);
    cpu.write(ICR, SELF | 0x50);
    expect(cpu.apic.acknowledge()).toBe(0x50);
    cpu.apic.priorityClass = 0;
    cpu.write(ICR, SELF | 0x5f);
    expect(cpu.intr.raised).toBe(false);
    cpu.write(EOI, 0);
    expect(cpu.apic.acknowledge()).toBe(0x5f);
    cpu.write(EOI, 0);
    expect(cpu.apic.acknowledge()).toBe(0x4f);
  });

  test("passes the 8259's interrupt on until LINT0 is masked, and again once it is disabled", () => {
    const { cpu } = rig();
    cpu.apic.lint0.set(true);
    expect(cpu.apic.acknowledge()).toBe(0x08);
    cpu.write(LINT0, MASKED | 0x700);
    expect(cpu.intr.raised).toBe(false);
    cpu.apic.baseMsr = 0xfee0_0100;
    expect(cpu.intr.raised).toBe(true);
  });

  test("starts the other CPUs with INIT and a start-up message, and ignores INIT's de-assertion", () => {
    const { cpu, cpus } = rig();
    for (const command of [0xc500, 0x8500, 0x069a]) cpu.write(ICR, OTHERS | command);
    expect(cpus.map(({ signals }) => signals)).toEqual([[], ["init", 0x9a], ["init", 0x9a]]);
    expect(cpus[1].read(SVR)).toBe(0xff);
  });

  test.each([
    ["every CPU of a logical destination", 0, [false, true, true]],
    ["only the least busy of them, for lowest priority", 0x100, [false, false, true]],
  ])("interrupts %s", (_, delivery, expected) => {
    const { cpu, cpus, raised } = rig();
    for (const [id, { write }] of cpus.entries()) write(LDR, 1 << (24 + id));
    cpus[1].write(TPR, 0x10);
    cpu.write(ICR_HIGH, 0b110 << 24);
    cpu.write(ICR, LOGICAL | delivery | 0x30);
    expect(raised()).toEqual(expected);
  });

  test.each([
    ["INIT", ({ write }) => write(ICR, 0x4500)],
    ["being switched off and on", ({ apic }) => [0xfee0_0100, 0xfee0_0900].map((base) => (apic.baseMsr = base))],
  ])("is as at power-up after %s", (_, upset) => {
    const { cpu } = rig();
    cpu.write(TPR, 0x40);
    upset(cpu);
    expect([TPR, SVR, LINT0].map(cpu.read)).toEqual([0, 0xff, MASKED]);
  });

  test("does not answer while it is switched off", () => {
    const { cpu } = rig();
    cpu.apic.baseMsr = 0xfee0_0100;
    cpu.write(TPR, 0x40);
    expect([cpu.read(TPR), cpu.apic.taskPriority]).toEqual([0xffff_ffff, 0]);
  });

  test("reports a vector below 16 as an error, and does not deliver it", () => {
    const { cpu } = rig();
    cpu.write(ICR, SELF | 5);
    cpu.write(ESR, 0);
    expect([cpu.read(ESR), cpu.intr.raised]).toEqual([0x60, false]);
  });

  test("counts down once at the divided rate", () => {
    const { cpu, clock } = rig();
    cpu.write(DIVIDE, 0b0011);
    cpu.write(LVT_TIMER, 0x40);
    cpu.write(INITIAL, 1000);
    clock.advance(16 * 999);
    expect([cpu.read(CURRENT), cpu.intr.raised]).toEqual([1, false]);
    clock.advance(16);
    expect([cpu.read(CURRENT), cpu.intr.raised, clock.nextDeadline]).toEqual([0, true, Infinity]);
  });

  test("keeps a periodic count in phase while it is masked, without waking the machine", () => {
    const { cpu, clock } = rig();
    cpu.write(DIVIDE, 0b1011);
    cpu.write(LVT_TIMER, MASKED | PERIODIC | 0x40);
    cpu.write(INITIAL, 1000);
    expect(clock.nextDeadline).toBe(Infinity);
    clock.advance(5300);
    expect(cpu.read(CURRENT)).toBe(700);
    cpu.write(LVT_TIMER, PERIODIC | 0x40);
    expect(clock.nextDeadline).toBe(6000);
  });

  test("stays periodic on a clock that moves between two readings", () => {
    const { cpu, clock } = rig();
    const read = clock.now.bind(clock);
    let readings = 0;
    cpu.write(LVT_TIMER, PERIODIC | 0x40);
    cpu.write(INITIAL, 500);
    clock.now = () => read() + 700 * readings++;
    clock.advance(50_000);
    expect(clock.nextDeadline).toBeLessThan(Infinity);
  });
});

describe("the I/O APIC", () => {
  test("sends an NMI at each edge, though its entry says level", () => {
    const { cpu, ioApic, redirect } = rig();
    redirect(3, LEVEL | 0x400);
    for (const level of [true, false, true]) ioApic.input(3).set(level);
    expect(cpu.nmi.edges).toBe(2);
  });

  test("sends an edge to its destination, and loses one that comes while the pin is masked", () => {
    const { ioApic, redirect, raised } = rig();
    const pin = ioApic.input(4);
    pin.set(true);
    redirect(4, 0x34, 2);
    expect(raised()).toEqual([false, false, false]);
    pin.set(false);
    pin.set(true);
    expect(raised()).toEqual([false, false, true]);
  });

  test("sends a level again after each end of interrupt, until it falls", () => {
    const { cpu, ioApic, redirect } = rig();
    ioApic.input(10).set(true);
    redirect(10, LEVEL | 0x50);
    expect([cpu.apic.acknowledge(), cpu.intr.raised]).toEqual([0x50, false]);
    cpu.write(EOI, 0);
    expect(cpu.apic.acknowledge()).toBe(0x50);
    ioApic.input(10).set(false);
    cpu.write(EOI, 0);
    expect(cpu.intr.raised).toBe(false);
  });
});
