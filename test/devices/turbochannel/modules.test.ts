import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { silentLog } from "../../../src/core/log.ts";
import { Memory } from "../../../src/core/memory.ts";
import { ScsiBus } from "../../../src/devices/storage/scsi/bus.ts";
import { ScsiDisk } from "../../../src/devices/storage/scsi/disk.ts";
import { Pmad } from "../../../src/devices/turbochannel/pmad.ts";
import { PmagBa } from "../../../src/devices/turbochannel/pmag-ba.ts";
import { Pmaz } from "../../../src/devices/turbochannel/pmaz.ts";
import { NetworkCable } from "../../../src/machines/ports.ts";
import { manualClock, probeLine } from "../../support/hardware.ts";
import { drive, patterned } from "../../support/sample-drives.ts";

const memoryFor = (module) => new Memory(1 << 21).allocateRam(module.MEMORY_SIZE);

describe("the SCSI module", () => {
  const [FIFO, COMMAND, STATUS, INTERRUPT, STEP, FLAGS] = [2, 3, 4, 5, 6, 7];

  function setUp() {
    const [buffer, irq, attached] = [memoryFor(Pmaz), probeLine(), drive(patterned(8192))];
    const bus = new ScsiBus([new ScsiDisk(attached, silentLog, { vendor: "", product: "" })]);
    const { slot } = new Pmaz(buffer, bus, irq, silentLog);
    const get = (register) => slot.read(4 * register, 4);
    const set = (register, ...values) => values.map((value) => slot.write(4 * register, 4, value));
    /** Returns the status, sequence step and interrupt registers. */
    const run = (command, ...fifo) => {
      set(FIFO, ...fifo);
      set(COMMAND, command);
      expect(irq.raised).toBe(true);
      return [STATUS, STEP, INTERRUPT].map(get);
    };
    const dma = (address, count, command = 0x90) => {
      slot.write(0x4_0000, 4, address);
      set(0, count & 0xff);
      set(1, count >> 8);
      return run(command);
    };
    return { buffer, get, set, run, dma, disk: attached.disk };
  }

  test("goes through the phases of a read, whose data may come in parts", () => {
    const { buffer, get, run, dma } = setUp();
    expect(run(0x42, 0x80, 0x08, 0, 0, 1, 2, 0)).toEqual([0x81, 4, 0x18]);
    expect(dma(0, 100)).toEqual([0x91, 0, 0x10]);
    expect([dma(100, 1000), get(0)]).toEqual([[0x83, 0, 0x10], 76]);
    expect([run(0x11), get(FLAGS), get(FIFO), get(FIFO)]).toEqual([[0x87, 0, 0x08], 2, 0, 0]);
    expect(run(0x12)[2]).toBe(0x20);
    expect(buffer.bytes.slice(0, 1024)).toEqual(patterned(1536).slice(512));
  });

  test("takes a command by DMA, and writes from a buffer that wraps round", () => {
    const { buffer, dma, disk } = setUp();
    buffer.write(0x400, Uint8Array.of(0x0a, 0, 0, 0, 1, 0));
    buffer.bytes.fill(1, -256).fill(2, 0, 256);
    expect(dma(0x8000_0400, 6, 0xc1)).toEqual([0x90, 4, 0x18]);
    expect(dma(0x8001_ff00, 512)).toEqual([0x93, 0, 0x10]);
    expect([...disk.bytes.slice(255, 257)]).toEqual([1, 2]);
  });

  test("answers a request for synchronous transfers with an offset of 0", () => {
    const { get, run } = setUp();
    expect(run(0x43, 0x80)).toEqual([0x86, 1, 0x18]);
    expect(run(0x10, 1, 3, 1, 50, 15)).toEqual([0x87, 0, 0x10]);
    const message = [1, 2, 3, 4, 5].map(() => [run(0x10)[2], get(FIFO), run(0x12)[2]]);
    expect([message, get(STATUS)]).toEqual([[1, 3, 1, 50, 0].map((byte) => [0x08, byte, 0x10]), 0x02]);
  });

  test("reports an absent target, a bus reset, and a command out of place", () => {
    const { set, run } = setUp();
    set(STATUS, 3);
    expect([0x42, 0x03, 0x10].map((command) => run(command)[2])).toEqual([0x20, 0x80, 0x40]);
  });
});

