/** Encodes the little of ACPI Machine Language that describes a PC (ACPI 6.4, chapters 6.4 and 20). */
import { ascii, u16, u32 } from "../pack.ts";

type Aml = number[];

enum Op {
  Name = 0x08,
  Byte = 0x0a,
  Dword = 0x0c,
  Scope = 0x10,
  Buffer = 0x11,
  Package = 0x12,
  Extended = 0x5b,
  Device = 0x82,
  Processor = 0x83,
}

enum Resource {
  Irq = 0x22,
  Dma = 0x2a,
  Io = 0x47,
  End = 0x79,
  DwordSpace = 0x87,
}

export enum Space {
  Memory,
  Io,
  BusNumber,
}

/** A PkgLength counts its own bytes too. Two of them reach 4 KiB. */
function sized(...parts: Aml[]): Aml {
  const body = parts.flat();
  if (body.length < 63) return [body.length + 1, ...body];
  const length = body.length + 2;
  return [0x40 | (length & 0xf), length >> 4, ...body];
}

function segment(text: string): Aml {
  return ascii(text.padEnd(4, "_"));
}

export function integer(value: number): Aml {
  return value < 256 ? [Op.Byte, value] : [Op.Dword, ...u32(value)];
}

/** Three letters of five bits, and four hexadecimal digits, both big-endian. */
export function eisaId(id: string): Aml {
  const maker = ascii(id.slice(0, 3)).reduce((bits, letter) => (bits << 5) | (letter & 0x1f), 0);
  return [Op.Dword, ...u16(maker).reverse(), ...u16(Number.parseInt(id.slice(3), 16)).reverse()];
}

export function name(text: string, value: Aml): Aml {
  return [Op.Name, ...segment(text), ...value];
}

export function list(...elements: Aml[]): Aml {
  return [Op.Package, ...sized([elements.length], ...elements)];
}

export function scope(text: string, ...terms: Aml[]): Aml {
  return [Op.Scope, ...sized(segment(text), ...terms)];
}

export function device(text: string, ...terms: Aml[]): Aml {
  return [Op.Extended, Op.Device, ...sized(segment(text), ...terms)];
}

export function processor(text: string, id: number): Aml {
  return [Op.Extended, Op.Processor, ...sized(segment(text), [id], u32(0), [0])];
}

export function resources(...descriptors: Aml[]): Aml {
  const bytes = [...descriptors.flat(), Resource.End, 0];
  return [Op.Buffer, ...sized(integer(bytes.length), bytes)];
}

export function io(port: number, count: number): Aml {
  return [Resource.Io, 1, ...u16(port, port), 1, count];
}

export function irq(number: number): Aml {
  return [Resource.Irq, ...u16(1 << number)];
}

export function dma(channel: number): Aml {
  return [Resource.Dma, 1 << channel, 0];
}

/** A fixed range that a bridge passes on to the bus behind it. */
export function window(space: Space, start: number, end: number): Aml {
  const fixed = 0x0c;
  const flags = { [Space.Memory]: 1, [Space.Io]: 3, [Space.BusNumber]: 0 }[space];
  return [Resource.DwordSpace, ...u16(23), space, fixed, flags, ...u32(0, start, end - 1, 0, end - start)];
}
