/** Intel MultiProcessor Specification 1.4, chapter 4. */
import type { PcHardware } from "../hardware.ts";
import { IO_APIC, Irq, ioApicPin, LOCAL_APIC, PCI_IRQS, pirqOf } from "../layout.ts";
import { ascii, linear, pack, u16, u32, withChecksum, zeros } from "../pack.ts";
import type { Rom } from "../rom.ts";
import { Signal } from "./acpi.ts";

enum Kind {
  Processor,
  Bus,
  IoApic,
  IoInterrupt,
  LocalInterrupt,
}

enum Interrupt {
  Vectored = 0,
  Nmi = 1,
  External = 3,
}

enum BusId {
  Pci,
  Isa,
}

const REVISION = 4;
const HEADER_SIZE = 44;
const ENABLED = 1;
const BOOTSTRAP = 2;
const LOCAL_APIC_VERSION = 0x14;
const IO_APIC_VERSION = 0x11;
const FAMILY_6 = 0x600;
const FPU_AND_APIC = 0x201;
const EVERY_APIC = 0xff;

export function addMpTables(rom: Rom, { cpuCount, cardSlots }: PcHardware): void {
  const wire = (signal: Signal, bus: BusId, source: number, pin: number): Uint8Array =>
    pack(Kind.IoInterrupt, Interrupt.Vectored, u16(signal), bus, source, 0, pin);
  const isaIrqs = [...Array(16).keys()].filter((irq) => irq !== Irq.Cascade && !PCI_IRQS.includes(irq));
  const entries = [
    ...Array.from({ length: cpuCount }, (_, id) =>
      pack(
        Kind.Processor,
        id,
        LOCAL_APIC_VERSION,
        id === 0 ? ENABLED | BOOTSTRAP : ENABLED,
        u32(FAMILY_6, FPU_AND_APIC, 0, 0),
      ),
    ),
    pack(Kind.Bus, BusId.Pci, ascii("PCI", 6)),
    pack(Kind.Bus, BusId.Isa, ascii("ISA", 6)),
    pack(Kind.IoApic, 0, IO_APIC_VERSION, ENABLED, u32(IO_APIC)),
    ...cardSlots.map((slot) => wire(Signal.LevelLow, BusId.Pci, slot << 2, PCI_IRQS[pirqOf(slot, 0)])),
    ...isaIrqs.map((irq) => wire(Signal.AsTheBus, BusId.Isa, irq, ioApicPin(irq))),
    pack(Kind.LocalInterrupt, Interrupt.External, u16(Signal.AsTheBus), BusId.Isa, 0, 0, 0),
    pack(Kind.LocalInterrupt, Interrupt.Nmi, u16(Signal.AsTheBus), BusId.Isa, 0, EVERY_APIC, 1),
  ];
  const body = pack(...entries);
  const header = pack(
    [...ascii("PCMP"), ...u16(HEADER_SIZE + body.length), REVISION, 0],
    [...ascii("GXEMUL", 8), ...ascii("PC", 12), ...zeros(6)],
    [...u16(entries.length), ...u32(LOCAL_APIC, 0)],
  );
  const configuration = linear(rom.add(withChecksum(pack(header, body), 7)));
  rom.add(withChecksum(pack(ascii("_MP_"), u32(configuration), 1, REVISION, zeros(6)), 10));
}
