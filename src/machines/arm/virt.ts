/** A board with QEMU's `virt` address map. See docs/machines/virt.md. */

import { MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import type { ArmCpu } from "../../cpus/arm/cpu.ts";
import { armModel, Feature } from "../../cpus/arm/models.ts";
import { Gic } from "../../devices/interrupt/gic.ts";
import { Pl011 } from "../../devices/serial/pl011.ts";
import { GenericTimer } from "../../devices/timer/generic-timer.ts";
import { Pl031 } from "../../devices/timer/pl031.ts";
import { SimpleFramebuffer } from "../../devices/video/simple-framebuffer.ts";
import { VirtioBlock } from "../../devices/virtio/block.ts";
import type { VirtioDevice } from "../../devices/virtio/core.ts";
import { VirtioEntropy } from "../../devices/virtio/entropy.ts";
import { VirtioKeyboard, VirtioMouse } from "../../devices/virtio/input.ts";
import { emptyVirtioMmio, VIRTIO_MMIO_SIZE, virtioMmio } from "../../devices/virtio/mmio.ts";
import { VirtioNet } from "../../devices/virtio/net.ts";
import { sharedFolders } from "../../devices/virtio/nine-p.ts";
import { installPsci } from "../../firmware/psci.ts";
import type { Board } from "../board.ts";
import { defineMachine } from "../definition.ts";
import { reportUnmodelled, type Unmodelled } from "../unmodelled.ts";
import { addBootLoader } from "./boot.ts";
import { addArmCpus } from "./common.ts";
import { VirtTree } from "./virt-tree.ts";

enum Address {
  Flash = 0,
  GicDistributor = 0x0800_0000,
  GicCpuInterface = 0x0801_0000,
  Uart = 0x0900_0000,
  Rtc = 0x0901_0000,
  Virtio = 0x0a00_0000,
  Framebuffer = 0x1000_0000,
  Ram = 0x4000_0000,
}

enum Spi {
  Uart = 1,
  Rtc = 2,
  Virtio = 16,
}

enum Ppi {
  HypervisorTimer = 10,
  VirtualTimer = 11,
  SecureTimer = 13,
  PhysicalTimer = 14,
}

const UNMODELLED: Unmodelled = {
  "the second flash memory": [0x0400_0000, 64 * MiB],
  "the GICv2m frame for message-signalled interrupts": [0x0802_0000, 0x1000],
  fw_cfg: [0x0902_0000, 0x18],
  "the PL061 GPIO controller": [0x0903_0000, 0x1000],
  "the PCI bus": [0x3f00_0000, 16 * MiB],
};

const FLASH_SIZE = 64 * MiB;
const VIRTIO_SLOTS = 32;

export const virt = defineMachine({
  defaults: { memoryMiB: 256, frequency: 1e9 },
  limits: { memoryMiB: 3072, cpus: 8 },
  build(board) {
    const { bus, clock, setup } = board;
    const cpus = addArmCpus(board, armModel("Cortex-A15"));
    const tree = new VirtTree(cpus.length, cpus[0].model, setup.builtInFirmware);
    if (cpus.length > 1 && !(cpus[0].features & Feature.Multiprocessing)) {
      throw new UserError(`the ${cpus[0].model} cannot share a board with another CPU.\nLeave -C or -n out.`);
    }
    bus.map(Address.Flash, board.allocateRam(FLASH_SIZE), { readOnly: true });
    bus.map(Address.Ram, board.ram);
    reportUnmodelled(bus, board.log, UNMODELLED);

    const gic = board.map(Address.GicDistributor, new Gic(cpus, () => (board.currentCpu() as ArmCpu).context.index));
    bus.map(Address.GicCpuInterface, gic.cpuInterface);
    tree.gic([Address.GicDistributor, gic.registers.size, Address.GicCpuInterface, gic.cpuInterface.size]);

    for (const [index, cpu] of cpus.entries()) {
      const irqs = { physical: gic.private(index, Ppi.PhysicalTimer), virtual: gic.private(index, Ppi.VirtualTimer) };
      const { systemRegisters } = board.add(new GenericTimer(clock, irqs));
      for (const [name, register] of Object.entries(systemRegisters)) cpu.systemRegisters.attach(name, register);
    }
    tree.timer([Ppi.SecureTimer, Ppi.PhysicalTimer, Ppi.VirtualTimer, Ppi.HypervisorTimer]);

    board.map(Address.Uart, new Pl011(board.serial(0), gic.shared(Spi.Uart), board.log));
    tree.primeCell("pl011", Address.Uart, Spi.Uart, ["uartclk", "apb_pclk"]);
    tree.root.child("chosen", { "stdout-path": `/pl011@${Address.Uart.toString(16)}` });
    board.map(Address.Rtc, new Pl031(clock, gic.shared(Spi.Rtc)));
    tree.primeCell("pl031", Address.Rtc, Spi.Rtc, ["apb_pclk"]);

    if (setup.screens > 0) addFramebuffer(board, tree);
    addVirtioSlots(board, gic, tree, virtioDevices(board));

    if (setup.builtInFirmware) installPsci(cpus, board.power);
    addBootLoader(board, cpus, { ramStart: Address.Ram, tree });
  },
});

function addFramebuffer(board: Board, tree: VirtTree): void {
  const { memory, screen, width, height, stride } = board.add(
    new SimpleFramebuffer(1024, 768, (size) => board.allocateRam(size)),
  );
  board.bus.map(Address.Framebuffer, memory);
  board.screens.push(screen);
  const properties = { compatible: "simple-framebuffer", width, height, stride, format: SimpleFramebuffer.FORMAT };
  tree.device("framebuffer", [Address.Framebuffer, memory.size], properties);
}

function virtioDevices(board: Board): VirtioDevice[] {
  const { log, setup } = board;
  const drives = setup.drives.toSorted((a, b) => a.id - b.id);
  if (drives.some(({ medium }) => medium === "tape")) {
    throw new UserError("virt has no tape drive.\nAttach the file as a disk, with -d d:FILE.");
  }
  const devices: VirtioDevice[] = drives.map(({ disk }, index) => new VirtioBlock(disk, `disk${index}`, log));
  devices.push(new VirtioEntropy(board.entropy(), log));
  if (setup.screens > 0) {
    const keyboard = new VirtioKeyboard(log);
    const mouse = new VirtioMouse(log);
    Object.assign(board, { keyboard, mouse });
    devices.push(keyboard, mouse);
  }
  if (setup.network) devices.push(new VirtioNet(board.network(), log));
  return [...devices, ...sharedFolders(setup)];
}

/** As in QEMU, the first device takes the last slot. */
function addVirtioSlots(board: Board, gic: Gic, tree: VirtTree, devices: readonly VirtioDevice[]): void {
  if (devices.length > VIRTIO_SLOTS) throw new UserError("virt has room for 32 virtio devices.\nAttach fewer disks.");
  for (let index = 0; index < VIRTIO_SLOTS; index++) {
    const slot = VIRTIO_SLOTS - 1 - index;
    const address = Address.Virtio + slot * VIRTIO_MMIO_SIZE;
    if (index >= devices.length) {
      board.bus.map(address, emptyVirtioMmio);
      continue;
    }
    const virtio = board.add(board.add(devices[index]).virtio);
    board.bus.map(address, virtioMmio(virtio, board.bus, gic.shared(Spi.Virtio + slot)));
    const properties = { compatible: "virtio,mmio", "dma-coherent": [] };
    tree.device("virtio_mmio", [address, VIRTIO_MMIO_SIZE], properties, Spi.Virtio + slot);
  }
}
