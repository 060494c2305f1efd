import { Bus } from "../../core/bus.ts";
import type { Drive } from "../../core/disk.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import type { Stateful } from "../../core/state.ts";
import { IdeBusMaster } from "../storage/ide-bus-master.ts";
import { IdeChannel } from "../storage/ide-channel.ts";
import { IdeDisk } from "../storage/ide-disk.ts";
import type { IdeDrive } from "../storage/ide-drive.ts";
import { IdePacketDrive } from "../storage/ide-packet.ts";
import { ScsiCdRom } from "../storage/scsi/cdrom.ts";
import { Command, Config } from "./config-space.ts";
import { type Decoded, PciFunction } from "./function.ts";
import { INTEL, type PiixModel } from "./piix.ts";

const DEVICE_IDS = { piix3: 0x7010, piix4: 0x7111 };
const LEGACY = [
  { command: 0x1f0, control: 0x3f6, irq: 14 },
  { command: 0x170, control: 0x376, irq: 15 },
];
const DECODE_ENABLE = 0x8000;

export interface PiixIdeWiring {
  readonly model: PiixModel;
  /** Disks and CD-ROMs. Ids 0 and 1 are on the primary channel, and 2 and 3 on the secondary. */
  readonly drives: readonly Drive[];
  irq(number: number): InterruptLine;
  readonly log: Log;
  /** Puts each part that has state on the board. */
  add<T extends Stateful>(part: T): T;
}

/** Builds function 1 of the PIIX, with its two channels and their drives (82371AB data sheet, chapter 5). */
export function piixIde({ model, drives, irq, log, add }: PiixIdeWiring): PciFunction {
  const attach = (id: number): IdeDrive | undefined => {
    const drive = drives.find((candidate) => candidate.id === id);
    return (
      drive && add(drive.medium === "cdrom" ? new IdePacketDrive(add(new ScsiCdRom(drive, log))) : new IdeDisk(drive))
    );
  };
  const legacyPorts: Decoded[] = [];
  const busMasterPorts = new Bus(16);
  for (const [index, ports] of LEGACY.entries()) {
    const line = irq(ports.irq);
    const set = (raised: boolean): void => {
      if (raised) busMaster.noteInterrupt();
      line.set(raised);
    };
    const channel = add(new IdeChannel([attach(2 * index), attach(2 * index + 1)], { set }, log));
    const busMaster = add(new IdeBusMaster(channel, () => pci.dma));
    legacyPorts.push(
      { space: "io", address: ports.command, target: channel.registers },
      { space: "io", address: ports.control, target: channel.controlBlock },
    );
    busMasterPorts.map(8 * index, busMaster.registers);
  }
  const pci: PciFunction = new PciFunction({
    vendor: INTEL,
    device: DEVICE_IDS[model],
    classCode: 0x01_01_80,
    bars: [undefined, undefined, undefined, undefined, { space: "io", target: busMasterPorts }],
    decodes: () => (pci.enabled(Command.Io) ? legacyPorts : []),
    registers: [
      // The ports answer from power-on, for guests that know nothing of PCI.
      { offset: Config.Command, size: 2, value: Command.Io, writable: Command.Io | Command.BusMaster },
      { offset: 0x40, size: 2, value: DECODE_ENABLE, writable: 0xf3ff }, // IDETIM, primary
      { offset: 0x42, size: 2, value: DECODE_ENABLE, writable: 0xf3ff }, // IDETIM, secondary
      { offset: 0x44, size: 1, writable: 0xff }, // SIDETIM
      { offset: 0x48, size: 1, writable: 0x0f }, // UDMACTL
      { offset: 0x4a, size: 2, writable: 0x3333 }, // UDMATIM
    ],
  });
  return pci;
}
