import { hex } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import type { Log } from "../../core/log.ts";
import { Flag, Gpr, Seg, type X86 } from "../../cpus/x86/interface.ts";
import { DATA_AREA_FIELDS } from "./data-area.ts";
import { DATA_AREA } from "./layout.ts";
import { LinearMemory } from "./linear-memory.ts";

/** Each register's number, size and first bit. */
// biome-ignore format: a row for each register
const REGISTERS = {
  eax: [Gpr.AX, 4, 0], ax: [Gpr.AX, 2, 0], al: [Gpr.AX, 1, 0], ah: [Gpr.AX, 1, 8],
  ebx: [Gpr.BX, 4, 0], bx: [Gpr.BX, 2, 0], bl: [Gpr.BX, 1, 0], bh: [Gpr.BX, 1, 8],
  ecx: [Gpr.CX, 4, 0], cx: [Gpr.CX, 2, 0], cl: [Gpr.CX, 1, 0], ch: [Gpr.CX, 1, 8],
  edx: [Gpr.DX, 4, 0], dx: [Gpr.DX, 2, 0], dl: [Gpr.DX, 1, 0], dh: [Gpr.DX, 1, 8],
  esi: [Gpr.SI, 4, 0], si: [Gpr.SI, 2, 0],
  edi: [Gpr.DI, 4, 0], di: [Gpr.DI, 2, 0],
  esp: [Gpr.SP, 4, 0], sp: [Gpr.SP, 2, 0],
  bp: [Gpr.BP, 2, 0],
} as const;

/** Where an interrupt leaves the caller's flags, above the return address. */
const STACKED_FLAGS = 4;

export type Service = (call: BiosCall) => void;
/** The functions of a service, by the number that selects them. */
export type Functions = Readonly<Record<number, Service | undefined>>;

function properties<Name extends string, Place>(
  places: Readonly<Record<Name, Place>>,
  get: (place: Place) => number,
  set: (place: Place, value: number) => void,
): Record<Name, number> {
  const object = {} as Record<Name, number>;
  for (const [name, place] of Object.entries<Place>(places)) {
    Object.defineProperty(object, name, { get: () => get(place), set: (value) => set(place, value) });
  }
  return object;
}

/** A CPU that has called the BIOS, as a service sees it. */
export class BiosCall {
  readonly memory: LinearMemory;
  readonly regs: Record<keyof typeof REGISTERS, number>;
  /** The BIOS data area. */
  readonly bda: Record<keyof typeof DATA_AREA_FIELDS, number>;

  constructor(
    readonly cpu: X86,
    /** Physical memory. */
    readonly bus: Bus,
    private readonly ports: Bus,
    private readonly log: Log,
  ) {
    this.memory = new LinearMemory(cpu, bus);
    this.regs = properties(
      REGISTERS,
      ([index, size, shift]) => (shift ? cpu.read(index, 2) >> shift : cpu.read(index, size)),
      ([index, size, shift], value) =>
        shift ? cpu.write(index, 2, ((value & 0xff) << shift) | cpu.read(index, 1)) : cpu.write(index, size, value),
    );
    this.bda = properties(
      DATA_AREA_FIELDS,
      ([offset, size]) => this.memory.read(DATA_AREA + offset, size),
      ([offset, size], value) => this.memory.write(DATA_AREA + offset, size, value),
    );
  }

  /** Reports that a service lacks the function that was asked for. */
  missing(service: string, number: number): void {
    this.log.unsupported(`${service} function ${hex(number, 2)}`);
  }

  in(port: number, size = 1): number {
    return this.ports.read(port, size);
  }

  out(port: number, value: number, size = 1): void {
    this.ports.write(port, size, value);
  }

  /** Reads one of the registers behind an index port, which has their data port after it. */
  inIndexed(port: number, index: number): number {
    this.out(port, index);
    return this.in(port + 1);
  }

  outIndexed(port: number, index: number, value: number): void {
    this.out(port, index);
    this.out(port + 1, value);
  }

  /** The linear address of `segment:offset`. */
  address(segment: Seg, offset: number): number {
    return Number(this.cpu.segment(segment).base) + offset;
  }

  /** Returns a real-mode pointer, in ES and another register. */
  returnPointer(register: "bx" | "bp" | "di", pointer: number): void {
    this.cpu.setRealSegment(Seg.ES, pointer >>> 16);
    this.regs[register] = pointer & 0xffff;
  }

  /** Sets or clears one of the flags that IRET will give back to the caller. */
  returnFlag(flag: Flag, value: boolean): void {
    const address = this.address(Seg.SS, (this.regs.sp + STACKED_FLAGS) & 0xffff);
    this.memory.write(address, 2, (this.memory.read(address, 2) & ~flag) | (value ? flag : 0));
  }

  /** For a service that is reached by a far call, which leaves no flags on the stack. */
  setCarry(value: boolean): void {
    this.cpu.flags = (this.cpu.flags & ~Flag.CF) | (value ? Flag.CF : 0);
  }

  /** Returns a status in AH, with the carry flag set unless it is zero. */
  returnStatus(status: number): void {
    this.regs.ah = status;
    this.returnFlag(Flag.CF, status !== 0);
  }

  vector(interrupt: number): number {
    return this.memory.read(4 * interrupt, 4);
  }

  setVector(interrupt: number, pointer: number): void {
    this.memory.write(4 * interrupt, 4, pointer);
  }

  push(word: number): void {
    this.regs.sp = (this.regs.sp - 2) & 0xffff;
    this.memory.write(this.address(Seg.SS, this.regs.sp), 2, word);
  }

  jump(pointer: number): void {
    this.cpu.setRealSegment(Seg.CS, pointer >>> 16);
    this.cpu.ip = BigInt(pointer & 0xffff);
  }

  /** Calls the guest's code once the service has returned. The ROM goes on afterwards. */
  thenCall(pointer: number): void {
    this.push(this.cpu.segment(Seg.CS).selector);
    this.push(Number(this.cpu.ip));
    this.jump(pointer);
  }

  /** The same, for an interrupt vector. */
  thenInterrupt(interrupt: number): void {
    this.push(this.cpu.flags);
    this.thenCall(this.vector(interrupt));
  }
}
