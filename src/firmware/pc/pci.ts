/** PCI BIOS Specification 2.1: INT 1Ah function B1h, and the same through the BIOS32 service directory. */
import { Seg } from "../../cpus/x86/interface.ts";
import type { BiosCall } from "./call.ts";
import { PCI_IRQS, Port, pirqOf, Slot, SYSTEM_ROM, SYSTEM_ROM_SIZE } from "./layout.ts";
import { ascii, linear, pack, u16, u32, withChecksum, zeros } from "./pack.ts";

enum Status {
  Successful = 0x00,
  NotSupported = 0x81,
  BadVendor = 0x83,
  NotFound = 0x86,
  BadRegister = 0x87,
  BufferTooSmall = 0x89,
}

const SIGNATURE = 0x2049_4350;
const SERVICE_NAME = 0x4943_5024;
const SERVICE_ABSENT = 0x80;
const VERSION = 0x0210;
const MECHANISM_1 = 1;
const CONFIG_ENABLE = 0x8000_0000;
const NO_VENDOR = 0xffff;
/** The PIIX's register for PIRQA. */
export const PIRQ_ROUTE = 0x60;
const PCI_IRQ_MASK = PCI_IRQS.reduce((mask, irq) => mask | (1 << irq), 0);

/** `device` holds the bus, the slot and the function, as BX does. Returns the port that reaches the register. */
function select(call: BiosCall, device: number, register: number): number {
  call.out(Port.PciAddress, CONFIG_ENABLE + (device << 8) + (register & 0xfc), 4);
  return Port.PciData + (register & 3);
}

export function readConfig(call: BiosCall, device: number, register: number, size: number): number {
  return call.in(select(call, device, register), size);
}

export function writeConfig(call: BiosCall, device: number, register: number, size: number, value: number): void {
  call.out(select(call, device, register), value, size);
}

function routingEntries(slots: readonly number[]): number[] {
  return slots.flatMap((slot) => {
    const links = [0, 1, 2, 3].flatMap((pin) => [PIRQ_ROUTE + pirqOf(slot, pin), ...u16(PCI_IRQ_MASK)]);
    return [0, slot << 3, ...links, slot, 0];
  });
}

/** PCI IRQ Routing Table Specification 1.0. */
export function routingTable(slots: readonly number[]): Uint8Array {
  const entries = routingEntries(slots);
  const router = pack(0, Slot.Piix << 3, u16(PCI_IRQ_MASK), u16(0x8086, 0x122e));
  return withChecksum(pack(ascii("$PIR"), u16(0x0100, 32 + entries.length), router, zeros(16), entries), 31);
}

export function bios32Directory(entry: number): Uint8Array {
  return withChecksum(pack(ascii("_32_"), u32(linear(entry)), 0, 1, zeros(6)), 10);
}

export function findBios32Service({ regs }: BiosCall, pciEntry: number): void {
  if (regs.eax !== SERVICE_NAME) regs.al = SERVICE_ABSENT;
  else Object.assign(regs, { al: 0, ebx: SYSTEM_ROM, ecx: SYSTEM_ROM_SIZE, edx: pciEntry & 0xffff });
}

/** Sets AH to the status, and returns whether it is an error. */
export function pciService(call: BiosCall, slots: readonly number[], offsetSize: 2 | 4): boolean {
  call.regs.ah = perform(call, slots, offsetSize);
  return call.regs.ah !== Status.Successful;
}

function perform(call: BiosCall, slots: readonly number[], offsetSize: 2 | 4): Status {
  const { regs } = call;
  const { al } = regs;
  if (al === 0x01) {
    Object.assign(regs, { al: MECHANISM_1, bx: VERSION, cl: 0, edx: SIGNATURE });
    return Status.Successful;
  }
  if (al === 0x02) {
    if (regs.dx === NO_VENDOR) return Status.BadVendor;
    return find(call, (device) => readConfig(call, device, 0, 4) === regs.cx * 0x1_0000 + regs.dx);
  }
  if (al === 0x03) return find(call, (device) => readConfig(call, device, 8, 4) >>> 8 === (regs.ecx & 0xff_ffff));
  if (al >= 0x08 && al <= 0x0d) return access(call, (al - 0x08) % 3, al >= 0x0b);
  if (al === 0x0e) return routingOptions(call, slots, offsetSize);
  call.missing("PCI BIOS", al);
  return Status.NotSupported;
}

function find(call: BiosCall, matches: (device: number) => boolean): Status {
  const device = Array.from({ length: 256 }, (_, index) => index).filter(matches)[call.regs.si];
  if (device === undefined) return Status.NotFound;
  call.regs.bx = device;
  return Status.Successful;
}

function access(call: BiosCall, width: number, write: boolean): Status {
  const { regs } = call;
  const size = 1 << width;
  const register = (["cl", "cx", "ecx"] as const)[width];
  if (regs.di > 0xff || regs.di % size !== 0) return Status.BadRegister;
  if (write) writeConfig(call, regs.bx, regs.di, size, regs[register]);
  else regs[register] = readConfig(call, regs.bx, regs.di, size);
  return Status.Successful;
}

function routingOptions(call: BiosCall, slots: readonly number[], offsetSize: 2 | 4): Status {
  const { regs, memory, cpu } = call;
  const entries = routingEntries(slots);
  const header = call.address(Seg.ES, offsetSize === 2 ? regs.di : regs.edi);
  const room = memory.read(header, 2);
  memory.write(header, 2, entries.length);
  if (room < entries.length) return Status.BufferTooSmall;
  const offset = memory.read(header + 2, offsetSize);
  const selector = memory.read(header + 2 + offsetSize, 2);
  const held = [Seg.ES, Seg.DS].find((segment) => cpu.segment(segment).selector === selector);
  if (held === undefined && offsetSize === 4) return Status.NotSupported;
  memory.writeBytes(held === undefined ? selector * 16 + offset : call.address(held, offset), entries);
  regs.bx = PCI_IRQ_MASK;
  return Status.Successful;
}
