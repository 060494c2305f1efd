/** Adds the devices that `device("...")` and `--device` name to a machine. */

import { type DeviceLine, parseDeviceLine } from "../../config/device-line.ts";
import type { IoRegion } from "../../core/device.ts";
import { UserError } from "../../core/errors.ts";
import { type InterruptLine, unconnected } from "../../core/interrupt.ts";
import type { ArmCpu } from "../../cpus/arm/cpu.ts";
import { familyNamed } from "../../cpus/families.ts";
import type { MipsCpu } from "../../cpus/mips/cpu.ts";
import { I8259Pair } from "../../devices/interrupt/i8259.ts";
import { Uart16550 } from "../../devices/serial/uart16550.ts";
import { I82077 } from "../../devices/storage/i82077.ts";
import { IdeChannel } from "../../devices/storage/ide-channel.ts";
import { IdeDisk } from "../../devices/storage/ide-disk.ts";
import { IdePacketDrive } from "../../devices/storage/ide-packet.ts";
import { ScsiCdRom } from "../../devices/storage/scsi/cdrom.ts";
import type { DmaChannel } from "../../devices/system/i8237.ts";
import { Kn02Csr } from "../../devices/system/kn02.ts";
import { MaltaFpga } from "../../devices/system/malta-fpga.ts";
import { TestConsole } from "../../devices/test/cons.ts";
import { TestInterruptController } from "../../devices/test/irqc.ts";
import { TestClock } from "../../devices/test/rtc.ts";
import { I8254 } from "../../devices/timer/i8254.ts";
import { Mc146818 } from "../../devices/timer/mc146818.ts";
import * as arm from "../../machines/arm/test-machines.ts";
import type { Board } from "../../machines/board.ts";
import type { MachineDefinition } from "../../machines/definition.ts";
import * as mips from "../../machines/mips/test-machines.ts";
import {
  addTestDisk,
  addTestEthernet,
  addTestFramebuffer,
  addTestMultiprocessor,
} from "../../machines/test-devices.ts";

const DEFAULT_LENGTH = 0x1000;
/** As in GXemul, an ISA chip is the second of its kind if its address ends as it does in a PC. */
const ISA = { ports: 0x1000, slavePic: 0xa0, secondIde: 0x170, ideControl: 0x206 };
const MALTA_DISPLAY = { offset: 0x410, size: 0x80 };
const NO_DMA: DmaChannel = { ready: false, onReady: () => {}, transfer: () => ({ moved: 0, terminal: false }) };

function latest<Part>(board: Board, kind: abstract new (...args: never[]) => Part): Part | undefined {
  return [...board.parts.values()].findLast((part) => part instanceof kind) as Part | undefined;
}

function interruptOf(board: Board, { name, interrupt }: DeviceLine): InterruptLine {
  if (!interrupt) return unconnected;
  const { controller, line } = interrupt;
  if (controller && line !== undefined) {
    const input =
      controller === "irqc"
        ? latest(board, TestInterruptController)?.input(line)
        : latest<I8259Pair | Kn02Csr>(board, controller === "isa" ? I8259Pair : Kn02Csr)?.line(line);
    if (input) return input;
    const chip = controller === "isa" ? "8259" : controller;
    throw new UserError(
      `the device ${name} cannot interrupt through ${controller}.\nAdd the device ${chip} before it.`,
    );
  }
  const cpu = board.cpus.at(interrupt.cpu);
  if (cpu?.family === "mips" && line !== undefined) return (cpu as MipsCpu).interrupt(line);
  if (cpu?.family === "arm" && line === undefined) return (cpu as ArmCpu).irq;
  const family = line === undefined ? "ARM" : "MIPS";
  throw new UserError(
    `the device ${name} cannot interrupt CPU ${interrupt.cpu}: this machine has no such ${family} CPU.`,
  );
}

/** Byte-wide registers that lie `stride` bytes apart. */
function spread(registers: IoRegion, stride: number): IoRegion {
  return {
    size: registers.size * stride,
    read: (offset) => registers.read(Math.floor(offset / stride), 1),
    write: (offset, _, value) => registers.write(Math.floor(offset / stride), 1, value & 0xff),
  };
}

