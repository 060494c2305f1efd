/** The generator that `java.util.Random` specifies, so that a seeded program gives what it gives under MARS. */
export class JavaRandom {
  private static readonly MULTIPLIER = 0x5_deec_e66dn;
  private state: bigint;

  constructor(seed: number) {
    this.state = BigInt(seed) ^ JavaRandom.MULTIPLIER;
  }

  bits(count: number): number {
    this.state = BigInt.asUintN(48, this.state * JavaRandom.MULTIPLIER + 11n);
    return Number(this.state >> BigInt(48 - count));
  }

  below(bound: number): number {
    if ((bound & -bound) === bound) return Math.floor((this.bits(31) / 2 ** 31) * bound);
    const fair = 2 ** 31 - (2 ** 31 % bound);
    for (;;) {
      const drawn = this.bits(31);
      if (drawn < fair) return drawn % bound;
    }
  }
}
