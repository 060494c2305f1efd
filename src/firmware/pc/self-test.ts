/** What the BIOS does to the chips and to low memory at power-on. */
import { KiB } from "../../core/bits.ts";
import type { BiosCall } from "./call.ts";
import { equipmentWord } from "./cmos.ts";
import { DataArray, ExtendedData } from "./data-area.ts";
import type { PcHardware } from "./hardware.ts";
import { DATA_AREA, EXTENDED_DATA_AREA, Irq, PCI_IRQS, Port, SERIAL_PORTS, Slot, VIDEO_MEMORY } from "./layout.ts";
import { u16, u32 } from "./pack.ts";
import { PIRQ_ROUTE, writeConfig } from "./pci.ts";
import { Vector } from "./rom.ts";
import { FACS, FACS_ADDRESS } from "./tables/acpi.ts";

const DATA_AREA_SIZE = 0x101;
const SERIAL_TIMEOUT_SECONDS = 10;
const ENABLED_IRQS = [
  Irq.Timer,
  Irq.Keyboard,
  Irq.Cascade,
  Irq.Floppy,
  Irq.Rtc,
  Irq.Mouse,
  Irq.Coprocessor,
  Irq.PrimaryIde,
  Irq.SecondaryIde,
];
const POWER_MANAGEMENT = { device: (Slot.Piix << 3) | 3, base: 0x40, enable: 0x80 };

function irqMask(irqs: readonly number[]): number {
  return irqs.reduce((mask, irq) => mask | (1 << irq), 0);
}

export function setUpMemory({ memory, bda }: BiosCall, { drives }: PcHardware, vectors: readonly number[]): void {
  const extended = new Uint8Array(VIDEO_MEMORY - EXTENDED_DATA_AREA);
  extended[ExtendedData.SizeKiB] = extended.length / KiB;
  memory.writeBytes(EXTENDED_DATA_AREA, extended);
  memory.writeBytes(FACS_ADDRESS, FACS);
  memory.writeBytes(0, u32(...vectors));
  memory.writeBytes(DATA_AREA, new Uint8Array(DATA_AREA_SIZE));
  memory.writeBytes(DATA_AREA + DataArray.SerialPorts, u16(...SERIAL_PORTS.map(({ port }) => port)));
  memory.writeBytes(
    DATA_AREA + DataArray.SerialTimeouts,
    SERIAL_PORTS.map(() => SERIAL_TIMEOUT_SECONDS),
  );
  bda.extendedSegment = EXTENDED_DATA_AREA >> 4;
  bda.memoryKiB = EXTENDED_DATA_AREA / KiB;
  bda.equipment = equipmentWord(drives);
}

export function setUpChips(call: BiosCall, hardware: PcHardware): void {
  const send = (port: number, ...bytes: number[]): void => {
    for (const byte of bytes) call.out(port, byte);
  };

  // Both 8259s: cascaded, in 8086 mode.
  const [firstMask, secondMask] = u16(~irqMask(ENABLED_IRQS));
  send(Port.Pic1, 0x11);
  send(Port.Pic1 + 1, Vector.Pic1, 1 << Irq.Cascade, 0x01, firstMask);
  send(Port.Pic2, 0x11);
  send(Port.Pic2 + 1, Vector.Pic2, Irq.Cascade, 0x01, secondMask);
  call.out(Port.EdgeLevel, irqMask(PCI_IRQS), 2);

  // Counter 0: a square wave with the longest period, 18.2 times a second.
  send(Port.Timer + 3, 0x36);
  send(Port.Timer, 0, 0);

  // DMA channel 4 cascades the first controller, and is unmasked.
  send(Port.Dma2 + 0x16, 0xc0);
  send(Port.Dma2 + 0x14, 0);

  // The 8042's command byte: both interrupts, the system flag, and translation to scan code set 1.
  send(Port.KeyboardCommand, 0x60);
  send(Port.KeyboardData, 0x47);

  for (const [pirq, irq] of PCI_IRQS.entries()) writeConfig(call, Slot.Piix << 3, PIRQ_ROUTE + pirq, 1, irq);
  writeConfig(call, POWER_MANAGEMENT.device, POWER_MANAGEMENT.base, 4, Port.PowerManagement);
  writeConfig(call, POWER_MANAGEMENT.device, POWER_MANAGEMENT.enable, 1, 1);
  hardware.assignPciResources();
}
