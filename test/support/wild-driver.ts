import { Ram } from "../../src/core/memory.ts";
import { Command, Config } from "../../src/devices/pci/config-space.ts";
import { PciFunction } from "../../src/devices/pci/function.ts";

/** The part of RAM that devices are pointed at. */
const ARENA = 0x1_0000;
/** Commands of ATA, SCSI and floppy drives, and of network cards. */
const COMMANDS = Buffer.from("0308101112151a1c20252830353941424345464a4d5a8090a0a1c4c5c6c8cae0e6ecef", "hex");

/** Each gives its writes, as [address, size, value]. The addresses are those that the built-in firmware assigns. */
const ide = (ports, busMaster) => (driver) => {
  const writes = driver.dice.oneIn(2);
  return [
    [busMaster, 1, 0],
    [busMaster + 4, 4, driver.pointer()],
    ...[4, 1, 0, 0, 0xe0, writes ? 0xca : 0xc8].map((value, index) => [ports + 2 + index, 1, value]),
    [busMaster, 1, writes ? 1 : 9],
  ];
};

const floppy = ({ dice }) => {
  const writes = dice.oneIn(2);
  const channel = [0x0c, 0, 0x0b, writes ? 0x4a : 0x46, 4, 0, 4, dice.below(256), 0x81, dice.below(256), 5, 255, 5, 9];
  const steps = [0x08, 0, 0xd6, 0xc0, 0xd4, 0, ...channel, 0x0a, 2, 0x3f2, 0, 0x3f2, 0x1c];
  const command = [writes ? 0xc5 : 0xe6, 0, 0, 0, 1, 2, 18, 0x1b, 0xff];
  return [
    ...steps.flatMap((port, index) => (index % 2 === 0 ? [[port, 1, steps[index + 1]]] : [])),
    ...command.map((byte) => [0x3f5, 1, byte]),
  ];
};

const e1000 = (base) => (driver) => [
  [base + 0x100, 4, 0x801a],
  [base + 0x400, 4, 0xa],
  ...[0x2800, 0x3800].flatMap((ring) => [
    [base + ring, 4, driver.pointer()],
    [base + ring + 8, 4, 512],
    [base + ring + 0x18, 4, driver.dice.below(32)],
  ]),
];

const pcnet = (base) => (driver) =>
  [
    [0, 4],
    [1, driver.pointer()],
    [2, 0],
    [0, 0xb],
  ].flatMap(([csr, value]) => [
    [base + 0x12, 2, csr],
    [base + 0x10, 2, value],
  ]);

const malta = [ide(0x1800_01f0, 0x1800_2020), pcnet(0x1800_2000)];
const TRANSFERS = { malta, maltabe: malta, pc: [ide(0x1f0, 0xc040), floppy, e1000(0xe100_0000)] };

/** A driver that has gone wrong. Its numbers are mostly small ones, commands and pointers, which take devices far. */
export class WildDriver {
  constructor(name, board, dice) {
    const { bus, ram, cpus } = board;
    Object.assign(this, { name, board, dice, spaces: [bus, cpus[0].ports].filter(Boolean) });
    this.ramStart = bus.ranges.find(({ target }) => target === ram).base;
  }

  pointer() {
    return this.ramStart + 16 * this.dice.below(ARENA / 16);
  }

  value() {
    const { dice } = this;
    switch (dice.below(8)) {
      case 0:
      case 1:
        return dice.below(2);
      case 2:
        return dice.below(16);
      case 3:
        return dice.pick(COMMANDS);
      case 4:
        return this.pointer();
      case 5:
        return (1 << dice.below(32)) | (1 << dice.below(32)) | dice.below(4);
      default:
        return Number(dice.integer(32));
    }
  }

