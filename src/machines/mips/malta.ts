import { MiB, sizeMask } from "../../core/bits.ts";
import { Bus } from "../../core/bus.ts";
import type { IoRegion } from "../../core/device.ts";
import type { Drive } from "../../core/disk.ts";
import { UserError } from "../../core/errors.ts";
import { I8042 } from "../../devices/input/i8042.ts";
import { Ps2Keyboard } from "../../devices/input/ps2-keyboard.ts";
import { Ps2Mouse } from "../../devices/input/ps2-mouse.ts";
import { I8259Pair } from "../../devices/interrupt/i8259.ts";
import { Pcnet } from "../../devices/net/pcnet.ts";
import { PciBus, type PciDevice } from "../../devices/pci/bus.ts";
import { Gt64120 } from "../../devices/pci/gt64120.ts";
import { PiixIsaBridge } from "../../devices/pci/piix.ts";
import { piixIde } from "../../devices/pci/piix-ide.ts";
import { PiixPower } from "../../devices/pci/piix-power.ts";
import { Uart16550 } from "../../devices/serial/uart16550.ts";
import { MaltaFpga } from "../../devices/system/malta-fpga.ts";
import { I8254 } from "../../devices/timer/i8254.ts";
import { Mc146818 } from "../../devices/timer/mc146818.ts";
import { Vga } from "../../devices/video/vga/vga.ts";
import { sharedFolders } from "../../devices/virtio/nine-p.ts";
import { virtioPci } from "../../devices/virtio/pci.ts";
import type { Program } from "../../loaders/program.ts";
import type { Board } from "../board.ts";
import { defineMachine, type MachineDefinition } from "../definition.ts";
import { addMipsCpus } from "./common.ts";
import { addFirmware, LOW_MEMORY, pirqOf, Slot } from "./malta-firmware.ts";

const IDE_DRIVES = 4;
/** By the architecture in an ELF file's flags: MIPS III, IV and V, MIPS64, and MIPS64 release 2. */
const WIDE_MODELS: Readonly<Record<number, string | undefined>> = { 2: "5Kf", 3: "5Kf", 4: "5Kf", 6: "5Kf", 8: "5KEf" };

/** Ports that nothing answers. */
const floatingBus: IoRegion = { size: 0x20_0000, read: (_, size) => sizeMask(size), write: () => {} };

export const malta = defineMalta(false);
export const maltabe = defineMalta(true);

/** The MIPS Malta board, with a CoreLV card. */
function defineMalta(bigEndian: boolean): MachineDefinition {
  return defineMachine({
    defaults: { memoryMiB: LOW_MEMORY / MiB, frequency: 100e6 },
    limits: { memoryMiB: 2048, cpus: 1 },
    build: (board) => build(board, bigEndian),
  });
}

function build(board: Board, bigEndian: boolean): void {
  const { bus, clock, power, log, setup } = board;
  const [cpu] = addMipsCpus(board, { defaultModel: modelFor(setup.programs), bigEndian });

  const dma = new Bus();
  for (const space of [bus, dma]) {
    space.map(0, board.ram, { size: LOW_MEMORY });
    space.map(0x8000_0000, board.ram);
  }

  const io = new Bus();
  io.map(0, floatingBus, { priority: -1 });
  const pic = board.add(new I8259Pair(cpu.interrupt(2)));
  const irq = (number: number) => pic.line(number);
  io.map(0x20, pic.master);
  io.map(0xa0, pic.slave);
  io.map(0x4d0, pic.elcr);
  const pit = board.map(0x40, new I8254(clock, irq(0)), { bus: io });
  board.map(0x70, new Mc146818(clock, irq(8), log), { bus: io });
  board.map(0x3f8, new Uart16550(clock, board.serial(0), irq(4), log), { bus: io });
  board.map(0x2f8, new Uart16550(clock, board.serial(1), irq(3), log), { bus: io });

  const keyboard = board.add(new Ps2Keyboard());
  const mouse = board.add(new Ps2Mouse());
  const kbc = new I8042({ keyboard, mouse, keyboardIrq: irq(1), mouseIrq: irq(12), resetCpu: power.reboot, log });
  io.map(0x64, board.map(0x60, kbc, { bus: io }).commandPort);
  Object.assign(board, { keyboard, mouse });

  const piix = new PiixIsaBridge({ model: "piix4", clock, power, pit, irq });
  io.map(0x61, piix.nmiControl);
  io.map(0xcf9, piix.resetControl);

  const pci = new PciBus({ io, memory: new Bus(2 ** 32), dma, route: (slot, pin) => piix.pirq[pirqOf(slot, pin)] });
  const plug = (slot: Slot, index: number, device: PciDevice) =>
    board.add(pci.plug(slot, index, board.add(device).pci));
  const gt = new Gt64120({ cpuBus: bus, pciBus: pci, bigEndian, log, acknowledge: () => pic.acknowledge() });
  const drives = ideDrives(setup.drives);
  plug(Slot.Core, 0, gt);
  plug(Slot.Piix, 0, piix);
  board.add(pci.plug(Slot.Piix, 1, piixIde({ model: "piix4", drives, irq, log, add: (part) => board.add(part) })));
  plug(Slot.Piix, 3, new PiixPower(clock, power, irq(9), log));
  if (setup.network) plug(Slot.Ethernet, 0, new Pcnet(clock, board.network()));
  for (const folder of sharedFolders(setup)) {
    board.add(pci.plug(Slot.FirstConnector + 1, 0, virtioPci(board.add(board.add(folder).virtio), dma)));
  }
  if (setup.screens > 0) {
    const vga = new Vga(board.allocateRam(Vga.MEMORY_SIZE), clock);
    plug(Slot.FirstConnector, 0, vga);
    board.screens.push(vga.screen);
  }

  board.map(0x1f00_0000, new MaltaFpga(power, bigEndian), { bigEndian });
  const cbusUart = board.add(new Uart16550(clock, board.serial(2), cpu.interrupt(4), log));
  bus.map(0x1f00_0900, onCbus(cbusUart.registers), { bigEndian });

  addFirmware(board, cpu, { gt, pci, piix });
}

/** A kernel built for release 1 of MIPS64 may not know the CPUs of release 2. */
function modelFor(programs: readonly Program[]): string {
  const wide = programs.map(
    ({ target }) => target && (WIDE_MODELS[target.flags >>> 28] ?? (target.bits === 64 && "5KEf")),
  );
  return wide.findLast(Boolean) || "24Kf";
}

/** A byte-wide chip on the CBUS has a register every eight bytes. */
function onCbus(chip: IoRegion): IoRegion {
  return {
    size: 8 * chip.size,
    read: (offset) => chip.read(offset >> 3, 1),
    write: (offset, _, value) => chip.write(offset >> 3, 1, value & 0xff),
  };
}

function ideDrives(drives: readonly Drive[]): readonly Drive[] {
  for (const { medium, controller, id } of drives) {
    if (medium === "floppy" || medium === "tape" || controller === "scsi") {
      const kind = controller === "scsi" ? "SCSI" : medium;
      throw new UserError(`Malta has no ${kind} drive here.\nAttach the image as an IDE disk, with -d i:FILE.`);
    }
    if (id >= IDE_DRIVES)
      throw new UserError(`Malta has four IDE drives, 0 to 3, and no drive ${id}.\nUse a lower id.`);
  }
  return drives;
}
