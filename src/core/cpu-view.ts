import type { Architecture } from "./architecture.ts";
import { hex } from "./bits.ts";
import type { Bus } from "./bus.ts";
import type { Cpu, CpuRegister, Disassembly } from "./cpu.ts";
import { UserError } from "./errors.ts";
import type { Symbols } from "./symbols.ts";

/** No MMU has smaller pages. */
const SMALLEST_PAGE = 1024;

export function fromBytes(bytes: Uint8Array, bigEndian: boolean): bigint {
  return (bigEndian ? bytes : bytes.toReversed()).reduce((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

export function toBytes(value: bigint, length: number, bigEndian: boolean): Uint8Array {
  const bytes = Uint8Array.from({ length }, (_, index) => Number(BigInt.asUintN(8, value >> BigInt(8 * index))));
  return bigEndian ? bytes.reverse() : bytes;
}

/** Some bytes as one number, with two digits for each. */
export function unitInHex(bytes: Uint8Array, bigEndian: boolean): string {
  return hex(fromBytes(bytes, bigEndian), 2 * bytes.length).slice(2);
}

export interface ViewedMemory {
  readonly bus: Bus;
  /** Where a virtual address is on the bus. */
  place(cpu: Cpu, address: bigint, write: boolean): number | undefined;
}

/** One CPU, and memory as it sees it. Looking changes nothing, so devices are never read. */
export class CpuView {
  readonly registers: ReadonlyMap<string, CpuRegister>;

  constructor(
    readonly cpu: Cpu,
    readonly index: number,
    readonly architecture: Architecture,
    private readonly memory: ViewedMemory,
    private readonly findSymbols: () => Symbols,
  ) {
    this.registers = new Map(cpu.registers.map((register) => [register.name, register]));
  }

  get symbols(): Symbols {
    return this.findSymbols();
  }

  get wordBytes(): number {
    return this.architecture.bits(this) / 8;
  }

  /** 0 for a register that this model lacks. */
  register(name: string): bigint {
    return this.registers.get(name)?.read() ?? 0n;
  }

  address(value: bigint): bigint {
    return this.architecture.address(this, value);
  }

  hex(address: bigint): string {
    return hex(address, 2 * this.wordBytes);
  }

  /** An address, with the symbol that it lies in. */
  label(address: bigint): string {
    const name = this.symbols.near(address);
    return name ? `${this.hex(address)} <${name}>` : this.hex(address);
  }

  /** As many of the bytes as are in RAM or ROM. */
  read(address: bigint, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    let done = 0;
    for (const [physical, size] of this.pieces(address, length)) {
      this.memory.bus.readBytes(physical, bytes.subarray(done, done + size));
      done += size;
    }
    return bytes.subarray(0, done);
  }

  word(address: bigint, size = this.wordBytes): bigint | undefined {
    const bytes = this.read(address, size);
    return bytes.length === size ? fromBytes(bytes, this.cpu.bigEndian) : undefined;
  }

  physicalAddress(address: bigint): number | undefined {
    return this.memory.place(this.cpu, address, false);
  }

  physicalWord(address: number, size: number): bigint | undefined {
    const bytes = new Uint8Array(size);
    return this.memory.bus.readBytes(address, bytes) ? fromBytes(bytes, this.cpu.bigEndian) : undefined;
  }

  /** Returns what does the write, once it is known that all of it can be done. */
  prepareWrite(address: bigint, bytes: Uint8Array): () => void {
    if (this.read(address, bytes.length).length < bytes.length) throw this.noMemory(address);
    return () => {
      let done = 0;
      for (const [physical, size] of this.pieces(address, bytes.length, true)) {
        this.memory.bus.writeBytes(physical, bytes.subarray(done, done + size), true);
        done += size;
      }
    };
  }

  noMemory(address: bigint): UserError {
    return new UserError(`there is no memory at ${this.hex(this.address(address))}.`);
  }

  instruction(address: bigint): (Disassembly & { readonly bytes: Uint8Array }) | undefined {
    const bytes = new Uint8Array(this.architecture.longestInstruction);
    const present = this.read(address, bytes.length);
    bytes.set(present);
    const { text, length } = this.cpu.disassemble(bytes, address);
    return length <= present.length ? { text, length, bytes: bytes.subarray(0, length) } : undefined;
  }

  private pieces(address: bigint, length: number, write = false): [physical: number, size: number][] {
    const pieces: [number, number][] = [];
    for (let done = 0; done < length; ) {
      const at = this.address(address + BigInt(done));
      const size = Math.min(length - done, SMALLEST_PAGE - Number(at % BigInt(SMALLEST_PAGE)));
      const physical = this.memory.place(this.cpu, at, write);
      if (physical === undefined || !this.memory.bus.isMemory(physical, size)) break;
      pieces.push([physical, size]);
      done += size;
    }
    return pieces;
  }
}
