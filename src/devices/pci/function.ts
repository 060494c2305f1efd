import type { Bus } from "../../core/bus.ts";
import type { IoRegion } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Ram } from "../../core/memory.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { BarFlag, CONFIG_SIZE, Command, Config, MULTIFUNCTION, type Pin, ROM_ENABLE, Status } from "./config-space.ts";

/** A base address register, and what appears at the address that the guest puts in it. */
export interface Bar {
  readonly space: "io" | "memory";
  readonly target: IoRegion | Ram | Bus;
  readonly prefetchable?: boolean;
}

/** A register of configuration space. Only the bits under `writable` can change. */
export interface ConfigRegister {
  readonly offset: number;
  readonly size: number;
  readonly value?: number;
  readonly writable?: number;
}

export interface Capability {
  readonly id: number;
  /** What follows the identifier and the link. It is read-only, unless `registers` says otherwise. */
  readonly body: ArrayLike<number>;
}

export interface PciDescription {
  readonly vendor: number;
  readonly device: number;
  readonly revision?: number;
  /** Class, subclass and programming interface, as in 0x010180. */
  readonly classCode: number;
  readonly subsystemVendor?: number;
  readonly subsystem?: number;
  readonly multifunction?: boolean;
  readonly pin?: Pin;
  readonly bars?: readonly (Bar | undefined)[];
  readonly rom?: Ram;
  /** Laid out from offset 0x40, in this order, each on a 4-byte boundary. */
  readonly capabilities?: readonly Capability[];
  /** The device's own registers, and any of the header that differ from the usual. */
  readonly registers?: readonly ConfigRegister[];
  /** Ranges that the device decodes by other means than a BAR, as its configuration now stands. */
  decodes?(): readonly Decoded[];
  /** Runs after each write to configuration space, and after a reset or a snapshot replaced it. */
  configured?(): void;
}

export interface Decoded {
  readonly space: "io" | "memory";
  readonly address: number;
  readonly target: IoRegion | Ram | Bus;
  readonly readOnly?: boolean;
}

/** The bus, as a function in one of its slots sees it. */
export interface PciSlot {
  readonly io: Bus;
  readonly memory: Bus;
  readonly dma: Bus;
  interruptChanged(): void;
}

const COMMAND_BITS =
  Command.Io |
  Command.Memory |
  Command.BusMaster |
  Command.SpecialCycles |
  Command.ParityResponse |
  Command.SystemError |
  Command.InterruptDisable;
const SMALLEST_BAR = { io: 4, memory: 16 };
const SMALLEST_ROM = 2048;

/**
 * The part of a device that speaks PCI: its configuration space, address decoders and interrupt pin.
 * A device keeps one as its `pci`, and the board adds both.
 */
export class PciFunction implements Stateful {
  readonly state;
  private readonly writable = new Uint8Array(CONFIG_SIZE);
  private slot: PciSlot | undefined;
  private mapped: (Decoded & { unmap(): void })[] = [];

  /** The device's INTx pin. */
  readonly interrupt: InterruptLine = {
    set: (raised) => {
      const { config } = this.state;
      if (raised === ((config[Config.Status] & Status.Interrupt) !== 0)) return;
      config[Config.Status] ^= Status.Interrupt;
      this.slot?.interruptChanged();
    },
  };

  constructor(readonly description: PciDescription) {
    const config = new Uint8Array(CONFIG_SIZE);
    for (const { offset, size, value = 0, writable = 0 } of layOut(description)) {
      for (let i = 0; i < size; i++) {
        config[offset + i] = value >>> (8 * i);
        this.writable[offset + i] = writable >>> (8 * i);
      }
    }
    this.state = defineState(1, { config });
  }

  /** Memory as the device reaches it, while the guest lets it be a bus master. */
  get dma(): Bus | undefined {
    return this.enabled(Command.BusMaster) ? this.slot?.dma : undefined;
  }

  get interrupting(): boolean {
    return (this.state.config[Config.Status] & Status.Interrupt) !== 0 && !this.enabled(Command.InterruptDisable);
  }

  enabled(bit: Command): boolean {
    return (this.read(Config.Command, 2) & bit) !== 0;
  }

  /** Only for `PciBus`. */
  connect(slot: PciSlot): void {
    this.slot = slot;
  }

  read(offset: number, size: number): number {
    let value = 0;
    for (let i = 0; i < size; i++) value |= this.state.config[offset + i] << (8 * i);
    return value >>> 0;
  }

