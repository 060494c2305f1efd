import { KiB, MiB } from "../core/bits.ts";
import type { Memory } from "../core/memory.ts";
import type { Addresses } from "./addresses.ts";
import { CodeMap } from "./code-map.ts";
import { MAX_HELPER_PARAMS } from "./ir/helper.ts";
import { OP_SIZE } from "./ir/micro-op.ts";
import { DISPATCH, HALT } from "./ir/operations.ts";
import { Register } from "./ir/register.ts";
import type { IntegerType } from "./ir/value.ts";
import type { SoftTlb } from "./soft-tlb.ts";
import { WASM_EVENTS } from "./statistics.ts";
import { TYPE_NAMES, Type, WHOLE } from "./wasm/opcodes.ts";

export const SLOT_SIZE = 8;
const REGISTER_BYTES = 16 * KiB;
export const TEMPORARY_BYTES = 64 * KiB;
export const SLOTS = (REGISTER_BYTES + TEMPORARY_BYTES) / SLOT_SIZE;

/** The size of the table of constants that all blocks share, which follows the temporaries. */
export const SHARED_CONSTANT_BITS = 11;
export const SHARED_CONSTANT_BYTES = SLOT_SIZE << SHARED_CONSTANT_BITS;

/** More than a CPU's registers, soft TLB and other tables take, apart from its cache. */
const TABLE_BYTES = 16 * MiB;

/** How large a `Memory` has to be, for `bytes` of RAM and caches and for the tables of some CPUs. */
export function memoryFor(bytes: number, cpus: number): number {
  // The code map takes one bit for every byte, its own included.
  return ((bytes + cpus * TABLE_BYTES) * 8) / 7;
}

/** Blocks are hashed by the low bits of their key, which keeps the buckets of nearby code in nearby cache lines. */
export const BUCKET_MASK = 0xffffc;

/**
 * Where one CPU's registers and tables are. Each CPU has its own, and its own translations,
 * so that generated code reaches all of them at constant addresses.
 */
export class Layout {
  /** See `Addresses`. */
  readonly registers: number;
  readonly temporaries: number;
  readonly constants: number;
  readonly buckets: number;
  readonly counters: number;
  /** Two micro-ops that stand outside any block. */
  readonly dispatchOp: number;
  readonly haltOp: number;
  private readonly lastRegion: number;

  /** The virtual address of the running block's first instruction; between blocks, of the next instruction. */
  readonly pc: Register<IntegerType>;
  /** What else decides how code is translated, as of that instruction. */
  readonly mode: Register<Type.I32>;
  /** How many instructions may still run, as of that instruction. */
  readonly budget: Register<Type.I32>;
  readonly helperInputs: readonly Register<Type.I64>[];
  readonly helperOutput: Register<Type.I64>;

  /** The bytes of each register and table, by name. */
  readonly state: Record<string, Uint8Array> = {};

  private readonly registerTypes: Type[] = [];
  private nextRegister: number;

  constructor(
    readonly memory: Memory,
    readonly addressType: IntegerType,
  ) {
    this.registers = memory.allocate(SLOTS * SLOT_SIZE + SHARED_CONSTANT_BYTES);
    this.temporaries = this.registers + REGISTER_BYTES;
    this.constants = this.temporaries + TEMPORARY_BYTES;
    this.buckets = memory.allocate(BUCKET_MASK + 4);
    this.nextRegister = this.registers;
    this.counters = this.reserve(WASM_EVENTS.length * SLOT_SIZE);
    this.lastRegion = this.reserve(3 * 4);
    this.dispatchOp = this.reserve(OP_SIZE);
    this.haltOp = this.reserve(OP_SIZE);
    memory.view.setUint16(this.dispatchOp, DISPATCH.opcode, true);
    memory.view.setUint16(this.haltOp, HALT.opcode, true);
    this.budget = this.scratch(Type.I32);
    this.helperInputs = Array.from({ length: MAX_HELPER_PARAMS }, () => this.scratch(Type.I64));
    this.helperOutput = this.scratch(Type.I64);
    this.pc = this.register("pc", addressType);
    this.mode = this.register("mode", Type.I32);
  }

  register<T extends Type>(name: string, type: T): Register<T> {
    return this.typed(this.table(name, WHOLE[type].size), type);
  }

  /** Room among the registers, and in the CPU's state. */
  table(name: string, bytes: number): number {
    if (name in this.state) throw new Error(`the CPU has two registers named ${name}`);
    const address = this.reserve(bytes);
    this.state[name] = this.memory.bytes.subarray(address, address + bytes);
    return address;
  }

  /** The bytes of the program counter, the mode, and every register made so far. */
  stateBytes(): Uint8Array {
    return this.memory.bytes.subarray(this.pc.address, this.nextRegister);
  }

  addresses(tlb: SoftTlb, windows: boolean): Addresses {
    const { addressType, registers, temporaries, constants, registerTypes, lastRegion, buckets, counters } = this;
    return {
      memoryBytes: this.memory.bytes.length,
      addressType,
      addressName: TYPE_NAMES[addressType],
      registers,
      temporaries,
      constants,
      registerTypes,
      pc: this.pc.address,
      mode: this.mode.address,
      budget: this.budget.address,
      helperOutput: this.helperOutput.address,
      lastRegion,
      sampledRegion: lastRegion + 4,
      callDepth: lastRegion + 8,
      dispatchOp: this.dispatchOp,
      fetchTables: tlb.fetch.map(({ address }) => address),
      windows: windows ? tlb.windowRecords : 0,
      codeBitmap: CodeMap.of(this.memory).bitmap,
      buckets,
      counters,
    };
  }

  slotIndex(address: number): number {
    return (address - this.registers) >> 3;
  }

  /** A register that means nothing between two runs. */
  private scratch<T extends Type>(type: T): Register<T> {
    return this.typed(this.reserve(WHOLE[type].size), type);
  }

  private typed<T extends Type>(address: number, type: T): Register<T> {
    this.registerTypes[this.slotIndex(address)] = type;
    return new Register(this.memory, type, address);
  }

  private reserve(bytes: number): number {
    const address = this.nextRegister;
    this.nextRegister += Math.ceil(bytes / SLOT_SIZE) * SLOT_SIZE;
    if (this.nextRegister > this.temporaries) throw new Error("the CPU has too many registers");
    return address;
  }
}
