import { sizeMask } from "../../core/bits.ts";
import { Bus } from "../../core/bus.ts";
import { UserError } from "../../core/errors.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { X86Cpu } from "../../cpus/x86/cpu.ts";
import type { X86 } from "../../cpus/x86/interface.ts";
import { I8042 } from "../../devices/input/i8042.ts";
import { Ps2Keyboard } from "../../devices/input/ps2-keyboard.ts";
import { Ps2Mouse } from "../../devices/input/ps2-mouse.ts";
import { E1000 } from "../../devices/net/e1000.ts";
import { assignResources } from "../../devices/pci/assign.ts";
import { PciBus, type PciDevice } from "../../devices/pci/bus.ts";
import { PciConfigPorts } from "../../devices/pci/config-ports.ts";
import { I440fx } from "../../devices/pci/i440fx.ts";
import { PiixIsaBridge } from "../../devices/pci/piix.ts";
import { piixIde } from "../../devices/pci/piix-ide.ts";
import { PiixPower } from "../../devices/pci/piix-power.ts";
import { Uart16550 } from "../../devices/serial/uart16550.ts";
import { I82077 } from "../../devices/storage/i82077.ts";
import { I8237 } from "../../devices/system/i8237.ts";
import { SystemControl } from "../../devices/system/system-control.ts";
import { I8254 } from "../../devices/timer/i8254.ts";
import { Mc146818 } from "../../devices/timer/mc146818.ts";
import { Vga } from "../../devices/video/vga/vga.ts";
import { VirtioBlock } from "../../devices/virtio/block.ts";
import type { VirtioDevice } from "../../devices/virtio/core.ts";
import { sharedFolders } from "../../devices/virtio/nine-p.ts";
import { virtioPci } from "../../devices/virtio/pci.ts";
import { Cmos, cmosContents } from "../../firmware/pc/cmos.ts";
import type { PcHardware } from "../../firmware/pc/hardware.ts";
import {
  FLOPPY_DMA,
  HIGH_MEMORY,
  Irq,
  PCI_IRQS,
  PCI_MEMORY,
  Port,
  pirqOf,
  SERIAL_PORTS,
  Slot,
  VIDEO_MEMORY,
} from "../../firmware/pc/layout.ts";
import { videoRom } from "../../firmware/pc/video/rom.ts";
import type { Board } from "../board.ts";
import { defineMachine } from "../definition.ts";
import { reportUnmodelled, type Unmodelled } from "../unmodelled.ts";
import { type PcDrives, sortDrives } from "./drives.ts";
import { addFirmware } from "./firmware.ts";
import { addInterruptControllers, fanOut } from "./interrupts.ts";
import { noTerminal, PcTerminal } from "./terminal.ts";

const MODEL = "x86-64-v2";
const KEYBOARD_OUTPUT_FULL = 0x01;

const UNMODELLED_PORTS: Unmodelled = {
  "the Bochs debug console, at port 0xe9": [0xe9, 1],
  "QEMU's isa-debug-exit, at port 0xf4": [0xf4, 4],
  "a game port": [0x200, 8],
  "a Sound Blaster": [0x220, 16],
  "a second parallel port": [0x278, 8],
  "a fourth serial port": [0x2e8, 8],
  "an NE2000": [0x300, 32],
  "a parallel port": [0x378, 8],
  "an AdLib": [0x388, 4],
  "a third serial port": [0x3e8, 8],
};

/** What every chip of the board is wired to. */
interface Backplane {
  readonly board: Board;
  readonly io: Bus;
  irq(number: number): InterruptLine;
}

/** A PC with the 440FX chipset and a PIIX. */
export const pc = defineMachine({
  defaults: { memoryMiB: 256, frequency: 200e6 },
  limits: { memoryMiB: 3072, cpus: 32 },
  drives: { controller: "ide", floppies: true },
  build(board) {
    const { bus, ram, clock, power, log, setup } = board;
    if ((setup.cpu ?? MODEL).toLowerCase() !== MODEL)
      throw new UserError(`the PC's CPU is ${MODEL}, not "${setup.cpu}".\nLeave -C out.`);
    bus.map(0, ram, { size: VIDEO_MEMORY });
    bus.map(HIGH_MEMORY, ram, { offset: HIGH_MEMORY });
    const io = new Bus();
    io.absent = (_, size) => sizeMask(size);
    if (!setup.haltOnAbsentMemory) bus.absent = io.absent;
    reportUnmodelled(io, log, UNMODELLED_PORTS);

    const cpus = board.addCpus((context) => new X86Cpu(context, { ports: io, cpuCount: setup.cpus }));
    const backplane = { board, io, irq: addInterruptControllers(board, cpus, io) };
    const drives = sortDrives(setup.drives);
    const { pci, vga } = addPci(backplane, drives);
    const { keyboard, keyboardBusy } = addKeyboard(backplane, cpus);
    addFloppy(backplane, drives);

    const terminal = setup.viewer
      ? undefined
      : board.add(new PcTerminal(clock, { line: board.serial(0), screen: vga.screen, keyboard, keyboardBusy }));
    for (const [index, { port, irq }] of SERIAL_PORTS.entries()) {
      const line = index === 0 && terminal ? terminal.serial : board.serial(index);
      board.map(port, new Uart16550(clock, line, backplane.irq(irq), log), { bus: io });
    }

    const hardware: PcHardware = {
      ...{ clock, power, log, ramSize: ram.size, cpuCount: cpus.length, drives: drives.bios },
      cardSlots: pci.functions.map(({ slot }) => slot).filter((slot) => slot > Slot.Video),
      terminal: terminal ?? noTerminal,
      assignPciResources: () =>
        assignResources(pci, {
          io: Port.PciDevices,
          memory: PCI_MEMORY,
          irq: (slot, pin) => (slot === Slot.Piix ? Irq.Sci : PCI_IRQS[pirqOf(slot, pin)]),
        }),
    };
    addRtc(backplane, hardware);
    addFirmware(board, cpus, io, hardware);
  },
});

