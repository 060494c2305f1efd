/** The ROM at F000:0000. Entry points and tables are where IBM had them, since programs jump to and look at them. */

import { cp437Font } from "./font/cp437.ts";
import type { PcHardware } from "./hardware.ts";
import { Irq, Port, SYSTEM_ROM, SYSTEM_ROM_SIZE } from "./layout.ts";
import { ascii, farPointer, u16, withChecksum, zeros } from "./pack.ts";
import { bios32Directory, routingTable } from "./pci.ts";
import { Entry, op, Rom, Vector } from "./rom.ts";
import { addAcpiTables } from "./tables/acpi.ts";
import { addMpTables } from "./tables/mp.ts";
import { addSmbiosTables } from "./tables/smbios.ts";
import { videoRom } from "./video/rom.ts";

const SEGMENT = SYSTEM_ROM >> 4;
export const CONFIGURATION_TABLE = farPointer(SEGMENT, 0xe6f5);
export const FLOPPY_TABLE = farPointer(SEGMENT, 0xefc7);

const DATE = { short: "01/01/20", long: "01/01/2020" };
const MODEL_AT = 0xfc;
/** A second 8259, a real-time clock, the keyboard intercept and an extended data area; then INT 16h function 09h. */
const FEATURES = [0x74, 0x40, 0, 0, 0];
/** Timings, 512 bytes a sector, 18 sectors a track, gaps, the filler and more timings. */
const FLOPPY_PARAMETERS = [0xaf, 0x02, 0x25, 0x02, 18, 0x1b, 0xff, 0x6c, 0xf6, 0x0f, 0x08, 79, 0, 4];
const END_OF_INTERRUPT = 0x20;
const KEYBOARD_INTERCEPT = 0x4f;
/** These vectors belong to programs, which take a null one to be free. */
const USER_VECTORS = { first: 0x60, last: 0x67, rest: 0x78 };

export interface SystemRom {
  readonly bytes: Uint8Array;
  /** The interrupt vector table after the power-on self test. */
  readonly vectors: readonly number[];
  readonly pciEntry: number;
  readonly apmEntry: number;
  readonly acpiRoot: Uint8Array;
}

/** Lets waiting interrupts in first, and may be made to call its service again: see `Waiting`. */
function interruptible(entry: Entry): number[] {
  return [op.sti, op.nop, op.cli, ...op.service(entry), op.iret];
}

function acknowledge(...controllers: Port[]): number[] {
  return [op.pushAx, ...op.movAl(END_OF_INTERRUPT), ...controllers.flatMap(op.outAl), op.popAx];
}

export function systemRom(hardware: PcHardware): SystemRom {
  const rom = new Rom(SYSTEM_ROM, SYSTEM_ROM_SIZE, 0);
  const ignore = rom.put(0xff53, op.iret);
  const { first, last, rest } = USER_VECTORS;
  const vectors = zeros(256).map((_, vector) => (vector >= rest || (vector >= first && vector <= last) ? 0 : ignore));

  const firstDone = acknowledge(Port.Pic1);
  const secondDone = acknowledge(Port.Pic2, Port.Pic1);
  vectors.fill(rom.add(firstDone, op.iret), Vector.Pic1, Vector.Pic1 + 8);
  vectors.fill(rom.add(secondDone, op.iret), Vector.Pic2, Vector.Pic2 + 8);
  const intercept = [...op.inAl(Port.KeyboardData), ...op.movAh(KEYBOARD_INTERCEPT), op.stc, ...op.int(Entry.System)];
  const mouse = [
    op.pusha,
    op.pushDs,
    op.pushEs,
    ...op.service(Entry.MouseIrq),
    ...op.addSp(8),
    op.popEs,
    op.popDs,
    op.popa,
  ];
  Object.assign(vectors, {
    [Entry.TimerIrq]: rom.put(0xfea5, op.service(Entry.TimerIrq), op.int(Vector.UserTick), firstDone, op.iret),
    [Entry.KeyboardIrq]: rom.put(
      0xe987,
      op.pushAx,
      intercept,
      op.ifCarry(op.service(Entry.KeyboardIrq)),
      op.popAx,
      firstDone,
      op.iret,
    ),
    [Entry.RtcIrq]: rom.add(op.service(Entry.RtcIrq), secondDone, op.iret),
    [Entry.MouseIrq]: rom.add(mouse, secondDone, op.iret),
    [Vector.Pic2 + Irq.Coprocessor - 8]: rom.add(op.outAl(Port.Coprocessor), secondDone, op.int(Vector.Nmi), op.iret),
    [Entry.Equipment]: rom.put(0xf84d, op.service(Entry.Equipment), op.iret),
    [Entry.MemorySize]: rom.put(0xf841, op.service(Entry.MemorySize), op.iret),
    [Entry.Disk]: rom.put(0xe3fe, interruptible(Entry.Disk)),
    [Vector.Floppy]: rom.put(0xec59, interruptible(Entry.Disk)),
    [Entry.Serial]: rom.put(0xe739, interruptible(Entry.Serial)),
    [Entry.System]: rom.put(0xf859, op.cli, op.service(Entry.System), op.iret),
    [Entry.Keyboard]: rom.put(0xe82e, interruptible(Entry.Keyboard)),
    [Entry.Printer]: rom.put(0xefd2, op.service(Entry.Printer), op.iret),
    [Entry.BootFailed]: rom.add(op.service(Entry.BootFailed)),
    [Entry.Boot]: rom.put(0xe6f2, op.service(Entry.Boot)),
    [Entry.Time]: rom.put(0xfe6e, interruptible(Entry.Time)),
    [Vector.FloppyTable]: rom.put(FLOPPY_TABLE & 0xffff, FLOPPY_PARAMETERS),
  });

  rom.put(CONFIGURATION_TABLE & 0xffff, u16(3 + FEATURES.length), MODEL_AT, 0, 1, FEATURES);
  rom.put(0xf065, op.jmpFar(videoRom.service));
  rom.put(0xfa6e, cp437Font(8).subarray(0, 128 * 8));
  rom.put(0xfff0, op.jmpFar(rom.put(0xe05b, op.service(Entry.Reset))), ascii(DATE.short), 0, MODEL_AT);

  const apmEntry = rom.add(op.service(Entry.ProtectedApm), op.retf);
  const pciEntry = rom.add(op.service(Entry.Pci32), op.retf);
  rom.add(bios32Directory(rom.add(op.service(Entry.Bios32), op.retf)));
  rom.add(routingTable(hardware.cardSlots));
  addMpTables(rom, hardware);
  addSmbiosTables(rom, hardware, DATE.long);
  const acpiRoot = addAcpiTables(rom, hardware);
  return { bytes: withChecksum(rom.bytes, SYSTEM_ROM_SIZE - 1), vectors, pciEntry, apmEntry, acpiRoot };
}
