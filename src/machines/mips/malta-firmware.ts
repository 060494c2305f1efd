/** Malta's flash, and the state in which its firmware leaves the chips. */
import { MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import type { MipsCpu } from "../../cpus/mips/cpu.ts";
import { assignResources } from "../../devices/pci/assign.ts";
import type { PciBus } from "../../devices/pci/bus.ts";
import type { Pin } from "../../devices/pci/config-space.ts";
import { GT_UNIT, Gt, type Gt64120 } from "../../devices/pci/gt64120.ts";
import { PIRQ_ROUTE, type PiixIsaBridge } from "../../devices/pci/piix.ts";
import { BOOT_ROM } from "../../firmware/mips-monitor.ts";
import { Yamon } from "../../firmware/yamon.ts";
import type { Board } from "../board.ts";
import { emptyEntry, loadMipsPrograms, unmappedAddress } from "./common.ts";

/** RAM beyond this appears only from 0x8000_0000. */
export const LOW_MEMORY = 256 * MiB;

export enum Slot {
  Core = 0,
  Piix = 10,
  Ethernet = 11,
  Audio = 12,
  FirstConnector = 18,
}

interface Chipset {
  readonly gt: Gt64120;
  readonly pci: PciBus;
  readonly piix: PiixIsaBridge;
}

const FLASH = 0x1e00_0000;
const FLASH_SIZE = 4 * MiB;
const REVISION_OFFSET = 0x10;
/** A CoreLV card on a Malta board. */
const REVISION = 0x420;
const PIRQ_IRQS = [10, 10, 11, 11];
const PCI_MEMORY = 0x1000_0000;
/** Below this are the ISA ports, and those where Linux puts power management and the SMBus. */
const PCI_IO = 0x2000;
const ELCR2 = 0x4d1;
const INTERNAL_SPACE = 0x1be0_0000;
const WINDOWS = [
  { low: Gt.IoLow, high: Gt.IoHigh, start: 0x1800_0000, end: 0x1820_0000 },
  { low: Gt.Memory0Low, high: Gt.Memory0High, start: PCI_MEMORY, end: 0x1800_0000 },
  { low: Gt.Memory1Low, high: Gt.Memory1High, start: 0x1820_0000, end: INTERNAL_SPACE },
];
/** The opcodes of j, jal and beq, one of which starts any ROM, since the revision register is in the way. */
const JUMPS = [2, 3, 4];

/** Which of PIRQA to PIRQD a pin is wired to. */
export function pirqOf(slot: number, pin: Pin): number {
  return (pin + slot - (slot < Slot.FirstConnector ? Slot.Piix : Slot.FirstConnector)) & 3;
}

/** Maps the flash, and arranges for the user's ROM or the built-in YAMON to start the machine. */
export function addFirmware(board: Board, cpu: MipsCpu, chipset: Chipset): void {
  const { bus, power, log, frequency, setup } = board;
  const image = setup.bios ? inByteOrder(setup.bios, cpu.bigEndian) : new Uint8Array();
  for (const address of [FLASH, BOOT_ROM]) {
    bus.map(address, board.allocateRam(FLASH_SIZE), { readOnly: true });
    bus.writeBytes(address, image, true);
  }
  const revision = new DataView(new ArrayBuffer(4));
  revision.setUint32(0, REVISION, !cpu.bigEndian);
  bus.writeBytes(BOOT_ROM + REVISION_OFFSET, new Uint8Array(revision.buffer), true);

  if (setup.bios) {
    board.onBoot(() => loadMipsPrograms(board));
    return;
  }
  const memorySize = board.ram.size;
  const lowMemorySize = Math.min(memorySize, LOW_MEMORY);
  const terminals = [board.serial(0), board.serial(1)];
  const entropy = board.entropy();
  const yamon = new Yamon({ cpu, bus, power, log, frequency, terminals, memorySize, lowMemorySize });
  board.onBoot(() => {
    const { entry = emptyEntry(board), end } = loadMipsPrograms(board);
    if (entry === undefined) {
      throw new UserError("Malta's built-in firmware cannot boot from a disk.\nName a kernel, or a ROM with --bios.");
    }
    const segments = setup.programs.flatMap((program) => program.segments);
    const start = Math.min(...segments.map(({ address }) => unmappedAddress(address)));
    const name = setup.programs.findLast((program) => program.entry !== undefined)?.name ?? "";
    setUpChipset(chipset);
    yamon.go({
      seed: entropy.seed(),
      name,
      entry,
      start,
      end,
      commandLine: setup.bootArguments ?? "",
      initrd: setup.initrd,
    });
  });
}

/** The flash holds big-endian words for either byte order, but an image may also be as the linker wrote it. */
function inByteOrder(image: Uint8Array, bigEndian: boolean): Uint8Array {
  if (image.length > FLASH_SIZE) {
    throw new UserError(`the ROM has ${image.length} bytes, but Malta's flash holds 4 MiB.\nCheck the file of --bios.`);
  }
  const littleEndianImage = JUMPS.includes(image[3] >> 2) && !JUMPS.includes(image[0] >> 2);
  return bigEndian === littleEndianImage ? image.map((_, i) => image[i ^ 3]) : image;
}

function setUpChipset({ gt, pci, piix }: Chipset): void {
  gt.write(Gt.InternalSpace, INTERNAL_SPACE / GT_UNIT);
  for (const { low, high, start, end } of WINDOWS) {
    gt.write(low, start / GT_UNIT);
    gt.write(high, end / GT_UNIT - 1);
  }
  gt.write(Gt.IoRemap, 0);
  for (const [pirq, irq] of PIRQ_IRQS.entries()) piix.pci.write(PIRQ_ROUTE + pirq, 1, irq);
  const levelTriggered = PIRQ_IRQS.reduce((mask, irq) => mask | (1 << irq), 0);
  pci.wiring.io.write(ELCR2, 1, levelTriggered >> 8);
  assignResources(pci, { io: PCI_IO, memory: PCI_MEMORY, irq: (slot, pin) => PIRQ_IRQS[pirqOf(slot, pin)] });
}
