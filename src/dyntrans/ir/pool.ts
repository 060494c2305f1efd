import type { Memory } from "../../core/memory.ts";
import { type Layout, SHARED_CONSTANT_BITS, SLOT_SIZE } from "../layout.ts";
import { Type } from "../wasm/opcodes.ts";

const GOLDEN_RATIO = 0x9e37_79b1 | 0;

/** Room for the constants and profiles of blocks. It grows downwards, towards their micro-ops. */
export class ConstantPool {
  private readonly memory: Memory;
  private readonly shared: number;

  constructor(
    layout: Layout,
    public bottom: number,
  ) {
    this.memory = layout.memory;
    this.shared = layout.constants;
  }

  /** Returns the host address of the constant. */
  add(type: Type, value: number | bigint): number {
    if (type > Type.I64 || typeof value !== "number") return this.addWide(type, value);
    return this.addInteger(value | 0, type === Type.I32 ? value >> 31 : Math.floor(value / 2 ** 32) | 0);
  }

  zeroed(bytes: number): number {
    this.bottom -= bytes;
    for (let word = 0; word < bytes / 4; word++) this.memory.words[(this.bottom >> 2) + word] = 0;
    return this.bottom;
  }

  /**
   * The first integer to hash to a slot of the shared table keeps it for good. Common ones come early, and the
   * interpreter then finds them in the host's cache. An empty slot holds zero, whose own slot is the first.
   */
  private addInteger(low: number, high: number): number {
    const { words } = this.memory;
    let at = this.shared + SLOT_SIZE * (Math.imul(low, GOLDEN_RATIO) >>> (32 - SHARED_CONSTANT_BITS));
    if (words[at >> 2] === low && words[(at >> 2) + 1] === high) return at;
    if (at === this.shared || words[at >> 2] !== 0) {
      this.bottom -= SLOT_SIZE;
      at = this.bottom;
    }
    words[at >> 2] = low;
    words[(at >> 2) + 1] = high;
    return at;
  }

  private addWide(type: Type, value: number | bigint): number {
    const { view } = this.memory;
    this.bottom -= type === Type.V128 ? 2 * SLOT_SIZE : SLOT_SIZE;
    const at = this.bottom;
    if (type === Type.F32) {
      view.setFloat32(at, Number(value), true);
    } else if (type === Type.F64) {
      view.setFloat64(at, Number(value), true);
    } else {
      view.setBigUint64(at, BigInt(value), true);
      if (type === Type.V128) view.setBigUint64(at + 8, BigInt(value) >> 64n, true);
    }
    return at;
  }
}