  /** Gets past the steps that chance alone would never take. */
  startDevices() {
    const { ram, parts, bus } = this.board;
    ram.write(0, new Uint8Array(Uint32Array.from({ length: ARENA / 4 }, () => this.value()).buffer));
    for (const part of parts.values()) {
      if (part instanceof PciFunction) part.write(Config.Command, 2, Command.Io | Command.Memory | Command.BusMaster);
    }
    for (const { start, target } of bus.ranges) {
      if (target.table?.[0x50]?.name === "QueueNotify") this.startVirtio(start, target.table);
    }
  }

  startVirtio(start, table) {
    const { board, dice } = this;
    const offsets = new Map(Object.entries(table).map(([offset, { name }]) => [name, Number(offset)]));
    const write = (values) => {
      for (const [name, value] of Object.entries(values)) board.bus.write(start + offsets.get(name), 4, value);
    };
    const table32 = (words) => {
      const address = this.pointer();
      board.ram.write(address - this.ramStart, new Uint8Array(Uint32Array.from(words).buffer));
      return address;
    };
    const descriptor = (_, index) => {
      const length = dice.oneIn(8) ? this.value() : dice.pick([1, 16, 512, 513]);
      return [this.pointer(), 0, length, dice.below(dice.oneIn(8) ? 8 : 4) | (((index + 1) % 8) << 16)];
    };
    write({ Status: 3, DriverFeaturesSel: 1, DriverFeatures: 1 });
    write({ Status: 11 });
    for (const QueueSel of [0, 1]) {
      const QueueDescLow = table32(Array.from({ length: 8 }, descriptor).flat());
      const QueueDriverLow = table32([8 << 16, 0x1_0000, 0x3_0002, 0x5_0004, 0x7_0006]);
      write({ QueueSel, QueueNum: 8, QueueDescLow, QueueDriverLow, QueueDeviceLow: this.pointer(), QueueReady: 1 });
    }
    write({ Status: 15, QueueNotify: dice.below(2) });
  }

  /** Starts one of the board's transfers as a driver would, but with random tables, and now and then a wrong step. */
  startTransfer() {
    const { board, dice } = this;
    const transfers = TRANSFERS[this.name];
    for (const [address, size, value] of transfers ? dice.pick(transfers)(this) : []) {
      const space = address < 0x1_0000 ? board.cpus[0].ports : board.bus;
      space.write(address, size, dice.oneIn(24) ? this.value() : value);
    }
    this.wait();
  }

  /** One range for each device, wherever it is now. */
  devices() {
    const all = this.spaces.flatMap((space) => space.ranges.map((range) => [range.target, { space, ...range }]));
    return [...new Map(all.reverse()).values()].filter(({ target }) => !(target instanceof Ram));
  }

  access({ space, start, end, base, target, bigEndian }) {
    const { dice } = this;
    const named = Object.keys(target.table ?? {});
    const isNamed = named.length > 0 && !dice.oneIn(8);
    const size = isNamed && !dice.oneIn(4) ? 4 : 1 << dice.below(3);
    const reach = Math.min(end - start, dice.pick([0x20, 0x100, 0x4000, 2 ** 24]));
    const address = isNamed ? base + Number(dice.pick(named)) : start + (dice.below(reach) & -size);
    const value = Buffer.from(Uint32Array.of(this.value()).buffer).subarray(0, size);
    if (dice.oneIn(4)) space.read(address, size);
    else space.write(address, size, bigEndian ? value.readUIntBE(0, size) : value.readUIntLE(0, size));
  }

  /** Time passes, and input of every kind arrives. */
  wait() {
    const { board, dice } = this;
    const bytes = new Uint8Array(dice.pick([14, 60, 1514])).fill(0xff);
    for (const cable of board.cables) cable.deliver(bytes);
    dice.pick(board.serialLines)?.deliver(bytes.subarray(0, 3));
    board.keyboard?.key("KeyA", dice.oneIn(2));
    board.mouse?.move({ dx: dice.below(600) - 300, dy: 1, wheel: 0, buttons: dice.below(8) });
    board.cpus[0].engine.instructions += 2 ** dice.below(26);
    board.clock.fireDue();
  }
}
