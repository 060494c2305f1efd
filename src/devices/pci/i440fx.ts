import { KiB } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import type { Log } from "../../core/log.ts";
import type { Ram } from "../../core/memory.ts";
import { PciFunction } from "./function.ts";

const PAM0 = 0x59;
const SMRAM = 0x72;

/** A nibble of a PAM register: which accesses go to RAM rather than to the PCI bus, where the ROMs are. */
enum Attribute {
  Read = 1,
  Write = 2,
}

/** The pieces of the first megabyte that have attributes, in the order of their nibbles from PAM0's high one. */
const SEGMENTS = [
  { start: 0xf_0000, size: 64 * KiB },
  ...Array.from({ length: 12 }, (_, i) => ({ start: 0xc_0000 + i * 16 * KiB, size: 16 * KiB })),
];

/** Intel 82441FX, the host bridge of the 440FX chipset. It decides where RAM shadows the ROMs. */
export class I440fx {
  readonly pci = new PciFunction({
    vendor: 0x8086,
    device: 0x1237,
    revision: 2,
    classCode: 0x06_00_00,
    // Firmware that was built for virtual machines looks for these.
    subsystemVendor: 0x1af4,
    subsystem: 0x1100,
    registers: [
      { offset: PAM0, size: 4, writable: 0x3333_3330 },
      { offset: PAM0 + 4, size: 3, writable: 0x33_3333 },
      { offset: SMRAM, size: 1, value: 0x02, writable: 0x78 },
    ],
    configured: () => this.shadow(),
  });

  private readonly shadows = SEGMENTS.map((segment) => ({ ...segment, attributes: 0, unmap: () => {} }));

  constructor(
    private readonly memory: Bus,
    private readonly ram: Ram,
    private readonly log: Log,
  ) {}

  private shadow(): void {
    for (const [index, shadow] of this.shadows.entries()) {
      const nibble = index + 1;
      const attributes = (this.pci.read(PAM0 + (nibble >> 1), 1) >> (4 * (nibble & 1))) & 0xf;
      if (attributes === shadow.attributes) continue;
      if (attributes === Attribute.Write) this.log.unsupported("write-only shadow RAM");
      const { start, size } = shadow;
      const options = { offset: start, size, readOnly: !(attributes & Attribute.Write), priority: 1 };
      shadow.unmap();
      shadow.unmap = attributes & Attribute.Read ? this.memory.map(start, this.ram, options) : () => {};
      shadow.attributes = attributes;
    }
  }
}
