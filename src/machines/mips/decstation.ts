import { KiB } from "../../core/bits.ts";
import type { IoRegion } from "../../core/device.ts";
import type { Drive } from "../../core/disk.ts";
import { UserError } from "../../core/errors.ts";
import type { MipsCpu } from "../../cpus/mips/cpu.ts";
import { Lk201 } from "../../devices/input/lk201.ts";
import { Vsxxx } from "../../devices/input/vsxxx.ts";
import { Dz11 } from "../../devices/serial/dz11.ts";
import { ScsiBus } from "../../devices/storage/scsi/bus.ts";
import { ScsiCdRom } from "../../devices/storage/scsi/cdrom.ts";
import { ScsiDisk } from "../../devices/storage/scsi/disk.ts";
import { ScsiTape } from "../../devices/storage/scsi/tape.ts";
import type { ScsiTarget } from "../../devices/storage/scsi/target.ts";
import { Kn02Csr } from "../../devices/system/kn02.ts";
import { Mc146818, Rtc, RtcControl } from "../../devices/timer/mc146818.ts";
import { emptySlot, SLOT_SIZE, wordSpaced } from "../../devices/turbochannel/option.ts";
import { Pmad } from "../../devices/turbochannel/pmad.ts";
import { PmagBa } from "../../devices/turbochannel/pmag-ba.ts";
import { Pmaz } from "../../devices/turbochannel/pmaz.ts";
import { loadBootBlocks, readBootBlock } from "../../firmware/dec-prom/boot-block.ts";
import { DecProm } from "../../firmware/dec-prom/prom.ts";
import { BOOT_ROM } from "../../firmware/mips-monitor.ts";
import type { Board } from "../board.ts";
import { defineMachine } from "../definition.ts";
import { addMipsCpus, emptyEntry, loadMipsPrograms } from "./common.ts";

enum Slot {
  Scsi = 5,
  Ethernet = 6,
  System = 7,
}

const SLOTS = 0x1e00_0000;
const OPTION_SLOTS = 3;
const CSR = 0x1ff0_0000;
const ROM_SIZE = 512 * KiB;
const HOST_SCSI_ID = 7;
/** Where Linux keeps the real year. */
const RTC_YEAR = 63;

/** The DECstation 5000/200, also known as 3MAX and KN02. */
export const decstation5000 = defineMachine({
  defaults: { memoryMiB: 64, frequency: 25e6 },
  limits: { memoryMiB: 480, cpus: 1 },
  drives: { controller: "scsi" },
  hasBootLoader: (disk) => readBootBlock(disk) !== undefined,
  build(board) {
    const { bus, clock, log, setup } = board;
    const [cpu] = addMipsCpus(board, { defaultModel: "R3000", bigEndian: false, lenient: true });
    const slot = (number: number) => SLOTS + number * SLOT_SIZE;
    bus.map(0, board.ram);
    for (let number = 0; number <= Slot.System; number++) bus.map(slot(number), emptySlot());
    const csr = board.map(CSR, new Kn02Csr(cpu.interrupt(2)));

    if (setup.screens > OPTION_SLOTS) throw new UserError("the DECstation has slots for three screens.\nLower -Z.");
    for (let number = 0; number < setup.screens; number++) {
      const video = board.add(new PmagBa(board.allocateRam(PmagBa.MEMORY_SIZE), clock, csr.line(number)));
      board.add(video.chip);
      bus.map(slot(number), video.slot);
      board.screens.push(video.screen);
    }

    const scsi = board.add(new Pmaz(board.allocateRam(Pmaz.MEMORY_SIZE), scsiBus(board), csr.line(Slot.Scsi), log));
    board.add(scsi.chip);
    bus.map(slot(Slot.Scsi), scsi.slot);

    const ethernet = new Pmad(board.allocateRam(Pmad.MEMORY_SIZE), clock, board.network(), csr.line(Slot.Ethernet));
    board.add(ethernet.chip);
    bus.map(slot(Slot.Ethernet), ethernet.slot);

    const keyboard = board.add(new Lk201());
    const mouse = board.add(new Vsxxx());
    Object.assign(board, { keyboard, mouse });
    const lines = [keyboard, mouse, board.serial(1), board.serial(0)];
    const dz = board.map(0x1fe0_0000, new Dz11(clock, lines, csr.line(Slot.System)));
    // Kernels talk to the keyboard before they have set the chip up, since the PROM already has.
    board.onBoot(() => dz.startScanning(lines.indexOf(keyboard)));

    const rtc = board.add(new Mc146818(clock, cpu.interrupt(3), board.log));
    bus.map(0x1fe8_0000, wordSpaced(addressedDirectly(rtc)));
    board.onBoot(() => setTimeOfYear(rtc, new Date(clock.date())));

    addFirmware(board, cpu);
  },
});

