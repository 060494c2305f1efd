import type { Memory } from "../../core/memory.ts";
import type { Type } from "../wasm/opcodes.ts";

/**
 * A piece of CPU state that translated code reads and writes, and that the compiled tier keeps in a local.
 * Helpers use the accessors here. Registers never overlap: a part of one is reached with shifts and masks.
 */
export class Register<T extends Type = Type> {
  /** The builder's note of when it last emitted a write. */
  writtenAt = 0;
  private readonly words: Int32Array;
  private readonly view: DataView;

  constructor(
    memory: Memory,
    readonly type: T,
    readonly address: number,
  ) {
    this.words = memory.words;
    this.view = memory.view;
  }

  /** The low 32 bits, signed. */
  get low(): number {
    return this.words[this.address >> 2];
  }

  set low(value: number) {
    this.words[this.address >> 2] = value;
  }

  /** Bits 63 to 32, signed. They mean nothing in an i32 register. */
  get high(): number {
    return this.words[(this.address >> 2) + 1];
  }

  set high(value: number) {
    this.words[(this.address >> 2) + 1] = value;
  }

  /** Bits 63 to 0, unsigned. */
  get big(): bigint {
    return this.view.getBigUint64(this.address, true);
  }

  set big(value: bigint) {
    this.view.setBigUint64(this.address, value, true);
  }
}
