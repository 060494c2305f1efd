import { bits, hex, lowWord } from "../core/bits.ts";
import type { Bus } from "../core/bus.ts";
import type { CpuRegister } from "../core/cpu.ts";
import { PAGE_MASK, PAGE_SIZE } from "../core/memory.ts";
import type { Power } from "../core/power.ts";
import { firmwareCallWord, type MipsCpu } from "../cpus/mips/cpu.ts";
import { has, Isa } from "../cpus/mips/models.ts";
import { GPR_NAMES } from "../cpus/mips/registers.ts";

export const KSEG0 = 0x8000_0000;
export const KSEG1 = 0xa000_0000;
/** The physical address of the boot ROM. */
export const BOOT_ROM = 0x1fc0_0000;

const [V0, A0, SP, RA] = ["v0", "a0", "sp", "ra"].map((name) => GPR_NAMES.indexOf(name));
const REGISTER_ARGUMENTS = 4;
const JR_RA = 0x03e0_0008;
const NOP = 0;
const STRING_STEP = 64;
/** Where exceptions go in the ROM while Status.BEV is set, and where a program goes when it returns. */
const VECTORS = { r3000: [0x100, 0x180], r4000: [0x200, 0x280, 0x300, 0x380, 0x400] };
const RETURN = 0x4f0;
/** The most bytes that one call deals with, whatever length the guest gives. */
export const LONGEST_TEXT = 0x1_0000;

/** A routine of the ROM. It takes its arguments from the monitor, and what it returns goes to v0. */
export type Routine = () => unknown;

/**
 * What a built-in MIPS ROM monitor is made of: routines that the guest calls in the o32 convention, and access to
 * memory as the caller sees it. Pointers are 32 bits wide, on a 64-bit CPU too.
 */
export class MipsMonitor {
  private readonly routines: Routine[] = [];

  constructor(
    readonly cpu: MipsCpu,
    private readonly bus: Bus,
    power: Power,
  ) {
    for (const vector of has(cpu.spec, Isa.R3000) ? VECTORS.r3000 : VECTORS.r4000) {
      this.define(vector, () => power.crash(this.describeException()));
    }
    this.define(RETURN, () => power.off(lowWord(cpu.gpr(V0)) & 0xff));
    cpu.firmwareCall = (code) => {
      const result = this.routines[code]?.();
      if (typeof result === "number") cpu.setGpr(V0, BigInt(result | 0));
    };
  }

  /** Puts the three instructions of a routine at `offset` in the ROM, and returns its address. */
  define(offset: number, routine: Routine): number {
    this.putWords(offset, [firmwareCallWord(this.routines.push(routine) - 1), JR_RA, NOP]);
    return KSEG1 + BOOT_ROM + offset;
  }

  putRom(offset: number, bytes: Uint8Array): void {
    this.bus.writeBytes(BOOT_ROM + offset, bytes, true);
  }

  putWords(offset: number, words: readonly number[]): void {
    this.putRom(offset, this.encodeWords(words));
  }

  romWord(offset: number): number {
    return this.readWord(KSEG1 + BOOT_ROM + offset);
  }

  /** Stops the CPU until `wake`, when the current routine runs again. */
  sleep(): undefined {
    const { pc } = this.cpu;
    this.cpu.halted = true;
    this.cpu.pc = pc;
  }

  wake(): void {
    if (this.cpu.halted) this.cpu.halted = false;
  }

  /** Starts the guest at `entry`. */
  enter(entry: bigint, stack: number, parameters: readonly number[]): void {
    for (const [index, value] of parameters.entries()) this.cpu.setGpr(A0 + index, BigInt(value | 0));
    this.cpu.setGpr(SP, BigInt(stack | 0));
    this.cpu.setGpr(RA, addressOf(KSEG1 + BOOT_ROM + RETURN));
    this.cpu.pc = entry;
  }

  argument(index: number): number {
    if (index < REGISTER_ARGUMENTS) return lowWord(this.cpu.gpr(A0 + index));
    return this.readWord(lowWord(this.cpu.gpr(SP)) + 4 * index);
  }

  /** A register, by the name that a debugger gives it. */
  register(name: string): CpuRegister {
    return this.cpu.registers.find((register) => register.name === name) as CpuRegister;
  }

  /** What is not memory reads as zero. */
  read(pointer: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.eachPage(pointer, bytes, (address, piece) => this.bus.readBytes(address, piece));
    return bytes;
  }

  readWord(pointer: number): number {
    return new DataView(this.read(pointer, 4).buffer).getUint32(0, !this.cpu.bigEndian);
  }

  /** One character for each byte. */
  readString(pointer: number): string {
    let text = "";
    while (text.length < LONGEST_TEXT) {
      const bytes = this.read(pointer + text.length, STRING_STEP);
      const end = bytes.indexOf(0);
      text += String.fromCharCode(...(end < 0 ? bytes : bytes.subarray(0, end)));
      if (end >= 0) break;
    }
    return text;
  }

  write(pointer: number, bytes: Uint8Array): void {
    this.eachPage(pointer, bytes, (address, piece) => this.bus.writeBytes(address, piece));
  }

  encodeWords(words: readonly number[]): Uint8Array {
    const view = new DataView(new ArrayBuffer(4 * words.length));
    for (const [i, word] of words.entries()) view.setUint32(4 * i, word, !this.cpu.bigEndian);
    return new Uint8Array(view.buffer);
  }

  /**
   * Lays out `strings` for the address `pointer`: a table of pointers to them, with null for each that is undefined,
   * and then their text.
   */
  encodeStrings(pointer: number, strings: readonly (string | undefined)[]): Uint8Array {
    const texts = strings.map((text) => new TextEncoder().encode(text === undefined ? "" : `${text}\0`));
    const bytes = new Uint8Array(texts.reduce((size, text) => size + 4 + text.length, 0));
    let at = 4 * texts.length;
    for (const [index, text] of texts.entries()) {
      if (text.length > 0) bytes.set(this.encodeWords([pointer + at]), 4 * index);
      bytes.set(text, at);
      at += text.length;
    }
    return bytes;
  }

  private describeException(): string {
    const cause = this.register("cause").read();
    const epc = this.register("epc").read();
    return `the guest took exception ${bits(lowWord(cause), 6, 2)} at ${hex(epc)} before it had a handler of its own`;
  }

  private eachPage(pointer: number, bytes: Uint8Array, move: (physical: number, piece: Uint8Array) => void): void {
    for (let done = 0; done < bytes.length; ) {
      const piece = bytes.subarray(done, done + PAGE_SIZE - ((pointer + done) & PAGE_MASK));
      const physical = this.cpu.physicalAddress(addressOf(pointer + done));
      if (physical !== undefined) move(physical, piece);
      done += piece.length;
    }
  }
}

/** The virtual address that a 32-bit pointer stands for. */
export function addressOf(pointer: number): bigint {
  return BigInt.asUintN(64, BigInt(pointer | 0));
}
