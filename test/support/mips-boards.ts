/** Malta and the DECstation, for tests that play the guest or run a few instructions. */
import { Machine } from "../../src/session/loop/machine.ts";
import { machineSetup } from "./hardware.ts";
import { assemble } from "./mips-cpu.ts";
import { words } from "./programs.ts";

export const ENTRY = 0x8003_0000;
/** Where `program` puts its data. */
export const DATA = 0x8004_0000;

export function program(source, { bigEndian = false, data = "", flags = 0, address = ENTRY } = {}) {
  const segment = (start, bytes) => ({ address: BigInt(start), data: bytes, size: bytes.length });
  const code = words(assemble(source, address), bigEndian);
  const segments = [segment(address, code), segment(DATA, Buffer.from(data, "latin1"))];
  const target = { family: "mips", bits: 32, bigEndian, flags };
  return { name: "folder/kernel", format: "elf", bytes: code, target, entry: BigInt(address), segments, symbols: [] };
}

export function boardRig(definition, setup) {
  const machine = new Machine(definition, machineSetup({ cacheMiB: 8, memoryMiB: 16, ...setup }));
  const { bus, cpus } = machine.board;
  const [cpu] = cpus;
  const rig = {
    machine,
    bus,
    cpu,
    output: "",
    register: (name) => Number(cpu.registers.find((register) => register.name === name).read() & 0xffff_ffffn),
    bytes(pointer, length) {
      const bytes = Buffer.alloc(length);
      bus.readBytes(pointer & 0x1fff_ffff, bytes);
      return bytes;
    },
    word: (pointer) => rig.bytes(pointer, 4)[cpu.bigEndian ? "readUInt32BE" : "readUInt32LE"](),
    string: (pointer) => rig.bytes(pointer, 256).toString().split("\0")[0],
    /** The strings of a table of pointers that ends with a null one. */
    strings: (table) => (rig.word(table) === 0 ? [] : [rig.string(rig.word(table)), ...rig.strings(table + 4)]),
    type: (text) => machine.input({ kind: "serial", port: 0, bytes: Buffer.from(text) }),
    run: (count = 10_000) => machine.run(machine.instructions + count),
  };
  machine.board.serial(0).onOutput((byte) => {
    rig.output += String.fromCharCode(byte);
  });
  return rig;
}

export const SPIN = "spin: b spin; nop";

/** Calls the function whose address is in `t9`, with up to four arguments. */
export function call(...values) {
  return `${values.map((value, index) => `li a${index},${value};`).join("")} jalr t9; nop;`;
}
