import { KiB } from "../../core/bits.ts";
import { Status3000 } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";

const WORDS = (64 * KiB) / 4;

/**
 * The R3000's two caches, as far as a kernel can see them with Status.IsC set. It finds their size by where
 * addresses wrap, and flushes them with partial stores, which have nothing to do here.
 */
export class IsolatedCache {
  readonly state = { words: new Int32Array(2 * WORDS) };

  constructor(private readonly cpu: MipsCpu) {}

  read(address: number): number {
    return this.state.words[this.index(address)];
  }

  write(address: number, value: number): void {
    this.state.words[this.index(address)] = value;
  }

  private index(address: number): number {
    return ((address >>> 2) % WORDS) + (this.cpu.cp0.status.low & Status3000.SwC ? WORDS : 0);
  }
}
