/** Many elements of a REP string instruction at once. */
import { merge } from "../../../core/bits.ts";
import { type Memory, PAGE_MASK, PAGE_SIZE } from "../../../core/memory.ts";
import { Access, DEVICE } from "../../../dyntrans/index.ts";
import type { X86Cpu } from "../cpu.ts";
import { Flag, Gpr, Seg } from "../interface.ts";
import { checkPortAccess } from "./tasks.ts";

export enum Bulk {
  Move,
  Fill,
  Input,
  Output,
}

/** Up to this many bytes, a loop is quicker than the call of a typed array's method. */
const SHORT = 96;

/** The part of a string that lies ahead of its pointer, within one page of RAM and within its segment. */
class Run {
  /** The host address of the next element. */
  host = 0;
  /** Its linear address. */
  low = 0;
  high = 0;
  elements = 0;

  /** A page fault here is the one that the next element would raise. A segment's fault is left for it to raise. */
  locate(
    cpu: X86Cpu,
    which: Seg,
    pointer: Gpr,
    access: Access,
    size: number,
    addressSize: number,
    down: boolean,
  ): void {
    const segment = cpu.regs.segments[which];
    const register = cpu.regs.gpr[pointer];
    const offset = (addressSize === 2 ? register.low & 0xffff : register.low) >>> 0;
    const hasBase = !cpu.is64Bit || which >= Seg.FS;
    const sum = offset + (hasBase ? segment.base.low >>> 0 : 0);
    let high = 0;
    let room = roomIn(sum & PAGE_MASK, PAGE_SIZE, size, down);
    if (addressSize < 8) room = Math.min(room, roomIn(offset, addressSize === 2 ? 2 ** 16 : 2 ** 32, size, down));
    if (cpu.is64Bit) {
      high = (addressSize === 8 ? register.high : 0) + (hasBase ? segment.base.high : 0) + (sum > 0xffff_ffff ? 1 : 0);
    } else {
      const { low, high: isWhole } = access === Access.Write ? segment.writableBytes : segment.readableBytes;
      room = Math.min(
        room,
        roomIn((offset - segment.firstOffset.low) >>> 0, isWhole ? 2 ** 32 : low >>> 0, size, down),
      );
    }
    this.low = sum;
    this.high = high;
    this.host = room < size ? DEVICE : cpu.engine.memory.locate(sum, high, access, cpu.space);
    this.elements = this.host === DEVICE ? 0 : Math.floor(room / size);
  }
}

/** How many bytes of a range of `length` are left for a string whose next element is at `position`. */
function roomIn(position: number, length: number, size: number, down: boolean): number {
  if (position + size > length) return 0;
  return down ? position + size : length - position;
}

const source = new Run();
const destination = new Run();

/** Returns how many elements it did. That is none if the next needs more care, such as one in a device. */
export function runBulk(cpu: X86Cpu, kind: Bulk, size: number, addressSize: number, segment: Seg): number {
  const { gpr, flags } = cpu.regs;
  const down = (flags.low & Flag.DF) !== 0;
  const reads = kind === Bulk.Move || kind === Bulk.Output;
  const writes = kind !== Bulk.Output;
  const counter = gpr[Gpr.CX];
  let count =
    addressSize === 2 ? counter.low & 0xffff : addressSize === 8 && counter.high ? PAGE_SIZE : counter.low >>> 0;
  if (kind >= Bulk.Input) checkPortAccess(cpu, cpu.read(Gpr.DX, 2), size);
  if (reads) {
    source.locate(cpu, segment, Gpr.SI, Access.Read, size, addressSize, down);
    count = Math.min(count, source.elements);
  }
  if (writes && count > 0) {
    destination.locate(cpu, Seg.ES, Gpr.DI, Access.Write, size, addressSize, down);
    count = Math.min(count, destination.elements);
  }
  if (kind === Bulk.Move) {
    // Copying onto what is about to be read repeats a pattern, so no more than one period is done at a time.
    const lead = down ? source.host - destination.host : destination.host - source.host;
    if (lead > 0) count = Math.min(count, Math.floor(lead / size));
  }
  if (count === 0) return 0;

  const { memory } = cpu.context;
  const bytes = count * size;
  const back = down ? bytes - size : 0;
  const to = destination.host - back;
  const { probes } = cpu.engine;
  if (probes.watching && reads) probes.accessed(source.low - back, source.high, bytes, false);
  if (probes.watching && writes) probes.accessed(destination.low - back, destination.high, bytes, true);
  if (writes) memory.willWrite(to, bytes);
  if (kind === Bulk.Move) move(memory, to, source.host - back, bytes);
  else if (kind === Bulk.Fill) fill(memory, to, bytes, gpr[Gpr.AX].address, size);
  else transfer(cpu, writes, count, size, down ? -size : size);

  if (reads) advance(cpu, Gpr.SI, addressSize, down ? -bytes : bytes);
  if (writes) advance(cpu, Gpr.DI, addressSize, down ? -bytes : bytes);
  advance(cpu, Gpr.CX, addressSize, -count);
  return count;
}

function move({ bytes }: Memory, to: number, from: number, length: number): void {
  if (length > SHORT || (to > from && to < from + length)) bytes.copyWithin(to, from, from + length);
  else for (let i = 0; i < length; i++) bytes[to + i] = bytes[from + i];
}

/** Repeats the `size` bytes at the host address `pattern`. */
function fill({ bytes }: Memory, to: number, length: number, pattern: number, size: number): void {
  if (length <= SHORT) {
    for (let i = 0; i < length; i++) bytes[to + i] = bytes[pattern + (i & (size - 1))];
    return;
  }
  let uniform = true;
  for (let i = 1; i < size; i++) uniform &&= bytes[pattern + i] === bytes[pattern];
  if (uniform) {
    bytes.fill(bytes[pattern], to, to + length);
    return;
  }
  bytes.copyWithin(to, pattern, pattern + size);
  for (let done = size; done < length; done *= 2) bytes.copyWithin(to + done, to, to + Math.min(done, length - done));
}

function transfer(cpu: X86Cpu, isInput: boolean, count: number, size: number, step: number): void {
  const { bytes } = cpu.context.memory;
  const port = cpu.read(Gpr.DX, 2);
  for (let done = 0, at = (isInput ? destination : source).host; done < count; done++, at += step) {
    let value = isInput ? cpu.ports.read(port, size) : 0;
    for (let i = 0; i < size; i++) {
      if (isInput) bytes[at + i] = value >>> (8 * i);
      else value |= bytes[at + i] << (8 * i);
    }
    if (!isInput) cpu.ports.write(port, size, value);
  }
}

function advance(cpu: X86Cpu, index: Gpr, addressSize: number, distance: number): void {
  const register = cpu.regs.gpr[index];
  const sum = (register.low >>> 0) + distance;
  register.low = addressSize === 2 ? merge(register.low, sum, 0xffff) : sum;
  if (addressSize === 4) register.high = 0;
  else if (addressSize === 8) register.high += sum < 0 ? -1 : sum > 0xffff_ffff ? 1 : 0;
}
