import { defineState, type Stateful } from "./state.ts";

/** A seeded generator, so that a run can be repeated. It is not for cryptography, as `Entropy` is. */
export class Random implements Stateful {
  readonly state;

  constructor(seed: number) {
    this.state = defineState(1, { counter: seed | 0 });
  }

  /** 32 unsigned bits: a Weyl sequence through an integer hash. */
  next(): number {
    this.state.counter = (this.state.counter + 0x9e37_79b9) | 0;
    let x = this.state.counter;
    x = Math.imul(x ^ (x >>> 16), 0x21f0_aaad);
    x = Math.imul(x ^ (x >>> 15), 0x735a_2d97);
    return (x ^ (x >>> 15)) >>> 0;
  }

  fill(bytes: Uint8Array): void {
    let word = 0;
    for (let i = 0; i < bytes.length; i++) {
      word = i % 4 === 0 ? this.next() : word >>> 8;
      bytes[i] = word;
    }
  }
}