  write(offset: number, size: number, value: number): void {
    const { config } = this.state;
    for (let i = 0, at = offset; i < size; i++, at++) {
      config[at] = (config[at] & ~this.writable[at]) | ((value >>> (8 * i)) & this.writable[at]);
    }
    this.restored();
    this.slot?.interruptChanged();
  }

  restored(): void {
    this.remap();
    this.description.configured?.();
  }

  /** A change to a bus empties every soft TLB, so ranges that stay where they are are left alone. */
  private remap(): void {
    const { slot } = this;
    if (!slot) return;
    const wanted = [...this.decodedByBars(), ...(this.description.decodes?.() ?? [])];
    for (const old of this.mapped) if (!wanted.some((range) => same(range, old))) old.unmap();
    this.mapped = wanted.map(
      (range) =>
        this.mapped.find((old) => same(range, old)) ?? {
          ...range,
          unmap: slot[range.space].map(range.address, range.target, { readOnly: range.readOnly }),
        },
    );
  }

  private decodedByBars(): Decoded[] {
    const { bars = [], rom } = this.description;
    const ranges: Decoded[] = bars.flatMap((bar, index) =>
      bar ? [{ ...bar, address: (this.read(Config.Bar0 + 4 * index, 4) & -barSize(bar)) >>> 0 }] : [],
    );
    const romBar = this.read(Config.RomBar, 4);
    if (rom && romBar & ROM_ENABLE) {
      ranges.push({ space: "memory", address: (romBar & -SMALLEST_ROM) >>> 0, target: rom, readOnly: true });
    }
    // Zero is a BAR that nobody has assigned, and all ones is a BAR being measured.
    return ranges.filter(
      ({ space, address, target }) =>
        this.enabled(space === "io" ? Command.Io : Command.Memory) && address !== 0 && address + target.size < 2 ** 32,
    );
  }
}

function same(a: Decoded, b: Decoded): boolean {
  return a.space === b.space && a.address === b.address && a.target === b.target;
}

function powerOfTwoFrom(size: number): number {
  return 2 ** (32 - Math.clz32(size - 1));
}

export function barSize({ space, target }: Bar): number {
  return powerOfTwoFrom(Math.max(target.size, SMALLEST_BAR[space]));
}

function layOut(description: PciDescription): ConfigRegister[] {
  const { pin, bars = [], rom, capabilities = [], registers = [] } = description;
  const romBits = rom ? -powerOfTwoFrom(Math.max(rom.size, SMALLEST_ROM)) | ROM_ENABLE : 0;
  return [
    { offset: Config.Vendor, size: 2, value: description.vendor },
    { offset: Config.Device, size: 2, value: description.device },
    { offset: Config.Command, size: 2, writable: COMMAND_BITS },
    { offset: Config.Status, size: 2, value: capabilities.length > 0 ? Status.Capabilities : 0 },
    { offset: Config.Revision, size: 1, value: description.revision },
    { offset: Config.ClassCode, size: 3, value: description.classCode },
    { offset: Config.CacheLineSize, size: 1, writable: 0xff },
    { offset: Config.LatencyTimer, size: 1, writable: 0xff },
    { offset: Config.HeaderType, size: 1, value: description.multifunction ? MULTIFUNCTION : 0 },
    ...bars.flatMap((bar, index) => (bar ? [barRegister(bar, index)] : [])),
    { offset: Config.SubsystemVendor, size: 2, value: description.subsystemVendor },
    { offset: Config.Subsystem, size: 2, value: description.subsystem },
    { offset: Config.RomBar, size: 4, writable: romBits },
    { offset: Config.InterruptLine, size: 1, writable: 0xff },
    { offset: Config.InterruptPin, size: 1, value: pin === undefined ? 0 : pin + 1 },
    ...capabilityList(capabilities),
    ...registers,
  ];
}

function barRegister(bar: Bar, index: number): ConfigRegister {
  const value = bar.space === "io" ? BarFlag.Io : bar.prefetchable ? BarFlag.Prefetchable : 0;
  return { offset: Config.Bar0 + 4 * index, size: 4, value, writable: -barSize(bar) };
}

function capabilityList(capabilities: readonly Capability[]): ConfigRegister[] {
  const bytes: ConfigRegister[] = [];
  let link: number = Config.Capabilities;
  let start: number = Config.DeviceSpecific;
  for (const { id, body } of capabilities) {
    bytes.push({ offset: link, size: 1, value: start }, { offset: start, size: 1, value: id });
    for (let i = 0; i < body.length; i++) bytes.push({ offset: start + 2 + i, size: 1, value: body[i] });
    link = start + 1;
    start += (2 + body.length + 3) & ~3;
  }
  return bytes;
}
