import { defineState, type Stateful } from "./state.ts";

/** How much a boot loader hands to a kernel, and the size of a key. */
export const SEED_SIZE = 32;

/** "expand 32-byte k". */
const CONSTANTS = [0x6170_7865, 0x3320_646e, 0x7962_2d32, 0x6b20_6574];
const BLOCK_SIZE = 64;
const DOUBLE_ROUNDS = 10;

/** The random bytes that a guest makes its keys from: the key stream of ChaCha20 (RFC 8439). */
export class Entropy implements Stateful {
  readonly state;
  /** Or the guest would get the same bytes after each reboot. */
  readonly outlivesReset = true;

  /** A number for a key makes a run repeatable, and its bytes easy to guess. */
  constructor(key: Uint8Array | number) {
    const words =
      typeof key === "number" ? Int32Array.of(key, 0, 0, 0, 0, 0, 0, 0) : new Int32Array(Uint8Array.from(key).buffer);
    this.state = defineState(1, { key: words, blocks: 0 });
  }

  seed(): Uint8Array {
    const bytes = new Uint8Array(SEED_SIZE);
    this.fill(bytes);
    return bytes;
  }

  fill(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at += BLOCK_SIZE) bytes.set(this.block().subarray(0, bytes.length - at), at);
  }

  private block(): Uint8Array {
    const counter = this.state.blocks++;
    const input = Int32Array.of(...CONSTANTS, ...this.state.key, counter, counter / 2 ** 32, 0, 0);
    const x = input.slice();
    for (let round = 0; round < DOUBLE_ROUNDS; round++) {
      for (let i = 0; i < 4; i++) quarterRound(x, i, 4 + i, 8 + i, 12 + i);
      for (let i = 0; i < 4; i++) quarterRound(x, i, 4 + ((i + 1) & 3), 8 + ((i + 2) & 3), 12 + ((i + 3) & 3));
    }
    return new Uint8Array(x.map((word, i) => word + input[i]).buffer);
  }
}

function quarterRound(x: Int32Array, a: number, b: number, c: number, d: number): void {
  mix(x, a, b, d, 16);
  mix(x, c, d, b, 12);
  mix(x, a, b, d, 8);
  mix(x, c, d, b, 7);
}

function mix(x: Int32Array, sum: number, addend: number, target: number, rotation: number): void {
  x[sum] += x[addend];
  const word = x[target] ^ x[sum];
  x[target] = (word << rotation) | (word >>> (32 - rotation));
}
