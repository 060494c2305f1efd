import type { Addresses } from "../addresses.ts";
import type { Code } from "../wasm/code.ts";
import { Type, WHOLE } from "../wasm/opcodes.ts";
import { constantIndex } from "./micro-ops.ts";

/** The registers whose locals hold their values. True means that memory does not, yet. */
export type Cached = Map<number, boolean>;

/**
 * Keeps a region's registers and temporaries in locals. A register is loaded when it is first read. It is stored
 * before the block ends, so that leaving a region costs little and V8 has few values to keep alive.
 */
export class Slots {
  cached: Cached = new Map();
  /** That of the block being written. */
  poolShift = 0;
  private readonly registerLocals = new Map<number, number>();
  private readonly temporaries = new Map<number, { readonly local: number; readonly type: Type }>();
  /** Locals that no temporary is using, by `Type`. */
  private readonly spare: number[][] = [[], [], [], [], []];

  constructor(
    private readonly code: Code,
    private readonly addresses: Addresses,
    private readonly words: Int32Array,
  ) {}

  /** Pushes an operand. An integer may be read at the other width. */
  push(slot: number, type: Type): void {
    const { code, addresses } = this;
    if (slot >= addresses.constants) {
      code.constant(type, this.words, constantIndex(addresses, slot, this.poolShift));
      return;
    }
    const temporary = this.temporaries.get(slot);
    if (!temporary) this.load(slot);
    code.get(temporary?.local ?? this.localOf(slot));
    this.convert(temporary?.type ?? this.typeOf(slot), type);
  }

  /** Pops a value into a register or a temporary. */
  pop(slot: number, type: Type): void {
    if (slot < this.addresses.temporaries) {
      this.convert(type, this.typeOf(slot));
      this.code.set(this.localOf(slot));
      this.cached.set(slot, true);
      return;
    }
    const temporary = this.temporaries.get(slot) ?? { local: this.spare[type].pop() ?? this.code.local(type), type };
    this.temporaries.set(slot, temporary);
    this.code.set(temporary.local);
  }

  load(register: number): void {
    if (this.cached.has(register)) return;
    if (register >= this.addresses.temporaries) throw new Error("a value is used outside the branch that made it");
    this.code.loadFrom(this.typeOf(register), register).set(this.localOf(register));
    this.cached.set(register, false);
  }

  /** Frees the locals of the temporaries that pass `test`. */
  release(test: (slot: number) => boolean): void {
    for (const [slot, { local, type }] of this.temporaries) {
      if (!test(slot)) continue;
      this.temporaries.delete(slot);
      this.spare[type].push(local);
    }
  }

  /** Stores the registers that memory lacks, or those of them that pass `test`. */
  flush(test?: (register: number) => boolean): void {
    for (const [register, dirty] of this.cached) {
      if (!dirty || (test && !test(register))) continue;
      this.store(register);
      this.cached.set(register, false);
    }
  }

  /** On a path that hands over to the interpreter, stores everything it could need. */
  spill(): void {
    for (const [register, dirty] of this.cached) if (dirty) this.store(register);
    for (const [slot, { local, type }] of this.temporaries) {
      const stored = type === Type.I32 ? Type.I64 : type;
      this.code.i32(slot).get(local);
      this.convert(type, stored);
      this.code.store(WHOLE[stored]);
    }
  }

  private store(register: number): void {
    this.code.i32(register).get(this.localOf(register)).store(WHOLE[this.typeOf(register)]);
  }

  private convert(from: Type, to: Type): void {
    if (from !== to) this.code.op(to === Type.I32 ? "i32.wrap_i64" : "i64.extend_i32_s");
  }

  private typeOf(register: number): Type {
    return this.addresses.registerTypes[(register - this.addresses.registers) >> 3];
  }

  private localOf(register: number): number {
    let local = this.registerLocals.get(register);
    if (local === undefined) {
      local = this.code.local(this.typeOf(register));
      this.registerLocals.set(register, local);
    }
    return local;
  }
}
