import { describe, expect, test } from "vitest";
import { Bus } from "../../../src/core/bus.ts";
import { MILLISECOND, SECOND } from "../../../src/core/clock.ts";
import { silentLog } from "../../../src/core/log.ts";
import { Random } from "../../../src/core/random.ts";
import { TestConsole } from "../../../src/devices/test/cons.ts";
import { TestDisk } from "../../../src/devices/test/disk.ts";
import { TestEthernet } from "../../../src/devices/test/ether.ts";
import { TestInterruptController } from "../../../src/devices/test/irqc.ts";
import { TestMultiprocessor } from "../../../src/devices/test/mp.ts";
import { TestClock } from "../../../src/devices/test/rtc.ts";
import { NetworkCable, SerialLine } from "../../../src/machines/ports.ts";
import { cpuContext, manualClock, memoryDisk, probeLine } from "../../support/hardware.ts";

function onBus(device, options = {}) {
  const bus = new Bus();
  bus.map(0, device.registers, options);
  return bus;
}

describe("cons", () => {
  function setUp() {
    const { power, events } = cpuContext();
    const [line, irq, output] = [new SerialLine(), probeLine(), []];
    line.onOutput((byte) => output.push(byte));
    return { bus: onBus(new TestConsole(line, irq, power)), line, irq, output, events };
  }

  test("a store prints its bytes that are not zero, whichever lanes they are in", () => {
    const { bus, output } = setUp();
    bus.write(0, 1, 0x61);
    bus.write(0, 4, 0x6200_0000);
    bus.write64(0, 0x6400_0000_0000_0063n);
    expect(Buffer.from(output).toString()).toBe("abcd");
  });

  test("the interrupt is raised while input waits, and a read of any width takes one character", () => {
    const { bus, line, irq } = setUp();
    line.deliver(Buffer.from("ab"));
    expect([bus.read(0, 4), irq.raised]).toEqual([0x6161_6161, true]);
    expect([bus.read64(0), irq.raised]).toEqual([0x6262_6262_6262_6262n, false]);
    expect(bus.read(0, 1)).toBe(0);
  });

  test("reading or writing the halt register powers off with status 0", () => {
    const { bus, events, output } = setUp();
    bus.write(0x10, 1, 7);
    bus.read(0x10, 1);
    expect([events, output]).toEqual([["off 0", "off 0"], []]);
  });
});

describe("mp", () => {
  function setUp(options?) {
    const { power, events } = cpuContext();
    const processors = [0, 1, 2].map((index) => ({
      ipi: probeLine(),
      paused: index > 0,
      started: [],
      cycles: () => 100 * index,
      setPaused(paused) {
        this.paused = paused;
      },
      prepare(...registers) {
        this.started = registers;
      },
    }));
    const access = { cpu: 0 };
    const wiring = { processors, current: () => access.cpu, memoryBytes: 0x200_0000, startup: { pc: 1n, stack: 2n } };
    const mp = new TestMultiprocessor({ ...wiring, random: new Random(1), power, log: silentLog });
    return { bus: onBus(mp, options), processors, access, events };
  }

  test("a register gives its low bits at one address, at any width and in either byte order", () => {
    const little = setUp().bus;
    expect([little.read(0x10, 1), little.read(0x10, 4), little.read64(0x10)]).toEqual([3, 3, 3n]);
    const big = setUp({ bigEndian: true }).bus;
    expect([big.read(0x10, 1), big.read(0x10, 4), big.read(0x13, 1)]).toEqual([3, 0x0300_0000, 0]);
  });

  test("a CPU starts with the address and stack that were written", () => {
    const { bus, processors } = setUp();
    bus.write64(0x30, 0xffff_ffff_8000_1000n);
    bus.write(0x70, 4, 0x8000_2000);
    bus.write(0x20, 4, 2);
    bus.write(0x20, 4, 99);
    expect(processors.map(({ paused }) => paused)).toEqual([false, true, false]);
    expect(processors[2].started).toEqual([0xffff_ffff_8000_1000n, 0x8000_2000n]);
  });

  test("pausing spares the CPU that is named, and pausing all ends the run", () => {
    const { bus, processors, events } = setUp();
    bus.write(0x60, 4, 1);
    bus.write(0x50, 4, 1);
    expect([processors.map(({ paused }) => paused), events]).toEqual([[true, false, true], []]);
    bus.write(0x50, 4, 3);
    expect(events).toEqual(["off 0"]);
  });

  test("each CPU reads its own interrupts in order, and a write discards them", () => {
    const { bus, processors, access } = setUp();
    bus.write(0xa0, 4, (5 << 16) | 1);
    bus.write(0xb0, 4, 6 << 16);
    expect(processors.map(({ ipi }) => ipi.raised)).toEqual([false, true, true]);
    access.cpu = 1;
    expect([bus.read(0xc0, 4), processors[1].ipi.raised]).toEqual([5, true]);
    expect([bus.read(0xc0, 4), processors[1].ipi.raised, bus.read(0xc0, 4)]).toEqual([6, false, 0]);
    access.cpu = 2;
    bus.write(0xc0, 4, 0);
    expect([processors[2].ipi.raised, bus.read(0xc0, 4)]).toEqual([false, 0]);
  });
});

