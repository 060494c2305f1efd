/** The ACPI tables (ACPI 6.4, chapter 5.2), in the revisions of ACPI 2.0. */
import { Cmos } from "../cmos.ts";
import { ExtendedData } from "../data-area.ts";
import type { PcHardware } from "../hardware.ts";
import {
  EXTENDED_DATA_AREA,
  FLOPPY_DMA,
  IO_APIC,
  Irq,
  ioApicPin,
  LOCAL_APIC,
  PCI_IRQS,
  PCI_MEMORY,
  Port,
  pirqOf,
  SERIAL_PORTS,
  Slot,
  VIDEO_MEMORY,
  VIDEO_ROM,
} from "../layout.ts";
import { ascii, type Bytes, linear, pack, u16, u32, u64, withChecksum, zeros } from "../pack.ts";
import type { Rom } from "../rom.ts";
import {
  device,
  dma,
  eisaId,
  integer,
  io,
  irq,
  list,
  name,
  processor,
  resources,
  Space,
  scope,
  window,
} from "./aml.ts";

/** The FACS is the one table that is written to, so it is not in the ROM. */
export const FACS_ADDRESS = EXTENDED_DATA_AREA + ExtendedData.Facs;
export const FACS = pack(ascii("FACS"), u32(64), zeros(56));

/** How an interrupt input is driven, here and in the MP table. */
export enum Signal {
  AsTheBus = 0,
  LevelHigh = 0x0d,
  LevelLow = 0x0f,
}

enum FadtFlag {
  Wbinvd = 1 << 0,
  HaltIsC1 = 1 << 2,
  NoPowerButton = 1 << 4,
  NoSleepButton = 1 << 5,
  ResetRegister = 1 << 10,
}

enum Madt {
  LocalApic = 0,
  IoApic = 1,
  Override = 2,
  LocalNmi = 4,
}

const OEM = "GXEMUL";
const HEADER_SIZE = 36;
const ACPI_ENABLE = 0xf1;
const ACPI_DISABLE = 0xf0;
const HARD_RESET = 0x06;
const UNSUPPORTED_LATENCY = 0x0fff;
const LEGACY_DEVICES_AND_8042 = 3;
const HAS_8259 = 1;
const EVERY_CPU = 0xff;

function table(signature: string, revision: number, ...parts: (number | Bytes)[]): Uint8Array {
  const body = pack(...parts);
  const maker = pack(ascii(OEM), ascii("PC", 8), u32(1), ascii("GXTS"), u32(1));
  return withChecksum(pack(ascii(signature), u32(HEADER_SIZE + body.length), revision, 0, maker, body), 9);
}

function isaDevice(label: string, id: string, ...descriptors: number[][]): number[] {
  return device(label, name("_HID", eisaId(id)), name("_CRS", resources(...descriptors)));
}

function dsdt({ cpuCount, cardSlots, drives }: PcHardware): Uint8Array {
  const floppy = isaDevice(
    "FDC",
    "PNP0700",
    io(Port.Floppy + 2, 4),
    io(Port.Floppy + 7, 1),
    irq(Irq.Floppy),
    dma(FLOPPY_DMA),
  );
  const isa = device(
    "ISA",
    name("_ADR", integer(Slot.Piix << 16)),
    isaDevice("RTC", "PNP0B00", io(Port.Cmos, 2), irq(Irq.Rtc)),
    isaDevice("KBD", "PNP0303", io(Port.KeyboardData, 1), io(Port.KeyboardCommand, 1), irq(Irq.Keyboard)),
    isaDevice("MOU", "PNP0F13", irq(Irq.Mouse)),
    drives.some(({ medium }) => medium === "floppy") ? floppy : [],
    ...SERIAL_PORTS.map((serial, i) => isaDevice(`COM${i + 1}`, "PNP0501", io(serial.port, 8), irq(serial.irq))),
  );
  // Each route names an interrupt directly, which is the same for the 8259s as for the I/O APIC.
  const routes = cardSlots.map((slot) =>
    list(...[(slot << 16) | 0xffff, 0, 0, PCI_IRQS[pirqOf(slot, 0)]].map(integer)),
  );
  const windows = resources(
    window(Space.BusNumber, 0, 256),
    io(Port.PciAddress, 8),
    window(Space.Io, 0, Port.PciAddress),
    window(Space.Io, Port.PciAddress + 8, 0x1_0000),
    window(Space.Memory, VIDEO_MEMORY, VIDEO_ROM),
    window(Space.Memory, PCI_MEMORY, IO_APIC),
  );
  const pci = device(
    "PCI0",
    name("_HID", eisaId("PNP0A03")),
    name("_UID", integer(0)),
    name("_CRS", windows),
    name("_PRT", list(...routes)),
    isa,
  );
  const cpus = Array.from({ length: cpuCount }, (_, id) => processor(`CP${String(id).padStart(2, "0")}`, id));
  return table("DSDT", 1, scope("_SB", pci, ...cpus), name("_S5", list(...zeros(4).map(integer))));
}

function fadt(dsdtAddress: number): Uint8Array {
  const pm = Port.PowerManagement;
  const flags =
    FadtFlag.Wbinvd | FadtFlag.HaltIsC1 | FadtFlag.NoPowerButton | FadtFlag.NoSleepButton | FadtFlag.ResetRegister;
  return table(
    "FACP",
    3,
    [...u32(FACS_ADDRESS, dsdtAddress), 0, 0, ...u16(Irq.Sci)],
    [...u32(Port.SmiCommand), ACPI_ENABLE, ACPI_DISABLE, 0, 0],
    // The event, control and timer blocks, then their lengths.
    u32(pm, 0, pm + 4, 0, 0, pm + 8, 0, 0),
    [4, 2, 0, 4, ...zeros(4)],
    [...u16(UNSUPPORTED_LATENCY, UNSUPPORTED_LATENCY), ...zeros(8), Cmos.Century],
    [...u16(LEGACY_DEVICES_AND_8042), 0, ...u32(flags)],
    [Space.Io, 8, 0, 1, ...u64(Port.ResetControl), HARD_RESET],
    // The 64-bit addresses, which give way to those above when they are zero.
    zeros(115),
  );
}

function madt({ cpuCount }: PcHardware): Uint8Array {
  const entry = (type: Madt, ...body: number[]): number[] => [type, 2 + body.length, ...body];
  const override = (source: number, signal: Signal): number[] =>
    entry(Madt.Override, 0, source, ...u32(ioApicPin(source)), ...u16(signal));
  return table(
    "APIC",
    1,
    u32(LOCAL_APIC, HAS_8259),
    ...Array.from({ length: cpuCount }, (_, id) => entry(Madt.LocalApic, id, id, ...u32(1))),
    entry(Madt.IoApic, 0, 0, ...u32(IO_APIC, 0)),
    override(Irq.Timer, Signal.AsTheBus),
    override(Irq.Sci, Signal.LevelHigh),
    ...[...new Set(PCI_IRQS)].map((source) => override(source, Signal.LevelLow)),
    entry(Madt.LocalNmi, EVERY_CPU, ...u16(Signal.AsTheBus), 1),
  );
}

/** Returns the root pointer, which is in the ROM too. */
export function addAcpiTables(rom: Rom, hardware: PcHardware): Uint8Array {
  const add = (bytes: Uint8Array): number => linear(rom.add(bytes));
  const rsdt = add(table("RSDT", 1, u32(add(fadt(add(dsdt(hardware)))), add(madt(hardware)))));
  const root = withChecksum(pack(ascii("RSD PTR "), 0, ascii(OEM), 0, u32(rsdt)), 8);
  add(root);
  return root;
}
