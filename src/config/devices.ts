/** Adds the devices that `device("...")` and `--device` name to a machine. */
import type { IoRegion } from "../core/device.ts";
import { UserError } from "../core/errors.ts";
import { type InterruptLine, unconnected } from "../core/interrupt.ts";
import type { MipsCpu } from "../cpus/mips/cpu.ts";
import { Uart16550 } from "../devices/serial/uart16550.ts";
import { TestConsole } from "../devices/test/cons.ts";
import { TestClock } from "../devices/test/rtc.ts";
import type { Board } from "../machines/board.ts";
import type { MachineDefinition } from "../machines/definition.ts";
import { type DeviceLine, parseDeviceLine } from "./device-line.ts";

const DEFAULT_LENGTH = 0x1000;

function interruptOf({ cpus }: Board, { name, interrupt }: DeviceLine): InterruptLine {
  if (!interrupt) return unconnected;
  const cpu = cpus.at(interrupt.cpu);
  if (cpu?.family === "mips") return (cpu as MipsCpu).interrupt(interrupt.line);
  throw new UserError(`the device ${name} cannot interrupt CPU ${interrupt.cpu}: this machine has no such MIPS CPU.`);
}

/** Byte-wide registers that lie `stride` bytes apart. */
function spread(registers: IoRegion, stride: number): IoRegion {
  return {
    size: registers.size * stride,
    read: (offset) => registers.read(Math.floor(offset / stride), 1),
    write: (offset, _, value) => registers.write(Math.floor(offset / stride), 1, value & 0xff),
  };
}

function addDevice(board: Board, line: DeviceLine): void {
  const { bus, clock, random } = board;
  const { address, length: size = DEFAULT_LENGTH } = line;
  const interrupt = interruptOf(board, line);
  const order = { bigEndian: board.cpus[0].bigEndian };
  const nextSerial = () => board.serial(board.serialLines.length);
  const add: Record<DeviceLine["name"], () => unknown> = {
    cons: () => board.map(address, new TestConsole(nextSerial(), interrupt, board.power)),
    ns16550: () =>
      bus.map(
        address,
        spread(board.add(new Uart16550(clock, nextSerial(), interrupt, board.log)).registers, line.stride),
        order,
      ),
    ram: () => bus.map(address, board.allocateRam(size)),
    random: () => bus.map(address, { size, read: () => random.next(), write: () => {} }),
    rtc: () => board.map(address, new TestClock(clock, interrupt, board.log), order),
    zero: () => bus.map(address, { size, read: () => 0, write: () => {} }),
  };
  add[line.name]();
}

export function withDevices(definition: MachineDefinition, lines: readonly string[]): MachineDefinition {
  return {
    ...definition,
    build(board) {
      definition.build(board);
      for (const line of lines) addDevice(board, parseDeviceLine(line));
    },
  };
}
