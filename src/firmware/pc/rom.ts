/** What the two ROMs are made of: stubs of real-mode code, each around a call to a service in TypeScript. */
import { alignUp } from "../../core/bits.ts";
import { firmwareCallBytes } from "../../cpus/x86/interface.ts";
import { type Bytes, farPointer, u16 } from "./pack.ts";

/** The code of a firmware call. For an interrupt's service, it is the vector. */
export enum Entry {
  TimerIrq = 0x08,
  KeyboardIrq = 0x09,
  Video = 0x10,
  Equipment = 0x11,
  MemorySize = 0x12,
  Disk = 0x13,
  Serial = 0x14,
  System = 0x15,
  Keyboard = 0x16,
  Printer = 0x17,
  BootFailed = 0x18,
  Boot = 0x19,
  Time = 0x1a,
  RtcIrq = 0x70,
  MouseIrq = 0x74,
  Reset = 0xf0,
  Bios32 = 0xf1,
  Pci32 = 0xf2,
  VideoInit = 0xf3,
  VbeWindow = 0xf4,
  ProtectedApm = 0xf5,
}

/** The other vectors that the BIOS fills in or calls. */
export enum Vector {
  Nmi = 0x02,
  PrintScreen = 0x05,
  Break = 0x1b,
  UserTick = 0x1c,
  FloppyTable = 0x1e,
  UpperFont = 0x1f,
  Floppy = 0x40,
  HardDisk0Table = 0x41,
  GraphicsFont = 0x43,
  HardDisk1Table = 0x46,
  UserAlarm = 0x4a,
  Pic1 = 0x08,
  Pic2 = 0x70,
}

/** The few instructions that stubs need, in 16-bit code. */
export const op = {
  service: firmwareCallBytes,
  addSp: (value: number) => [0x83, 0xc4, value],
  cli: 0xfa,
  inAl: (port: number) => [0xe4, port],
  int: (vector: number) => [0xcd, vector],
  iret: 0xcf,
  jmpFar: (pointer: number) => [0xea, ...u16(pointer, pointer >>> 16)],
  /** Jumps over `code` unless the carry flag is set. */
  ifCarry: (code: number[]) => [0x73, code.length, ...code],
  movAh: (value: number) => [0xb4, value],
  movAl: (value: number) => [0xb0, value],
  nop: 0x90,
  outAl: (port: number) => [0xe6, port],
  popa: 0x61,
  popAx: 0x58,
  popDs: 0x1f,
  popEs: 0x07,
  pusha: 0x60,
  pushAx: 0x50,
  pushDs: 0x1e,
  pushEs: 0x06,
  retf: 0xcb,
  stc: 0xf9,
  sti: 0xfb,
};

/** A ROM that is being put together. Whatever is put in it, a real-mode pointer to it comes back. */
export class Rom {
  readonly bytes: Uint8Array;

  constructor(
    /** Its physical address. */
    readonly base: number,
    size: number,
    /** Where the things go that need no particular place. */
    private free: number,
  ) {
    this.bytes = new Uint8Array(size);
  }

  put(offset: number, ...parts: (number | Bytes)[]): number {
    this.write(offset, parts);
    return farPointer(this.base >> 4, offset);
  }

  /** Everything added starts on a 16-byte boundary, which is where software looks for tables. */
  add(...parts: (number | Bytes)[]): number {
    const offset = this.free;
    this.free = alignUp(this.write(offset, parts), 16);
    return farPointer(this.base >> 4, offset);
  }

  private write(start: number, parts: (number | Bytes)[]): number {
    let at = start;
    for (const part of parts) for (const byte of typeof part === "number" ? [part] : part) this.bytes[at++] = byte;
    return at;
  }
}