function addPic(board: Board, address: number, output: InterruptLine): void {
  const pair = address % ISA.ports === ISA.slavePic ? latest(board, I8259Pair) : undefined;
  board.bus.map(address, pair?.slave ?? board.add(new I8259Pair(output)).master);
}

function addIde(board: Board, { address, stride }: DeviceLine, irq: InterruptLine): void {
  const { bus, log, setup, cpus } = board;
  const drives = (address % ISA.ports === ISA.secondIde ? [2, 3] : [0, 1]).map((id) => {
    const drive = setup.drives.find((each) => each.id === id && each.controller !== "scsi" && each.medium !== "tape");
    if (drive?.medium === "cdrom") return board.add(new IdePacketDrive(board.add(new ScsiCdRom(drive, log))));
    return drive?.medium === "disk" ? board.add(new IdeDisk(drive)) : undefined;
  });
  const { registers, controlBlock } = board.add(new IdeChannel(drives, irq, log));
  bus.map(address, stride === 1 ? registers : spread(registers, stride), {
    bigEndian: stride > 1 && cpus[0].bigEndian,
  });
  // The data register is wider than the others, and its bytes keep their order.
  const data: IoRegion = {
    size: stride,
    read: (_, size) => registers.read(0, size),
    write: (_, size, value) => registers.write(0, size, value),
  };
  if (stride > 1) bus.map(address, data);
  bus.map(address + ISA.ideControl, controlBlock);
}

/** Its `irq` names the input that it has on every CPU. */
function addMultiprocessor(board: Board, line: DeviceLine): void {
  const { cpus, ram } = board;
  const [{ family, bigEndian }] = cpus;
  if (family === "x86") throw new UserError("the device mp needs MIPS or ARM CPUs.");
  const processors = cpus.map((cpu, index) =>
    family === "mips"
      ? mips.asProcessor(cpu as MipsCpu, line.interrupt?.controller ? undefined : line.interrupt?.line)
      : arm.asProcessor(cpu as ArmCpu, index === 0 && line.interrupt ? interruptOf(board, line) : (cpu as ArmCpu).irq),
  );
  const startup = family === "mips" ? mips.STARTUP : { pc: 0n, stack: BigInt(ram.size) };
  addTestMultiprocessor(board, line.address, { bigEndian, processors, startup });
}

function addDevice(board: Board, line: DeviceLine): void {
  const { bus, clock, power, random, log } = board;
  const { address, length: size = DEFAULT_LENGTH } = line;
  const irq = interruptOf(board, line);
  const [{ family, bigEndian }] = board.cpus;
  const order = { bigEndian };
  const virtualAddress = familyNamed(family).fullAddress ?? ((written: bigint) => written);
  const nextSerial = () => board.serial(board.serialLines.length);
  const add: Record<DeviceLine["name"], () => unknown> = {
    8253: () => board.map(address, new I8254(clock, irq)),
    8259: () => addPic(board, address, irq),
    cons: () => board.map(address, new TestConsole(nextSerial(), irq, power)),
    disk: () => addTestDisk(board, address, order),
    ether: () => addTestEthernet(board, address, irq, { bigEndian, virtualAddress }),
    fbctrl: () => addTestFramebuffer(board, address, order),
    fdc: () => board.map(address, new I82077(clock, irq, NO_DMA, [], log)),
    irqc: () => board.map(address, new TestInterruptController(irq, log), order),
    kn02: () => board.map(address, new Kn02Csr(irq), order),
    malta_lcd: () => board.map(address, new MaltaFpga(power, bigEndian), { ...order, ...MALTA_DISPLAY }),
    mp: () => addMultiprocessor(board, line),
    ns16550: () =>
      bus.map(address, spread(board.add(new Uart16550(clock, nextSerial(), irq, log)).registers, line.stride), order),
    pccmos: () => board.map(address, new Mc146818(clock, irq, log)),
    ram: () => bus.map(address, board.allocateRam(size)),
    random: () => bus.map(address, { size, read: () => random.next(), write: () => {} }),
    rtc: () => board.map(address, new TestClock(clock, irq, log), order),
    wdc: () => addIde(board, line, irq),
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
