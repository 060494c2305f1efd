import { Random } from "../../src/core/random.ts";

/** Seeded random values, weighted towards those where arithmetic goes wrong. */
export class Dice extends Random {
  below(limit) {
    return this.next() % limit;
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** Uniform, as a `bigint`. */
  bits(width) {
    let value = 0n;
    for (let done = 0; done < width; done += 32) value = (value << 32n) | BigInt(this.next());
    return BigInt.asUintN(width, value);
  }

  /** Often small, near a power of two, or with long runs of equal bits. */
  integer(width) {
    const power = () => 1n << BigInt(this.below(width + 1));
    const nudge = () => BigInt(this.below(3) - 1);
    const shapes = [
      () => this.bits(width),
      () => this.bits(width),
      () => this.bits(1 + this.below(width)),
      () => -this.bits(1 + this.below(width)),
      () => power() + nudge(),
      () => power() - power(),
      () => this.bits(4) * power(),
      () => this.pick([0n, 1n << BigInt(width - 1)]) + nudge(),
    ];
    return BigInt.asUintN(width, this.pick(shapes)());
  }

  /** The bits of a number in a `Format` of src/cpus/float, of any class. */
  float(format) {
    const { bias, precision, integerBit } = format;
    const near = (centre, reach) => centre + this.below(2 * reach + 1) - reach;
    const fields = [
      () => near(bias, 2),
      () => near(bias, 2),
      () => near(bias, 8),
      () => near(bias, precision),
      () => near(bias + this.pick([15, 31, 63, -126, -149, 127, -14, -24]), 1),
      () => near(this.pick([bias >> 1, bias + (bias >> 1)]), 2),
      () => this.pick([0, 0, 1, 2, precision, 2 * bias, 2 * bias + 1]),
      () => this.below(2 * bias + 2),
    ];
    const field = this.oneIn(16) ? 0 : Math.min(Math.max(this.pick(fields)(), 0), 2 * bias + 1);
    const fraction = this.oneIn(field === 0 || field > 2 * bias ? 2 : 8) ? 0n : this.integer(precision - 1);
    return format.pack(this.oneIn(2), field, field === 0 ? fraction : fraction | integerBit);
  }
}
