import { expect, test } from "vitest";
import { rawProgram } from "../../src/loaders/raw.ts";
import { barearm } from "../../src/machines/arm/test-machines.ts";
import { baremips } from "../../src/machines/mips/test-machines.ts";
import { Machine } from "../../src/session/loop/machine.ts";
import { withDevices } from "../../src/session/open/devices.ts";
import { machineSetup, memoryDisk } from "../support/hardware.ts";
import { patterned } from "../support/sample-drives.ts";

const AT = 0x1800_0000;

function build(definition, ...lines) {
  const address = definition === baremips ? 0x8001_0000n : 0x1_0000n;
  const programs = [rawProgram("nothing", new Uint8Array(4), { address, skip: 0, entry: address })];
  const drives = [0, 2].map((id) => ({
    id,
    medium: "disk",
    disk: memoryDisk(patterned(4096).subarray(id, id + 2048)),
  }));
  const setup = machineSetup({ programs, drives, bigEndian: false, cpus: 2, memoryMiB: 4, cacheMiB: 4 });
  return new Machine(withDevices(definition, lines), setup).board;
}

/** Each row writes [offset, size, value], and then reads [offset, size, expected]. */
test.each([
  [
    "8253",
    [
      [3, 1, 0x34],
      [0, 1, 0x78],
      [0, 1, 0x56],
      [3, 1, 0],
    ],
    [0, 1, 0x78],
  ],
  ["8259", [[1, 1, 0x5a]], [1, 1, 0x5a]],
  [
    "disk",
    [
      [0, 4, 512],
      [0x20, 4, 0],
    ],
    [0x4000, 1, 512 % 251],
  ],
  ["ether", [[0x4010, 4, 60]], [0x4010, 4, 60]],
  ["fbctrl", [[0, 4, 3]], [0, 4, 3]],
  ["fdc", [[5, 1, 0x10]], [5, 1, 0x90]],
  ["kn02", [[0, 4, 0x20_0000]], [2, 1, 0x20]],
  ["mp", [], [0x10, 4, 2]],
  ["pccmos", [[0, 1, 0x0d]], [1, 1, 0x80]],
  [
    "wdc",
    [
      [2, 1, 1],
      [3, 1, 0],
      [6, 1, 0xe0],
      [7, 1, 0x20],
    ],
    [0, 2, 0x0100],
  ],
  [
    "wdc addr_mult=4",
    [
      [8, 4, 1],
      [12, 4, 0],
      [24, 4, 0xe0],
      [28, 4, 0x20],
    ],
    [0, 2, 0x0100],
  ],
])("%s answers at the address that it is given", (line, writes, [offset, size, expected]) => {
  const { bus } = build(baremips, `${line} addr=${AT}`);
  for (const [at, width, value] of writes) bus.write(AT + at, width, value);
  expect(bus.read(AT + offset, size)).toBe(expected);
});

test("malta_lcd shows what is written to it", () => {
  const { bus, parts } = build(baremips, `malta_lcd addr=${AT}`);
  bus.write(AT, 4, 0xc0ffee);
  expect(Buffer.from(parts.get("maltafpga.0").state.display).toString()).toBe("00C0FFEE");
});

test("an ISA chip at a PC's second address is the second of its kind", () => {
  const { bus, parts } = build(barearm, `8259 addr=${AT + 0x20}`, `8259 addr=${AT + 0xa0}`, `wdc addr=${AT + 0x170}`);
  for (const [at, value] of [
    [0xa1, 7],
    [0x173, 0],
    [0x176, 0xe0],
    [0x177, 0x20],
  ])
    bus.write(AT + at, 1, value);
  expect([bus.read(AT + 0xa1, 1), parts.has("i8259pair.1"), bus.read(AT + 0x170, 2)]).toEqual([7, false, 0x0302]);
});

test.each([
  [baremips, "2", "machine[0].cpu[0].2.irqc.5"],
  [barearm, "machine[0].cpu[0]", "irqc.5"],
])("a device interrupts through a controller that was added before it", (definition, cpu, input) => {
  const { bus, cables } = build(definition, `irqc addr=0x16000000 irq=${cpu}`, `ether addr=${AT} irq=${input}`);
  cables[0].deliver(new Uint8Array(60));
  expect(bus.read(0x1600_0000, 4)).toBe(1 << 5);
});

test.each([
  ["irq=isa.4", "Add the device 8259 before it"],
  ["irq=kn02.8", "kn02.0 to 7"],
  ["irq=cpu[0]", "no such ARM CPU"],
])("%s is refused on a bare MIPS machine", (irq, message) => {
  expect(() => build(baremips, `rtc addr=${AT} ${irq}`)).toThrow(message);
});