describe("disk", () => {
  function setUp(readOnly = false) {
    const buffer = cpuContext().memory.allocateRam(TestDisk.BUFFER_SIZE);
    const disk = memoryDisk(
      Uint8Array.from({ length: 1024 }, (_, i) => 1 + (i >> 9)),
      readOnly,
    );
    const bus = onBus(new TestDisk([{ disk, medium: "disk", id: 1, boot: false }], buffer, silentLog));
    const operate = (operation) => {
      bus.write(0x20, 1, operation);
      return bus.read(0x30, 1);
    };
    bus.write(0x10, 4, 1);
    return { bus, buffer: buffer.bytes, disk, operate };
  }

  test("each read moves on a sector, and fails with zeros at the end of the disk", () => {
    const { buffer, operate } = setUp();
    expect([0, 0, 0].map((read) => [operate(read), buffer[511]])).toEqual([
      [1, 1],
      [1, 2],
      [0, 0],
    ]);
  });

  test("a write reaches the sector at the offset", () => {
    const { bus, buffer, disk, operate } = setUp();
    buffer.fill(9);
    bus.write(0, 4, 512);
    expect([operate(1), disk.bytes[511], disk.bytes[512], disk.bytes[1023]]).toEqual([1, 1, 9, 9]);
  });

  test("a read-only disk, an absent one and an offset beyond 4 GiB all fail", () => {
    const { bus, operate } = setUp(true);
    expect(operate(1)).toBe(0);
    bus.write(0, 4, 0);
    bus.write(8, 4, 1);
    expect([operate(0), bus.read64(0)]).toEqual([0, 0x1_0000_0200n]);
    bus.write(0, 4, 0);
    bus.write(0x10, 4, 0);
    expect(operate(0)).toBe(0);
  });
});

describe("ether", () => {
  function setUp() {
    const buffer = cpuContext().memory.allocateRam(TestEthernet.BUFFER_SIZE);
    const [cable, irq, sent, stored] = [new NetworkCable(Uint8Array.of(1, 2, 3, 4, 5, 6)), probeLine(), [], []];
    cable.send = (frame) => sent.push(frame);
    const bus = onBus(new TestEthernet(cable, buffer, irq, (...store) => stored.push(store), silentLog));
    return { bus, buffer: buffer.bytes, cable, irq, sent, stored };
  }

  test("the interrupt lasts until every frame is received and the status is read", () => {
    const { bus, buffer, cable, irq } = setUp();
    cable.deliver(Uint8Array.of(7, 8));
    cable.deliver(Uint8Array.of(9));
    expect([irq.raised, bus.read(0, 4)]).toEqual([true, 2]);
    bus.write(0x20, 4, 0);
    expect([bus.read(0, 4), bus.read(0x10, 4), buffer[1]]).toEqual([3, 2, 8]);
    bus.write(0x20, 4, 0);
    expect([irq.raised, bus.read(0, 4), irq.raised, bus.read(0, 4)]).toEqual([true, 1, false, 0]);
  });

  test("a frame that is sent is never longer than the buffer", () => {
    const { bus, sent } = setUp();
    for (const length of [60, 0xffff_ffff]) {
      bus.write(0x10, 4, length);
      bus.write(0x20, 4, 1);
    }
    expect(sent.map((frame) => frame.length)).toEqual([60, 0x4000]);
  });

  test("the card's address is stored where the guest asks", () => {
    const { bus, cable, stored } = setUp();
    bus.write(0x40, 4, 0x1234);
    expect(stored).toEqual([[0x1234n, cable.mac]]);
  });
});

describe("rtc", () => {
  function setUp() {
    const [clock, irq] = [manualClock(1_600_000_000_000), probeLine()];
    return { bus: onBus(new TestClock(clock, irq, silentLog)), clock, irq };
  }

  test("the time is that of the last trigger", () => {
    const { bus, clock } = setUp();
    clock.advance(2.25 * SECOND);
    bus.read(0, 1);
    clock.advance(SECOND);
    expect([bus.read(0x10, 4), bus.read(0x20, 4)]).toEqual([1_600_000_002, 250_000]);
  });

  test("every tick needs its own acknowledgement", () => {
    const { bus, clock, irq } = setUp();
    bus.write(0x100, 1, 100);
    clock.advance(9 * MILLISECOND);
    expect(irq.raised).toBe(false);
    clock.advance(22 * MILLISECOND);
    for (let i = 0; i < 5; i++) {
      bus.write(0x110, 1, 0);
      clock.advance(MILLISECOND);
    }
    expect([irq.edges, irq.raised]).toEqual([3, false]);
  });

  test("a new frequency keeps the ticks that wait, and 0 drops them", () => {
    const { bus, clock, irq } = setUp();
    bus.write(0x100, 4, 1000);
    clock.advance(5 * MILLISECOND);
    bus.write(0x100, 4, 1);
    expect(irq.raised).toBe(true);
    bus.write(0x100, 4, 0);
    clock.advance(5 * SECOND);
    expect(irq.raised).toBe(false);
  });
});

test("irqc shows a masked source in its status, but does not pass it on", () => {
  const output = probeLine();
  const irqc = new TestInterruptController(output, silentLog);
  const bus = onBus(irqc);
  irqc.input(4).set(true);
  expect(output.raised).toBe(true);
  bus.write(4, 4, 4);
  expect([output.raised, bus.read(0, 4)]).toEqual([false, 0x10]);
  bus.write(8, 4, 4);
  expect(output.raised).toBe(true);
  irqc.input(4).set(false);
  expect(output.raised).toBe(false);
});
