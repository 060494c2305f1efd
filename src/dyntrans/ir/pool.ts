import type { Memory } from "../../core/memory.ts";
import { Type } from "../wasm/opcodes.ts";

/** Room for the constants and profiles of blocks. It grows downwards, towards their micro-ops. */
export class ConstantPool {
  constructor(
    private readonly memory: Memory,
    public bottom: number,
  ) {}

  /** Returns the host address of the constant. */
  add(type: Type, value: number | bigint): number {
    const { words, view } = this.memory;
    this.bottom -= type === Type.V128 ? 16 : type === Type.I32 || type === Type.F32 ? 4 : 8;
    const at = this.bottom;
    if (type === Type.I32) {
      words[at >> 2] = typeof value === "number" ? value : Number(BigInt.asIntN(32, value));
    } else if (type === Type.I64 && typeof value === "number") {
      words[at >> 2] = value;
      words[(at >> 2) + 1] = Math.floor(value / 2 ** 32);
    } else if (type === Type.F32) {
      view.setFloat32(at, Number(value), true);
    } else if (type === Type.F64) {
      view.setFloat64(at, Number(value), true);
    } else {
      view.setBigUint64(at, BigInt(value), true);
      if (type === Type.V128) view.setBigUint64(at + 8, BigInt(value) >> 64n, true);
    }
    return at;
  }

  zeroed(bytes: number): number {
    this.bottom -= bytes;
    for (let word = 0; word < bytes / 4; word++) this.memory.words[(this.bottom >> 2) + word] = 0;
    return this.bottom;
  }
}