function addPci({ board, io, irq }: Backplane, drives: PcDrives): { pci: PciBus; vga: Vga } {
  const { bus, clock, power, log } = board;
  const pit = board.map(Port.Timer, new I8254(clock, irq(Irq.Timer)), { bus: io });
  const piix = new PiixIsaBridge({ model: "piix3", clock, power, pit, irq });
  const powerManagement = new PiixPower(clock, power, irq(Irq.Sci), log);
  io.map(Port.SystemControlB, piix.nmiControl);
  io.map(Port.SmiCommand, powerManagement.apm);

  // RAM and the chipset's own ranges hide whatever a BAR puts under them.
  const pciMemory = new Bus(2 ** 32);
  const pciPorts = new Bus(2 ** 16);
  bus.map(0, pciMemory, { priority: -1 });
  io.map(0, pciPorts, { priority: -1 });
  const pci = new PciBus({
    io: pciPorts,
    memory: pciMemory,
    dma: bus,
    route: (slot, pin) => piix.pirq[pirqOf(slot, pin)],
  });
  board.map(Port.PciAddress, new PciConfigPorts(pci, piix.resetControl), { bus: io });

  const rom = board.allocateRam(videoRom.bytes.length);
  rom.write(0, videoRom.bytes);
  const vga = new Vga(board.allocateRam(Vga.MEMORY_SIZE), clock, rom);
  board.screens.push(vga.screen);

  const plug = (slot: number, index: number, device: PciDevice) =>
    board.add(pci.plug(slot, index, board.add(device).pci));
  board.add(pci.plug(Slot.HostBridge, 0, new I440fx(bus, board.ram, log).pci));
  plug(Slot.Piix, 0, piix);
  board.add(
    pci.plug(Slot.Piix, 1, piixIde({ model: "piix3", drives: drives.ide, irq, log, add: (part) => board.add(part) })),
  );
  plug(Slot.Piix, 3, powerManagement);
  plug(Slot.Video, 0, vga);
  const cards = virtioCards(board, drives);
  if (board.setup.network) plug(Slot.Video + 1 + cards.length, 0, new E1000(board.network()));
  for (const [index, card] of cards.entries()) {
    board.add(pci.plug(Slot.Video + 1 + index, 0, virtioPci(board.add(board.add(card).virtio), bus)));
  }
  return { pci, vga };
}

function virtioCards(board: Board, drives: PcDrives): VirtioDevice[] {
  const { log, setup } = board;
  return [
    ...drives.virtio.map(({ disk }, index) => new VirtioBlock(disk, `disk${index}`, log)),
    ...sharedFolders(setup),
  ];
}

/** The keyboard controller also has a hand in the A20 gate and in reset. */
function addKeyboard({ board, io, irq }: Backplane, cpus: readonly X86[]) {
  const { log, power } = board;
  const coprocessorIrq = irq(Irq.Coprocessor);
  const control = new SystemControl({ a20: fanOut(cpus.map(({ a20 }) => a20)), coprocessorIrq, reset: power.reboot });
  io.map(Port.Coprocessor, board.map(Port.SystemControlA, control, { bus: io }).coprocessor);
  cpus[0].floatError = coprocessorIrq;

  const keyboard = board.add(new Ps2Keyboard());
  const mouse = board.add(new Ps2Mouse());
  const controller = new I8042({
    ...{ keyboard, mouse, log, keyboardIrq: irq(Irq.Keyboard), mouseIrq: irq(Irq.Mouse) },
    setA20: (enabled) => control.setA20(enabled),
    resetCpu: power.reboot,
  });
  io.map(Port.KeyboardCommand, board.map(Port.KeyboardData, controller, { bus: io }).commandPort);
  Object.assign(board, { keyboard, mouse });
  return { keyboard, keyboardBusy: () => (controller.state.status & KEYBOARD_OUTPUT_FULL) !== 0 };
}

function addFloppy({ board, io, irq }: Backplane, { diskettes }: PcDrives): void {
  const first = new I8237(board.bus, 1, board.log);
  const second = new I8237(board.bus, 2, board.log);
  io.map(Port.DmaPages, board.map(Port.Dma1, first, { bus: io }).pageRegisters);
  io.map(Port.DmaPages + 8, board.map(Port.Dma2, second, { bus: io }).pageRegisters);
  const controller = new I82077(board.clock, irq(Irq.Floppy), first.channel(FLOPPY_DMA), diskettes, board.log);
  io.map(Port.Floppy + 7, board.map(Port.Floppy, controller, { bus: io }).inputRegister);
}

function addRtc({ board, io, irq }: Backplane, hardware: PcHardware): void {
  const rtc = board.map(Port.Cmos, new Mc146818(board.clock, irq(Irq.Rtc), board.log), { bus: io });
  board.onBoot(() => {
    const contents = cmosContents(hardware);
    for (let index = Cmos.Shutdown; index < contents.length; index++) rtc.write(index, contents[index]);
  });
}