/** The drives have DEC's names, and its CD-ROM has blocks of 512 bytes, as DEC's systems expect. */
function scsiBus(board: Board): ScsiBus {
  const { log, setup } = board;
  const named = (product: string) => ({ vendor: "DEC", product: `${product.padEnd(9)}(C) DEC` });
  const targets: ScsiTarget[] = [];
  for (const drive of setup.drives) {
    const { medium, controller, id } = drive;
    if (medium === "floppy" || controller === "ide") {
      throw new UserError("the DECstation has only SCSI drives.\nAttach the image as one, with -d s:FILE.");
    }
    if (id >= HOST_SCSI_ID) throw new UserError(`SCSI id ${id} is the DECstation's own.\nUse an id from 0 to 6.`);
    if (medium === "disk") targets[id] = new ScsiDisk(drive, log, named("RZ58"));
    else if (medium === "tape") targets[id] = new ScsiTape(drive, log, named("TK50"));
    else targets[id] = new ScsiCdRom(drive, log, { ...named("RRD42"), blockSize: 512 });
    board.add(targets[id]);
  }
  return board.add(new ScsiBus(targets));
}

function addressedDirectly(rtc: Mc146818): IoRegion {
  return { size: 64, read: (index) => rtc.read(index), write: (index, _, value) => rtc.write(index, value) };
}

/** DEC's systems keep only the time since New Year in the clock, as a date in 1972. */
function setTimeOfYear(rtc: Mc146818, now: Date): void {
  const date = new Date(Date.UTC(1972, 0) + now.getTime() - Date.UTC(now.getUTCFullYear(), 0));
  const format = RtcControl.Binary | RtcControl.Hours24;
  rtc.write(Rtc.B, format);
  rtc.write(Rtc.B, format | RtcControl.Set);
  rtc.write(Rtc.Day, date.getUTCDate());
  rtc.write(Rtc.Month, date.getUTCMonth() + 1);
  rtc.write(Rtc.Year, date.getUTCFullYear() % 100);
  rtc.write(RTC_YEAR, now.getUTCFullYear() % 100);
  rtc.write(Rtc.B, format);
}

function addFirmware(board: Board, cpu: MipsCpu): void {
  const { bus, clock, power, log, setup } = board;
  const { bios = new Uint8Array(), drives, programs } = setup;
  if (bios.length > ROM_SIZE) {
    throw new UserError(
      `the ROM has ${bios.length} bytes, but a DECstation's holds 512 KiB.\nCheck the file of --bios.`,
    );
  }
  bus.map(BOOT_ROM, board.allocateRam(ROM_SIZE), { readOnly: true });
  bus.writeBytes(BOOT_ROM, bios, true);

  const drive = drives.find(({ boot }) => boot) ?? drives.at(0);
  const wiring = { cpu, bus, clock, power, log, terminal: board.serial(0), slots: SLOTS, csr: CSR };
  const builtIn = setup.builtInFirmware && !setup.bios;
  const prom = builtIn ? new DecProm({ ...wiring, memorySize: board.ram.size, bootDisk: drive?.disk }) : undefined;
  board.onBoot(() => {
    let { entry } = loadMipsPrograms(board);
    if (setup.bios) return;
    if (entry === undefined && drive) entry = loadBootBlocks(bus, drive);
    entry ??= emptyEntry(board);
    if (entry === undefined) throw new UserError("there is nothing to boot.\nName a kernel, or a disk with -d.");
    const kernel = setup.kernelName ?? programs.at(-1)?.name.replace(/.*[/\\]/, "") ?? "";
    const path = `${bootDevice(setup.netboot ? undefined : drive)}/${kernel}`;
    cpu.pc = entry;
    prom?.boot({ entry, path, flags: setup.bootArguments ?? "-a", graphics: setup.screens > 0 });
  });
}

function bootDevice(drive: Drive | undefined): string {
  if (!drive) return `${Slot.Ethernet}/tftp`;
  return `${Slot.Scsi}/${drive.medium === "tape" ? "tz" : "rz"}${drive.id}`;
}
