/** The ARM Versatile Platform Baseboard (DUI 0224). See docs/machines/versatilepb.md. */

import { KiB, MiB } from "../../core/bits.ts";
import type { Drive } from "../../core/disk.ts";
import { UserError } from "../../core/errors.ts";
import { armModel } from "../../cpus/arm/models.ts";
import { Pl050 } from "../../devices/input/pl050.ts";
import { Ps2Keyboard } from "../../devices/input/ps2-keyboard.ts";
import { Ps2Mouse } from "../../devices/input/ps2-mouse.ts";
import { Pl190 } from "../../devices/interrupt/pl190.ts";
import { VersatileSic } from "../../devices/interrupt/versatile-sic.ts";
import { Pl011 } from "../../devices/serial/pl011.ts";
import { Pl181 } from "../../devices/storage/pl181.ts";
import { SdCard } from "../../devices/storage/sd-card.ts";
import { VersatileRegisters } from "../../devices/system/versatile-registers.ts";
import { Pl031 } from "../../devices/timer/pl031.ts";
import { Sp804 } from "../../devices/timer/sp804.ts";
import { Pl110 } from "../../devices/video/pl110.ts";
import { defineMachine } from "../definition.ts";
import { reportUnmodelled, type Unmodelled } from "../unmodelled.ts";
import { addBootLoader } from "./boot.ts";
import { addArmCpus } from "./common.ts";

const TIMER_FREQUENCY = 1e6;
const MACH_TYPE_VERSATILE_PB = 0x183;
const CARD_SLOTS = 2;

const UNMODELLED: Unmodelled = {
  "the PCI controller": [0x1000_1000, 4 * KiB],
  "the serial bus to the DS1338 clock": [0x1000_2000, 4 * KiB],
  "the PL041 sound interface": [0x1000_4000, 4 * KiB],
  "the SMC91C111 Ethernet controller": [0x1001_0000, 64 * KiB],
  "the USB controller": [0x1002_0000, 64 * KiB],
  "the memory controllers": [0x1010_0000, 128 * KiB],
  "the PL080 DMA controller": [0x1013_0000, 64 * KiB],
  "the SP810 system controller": [0x101e_0000, 4 * KiB],
  "the SP805 watchdog": [0x101e_1000, 4 * KiB],
  "the PL061 GPIO controllers": [0x101e_4000, 16 * KiB],
  "the PL131 smart card interface": [0x101f_0000, 4 * KiB],
  "the PL022 synchronous serial port": [0x101f_4000, 4 * KiB],
  "the flash memory": [0x3400_0000, 64 * MiB],
  "the PCI bus": [0x4100_0000, 752 * MiB],
};

export const versatilepb = defineMachine({
  defaults: { memoryMiB: 128, frequency: 100e6 },
  limits: { memoryMiB: 256, cpus: 1 },
  build(board) {
    const { bus, clock, power, log } = board;
    const cards = cardsOf(board.setup.drives);
    const [cpu] = addArmCpus(board, armModel("ARM926"));
    bus.map(0, board.ram);
    reportUnmodelled(bus, log, UNMODELLED);

    const vic = board.map(0x1014_0000, new Pl190(cpu.irq, cpu.fiq));
    const sic = board.map(0x1000_3000, new VersatileSic((number) => vic.line(number)));
    board.map(0x101e_2000, new Sp804(clock, TIMER_FREQUENCY, vic.line(4)));
    board.map(0x101e_3000, new Sp804(clock, TIMER_FREQUENCY, vic.line(5)));
    board.map(0x101e_8000, new Pl031(clock, vic.line(10)));
    board.map(0x101f_1000, new Pl011(board.serial(0), vic.line(12), log));
    board.map(0x101f_2000, new Pl011(board.serial(1), vic.line(13), log));
    board.map(0x101f_3000, new Pl011(board.serial(2), vic.line(14), log));
    board.map(0x1000_9000, new Pl011(board.serial(3), sic.line(6), log));

    const [first, second] = cards.map((drive) => board.add(new SdCard(drive, log)));
    board.map(0x1000_5000, new Pl181(clock, first, [sic.line(22), sic.line(1)], log));
    board.map(0x1000_b000, new Pl181(clock, second, [sic.line(23), sic.line(2)], log));

    const clcd = board.map(0x1012_0000, new Pl110(bus, clock, vic.line(16)));
    board.screens.push(clcd.screen);
    const disks = cards.map(({ disk }) => disk);
    board.map(0x1000_0000, new VersatileRegisters(clock, power, (mode) => clcd.setWiring(mode), disks));

    const keyboard = board.add(new Ps2Keyboard());
    const mouse = board.add(new Ps2Mouse());
    board.map(0x1000_6000, new Pl050(keyboard, sic.line(3)));
    board.map(0x1000_7000, new Pl050(mouse, sic.line(4)));
    Object.assign(board, { keyboard, mouse });

    addBootLoader(board, [cpu], { ramStart: 0, machineType: MACH_TYPE_VERSATILE_PB });
  },
});

/** Each drive is an SD card, in the order of their ids. */
function cardsOf(drives: readonly Drive[]): Drive[] {
  if (drives.some(({ medium }) => medium === "tape")) {
    throw new UserError("versatilepb has no tape drive.\nAttach the file as a disk, with -d d:FILE.");
  }
  if (drives.length > CARD_SLOTS) {
    throw new UserError(`versatilepb has two slots for SD cards, not ${drives.length}.\nAttach fewer disks.`);
  }
  return drives.toSorted((a, b) => a.id - b.id);
}