describe("the Ethernet module", () => {
  const MAC = [0x08, 0x00, 0x2b, 1, 2, 3];
  const [RECEIVE, TRANSMIT] = [0x100, 0x200];

  function setUp(mode = 0, filter = [0, 0, 0, 0]) {
    const [buffer, irq, clock, cable, sent] = [
      memoryFor(Pmad),
      probeLine(),
      manualClock(),
      new NetworkCable(Uint8Array.from(MAC)),
      [],
    ];
    const { slot } = new Pmad(buffer, clock, cable, irq);
    cable.send = (frame) => sent.push([...frame]);
    const put = (address, ...words) => buffer.write(address, new Uint8Array(Uint16Array.from(words).buffer));
    const csr = (value) => {
      slot.write(0x10_0000, 2, value);
      return slot.read(0x10_0000, 2);
    };
    put(0, mode, 0x0008, 0x012b, 0x0302, ...filter, RECEIVE, 0x2000, TRANSMIT, 0x2000);
    expect([csr(0x0001), csr(0x0142)]).toEqual([0x0181, 0x0073]);
    const deliver = (destination, length = 20) =>
      cable.deliver(Uint8Array.from({ length }, (_, i) => destination[i] ?? i));
    return { buffer, slot, irq, clock, sent, put, csr, deliver, word: (address) => slot.read(address, 2) };
  }

  test("has its name and its address in its ROM", () => {
    const { slot } = setUp();
    const every4th = (start, length) => Array.from({ length }, (_, i) => slot.read(start + 4 * i, 1));
    expect(String.fromCharCode(...every4th(0x3c_0440, 8))).toBe("PMAD-AA ");
    expect([every4th(0x1c_0002, 6), every4th(0x1c_0062, 4)]).toEqual([MAC, [0xff, 0, 0x55, 0xaa]]);
  });

  test("sends a frame that is chained over two buffers", () => {
    const { put, csr, sent, word, irq } = setUp();
    put(0x1000, 0x0201, 0x0403);
    put(TRANSMIT, 0x1002, 0x8200, -2, 0, 0x1000, 0x8100, -1, 0);
    expect([csr(0x48), irq.raised, sent, word(TRANSMIT + 2), word(TRANSMIT + 10)]).toEqual([
      0x02f3,
      true,
      [[3, 4, 1]],
      0x200,
      0x100,
    ]);
  });

  test("stops its transmitter at a chain with no end", () => {
    const { put, csr, sent, word } = setUp();
    put(TRANSMIT, 0x1000, 0x8200, -2, 0, 0x1000, 0x8000, -2, 0);
    expect([csr(0x48) & 0x10, sent, word(TRANSMIT + 14)]).toEqual([0, [], 0xc000]);
  });

  test("keeps a frame until it has a buffer, then pads it and adds its checksum", () => {
    const { put, deliver, clock, irq, word, buffer } = setUp();
    deliver(MAC);
    put(RECEIVE, 0x1000, 0x8000, -1518, 0);
    clock.advance(2e6);
    expect([irq.raised, word(RECEIVE + 2), word(RECEIVE + 6)]).toEqual([true, 0x0300, 64]);
    // A gzip file ends with the same CRC, and then a length.
    expect([...buffer.bytes.slice(0x103c, 0x1040)]).toEqual([
      ...gzipSync(buffer.bytes.slice(0x1000, 0x103c)).subarray(-8, -4),
    ]);
  });

  // The data sheet's table gives 85-00-00-00-00-00 for bit 0 of the logical address filter.
  test.each([
    [[8, 0, 0x2b, 1, 2, 4], 0, false],
    [[8, 0, 0x2b, 1, 2, 4], 0x8000, true],
    [Array(6).fill(0xff), 0, true],
    [[0x85, 0, 0, 0, 0, 0], 0, true],
    [[0xa5, 0, 0, 0, 0, 0], 0, false],
  ])("a frame for %j in mode %i is received: %s", (destination, mode, received) => {
    const { put, deliver, irq } = setUp(mode, [1, 0, 0, 0]);
    put(RECEIVE, 0x1000, 0x8000, -1518, 0);
    deliver(destination);
    expect(irq.raised).toBe(received);
  });
});

describe("the framebuffer", () => {
  function setUp() {
    const [irq, clock] = [probeLine(), manualClock()];
    const { slot, screen } = new PmagBa(memoryFor(PmagBa), clock, irq);
    const load = (register, address, ...values) => {
      slot.write(0x20_0000, 4, address & 0xff);
      slot.write(0x20_0004, 4, address >> 8);
      for (const value of values) slot.write(0x20_0000 + 4 * register, 4, value);
    };
    const pixel = (x, y) => [
      ...screen
        .refresh()
        .frame.pixels.subarray(4 * (1024 * y + x))
        .slice(0, 3),
    ];
    return { slot, irq, clock, load, pixel };
  }

  test("shows pixels through its palette, under a cursor that moves", () => {
    const { slot, load, pixel } = setUp();
    load(3, 5, 10, 20, 30);
    slot.write(1024 * 7 + 3, 1, 5);
    expect(pixel(3, 7)).toEqual([10, 20, 30]);
    load(2, 0x182, 1, 2, 3);
    load(2, 0x400, 0b00_10_00_00);
    load(2, 0x300, 0xc0, 222, 0, 42, 0);
    expect([pixel(2, 7), pixel(3, 7)]).toEqual([
      [0, 0, 0],
      [1, 2, 3],
    ]);
    load(2, 0x301, 221);
    expect([pixel(2, 7), pixel(3, 7)]).toEqual([
      [1, 2, 3],
      [10, 20, 30],
    ]);
  });

  test("interrupts at each vertical blank after it was acknowledged", () => {
    const { slot, irq, clock } = setUp();
    for (let step = 0; step < 101; step++) {
      slot.write(0x30_0000, 1, 0);
      clock.advance(1e7);
    }
    expect(irq.edges).toBe(60);
  });
});
