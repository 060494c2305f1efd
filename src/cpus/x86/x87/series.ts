/**
 * Power series in fixed point, with twice the bits of the x87. Each leaves out the factor that makes its function
 * small near zero, so that the caller, who has that factor exactly, loses no precision there.
 */

export const FRACTION_BITS = 128;
const POINT = BigInt(FRACTION_BITS);
export const ONE = 1n << POINT;

/** 1 + t1 + t2 + ..., where each term is the one before times `x * above(k) / below(k)`. */
function sum(x: bigint, above: (k: number) => number, below: (k: number) => number): bigint {
  let total = 0n;
  for (let k = 1, term = ONE; term !== 0n; k++) {
    total += term;
    term = (((term * x) >> POINT) * BigInt(above(k))) / BigInt(below(k));
  }
  return total;
}

const plus = (): number => 1;
const minus = (): number => -1;

/** sin(x) / x, from the square of x. */
export const sineOverX = (square: bigint): bigint => sum(square, minus, (k) => 2 * k * (2 * k + 1));

export const cosine = (square: bigint): bigint => sum(square, minus, (k) => 2 * k * (2 * k - 1));

/** (exp(x) - 1) / x. */
export const growthOverX = (x: bigint): bigint => sum(x, plus, (k) => k + 1);

/** A quotient, kept exact. */
export type Ratio = readonly [numerator: bigint, denominator: bigint];

export const fixed = ([numerator, denominator]: Ratio): bigint => (numerator << POINT) / denominator;

/** The natural logarithm of `a / b`, which is near 1, as twice the inverse hyperbolic tangent of (a - b) / (a + b). */
export function logarithm(a: bigint, b: bigint): Ratio {
  const series = sum(
    (fixed([a - b, a + b]) ** 2n) >> POINT,
    (k) => 2 * k - 1,
    (k) => 2 * k + 1,
  );
  return [2n * (a - b) * series, (a + b) << POINT];
}

/** The arctangent of `y / x`, which is at most 1, by Euler's series. */
export function arctangent(y: bigint, x: bigint): Ratio {
  const norm = x * x + y * y;
  const series = sum(
    fixed([y * y, norm]),
    (k) => 2 * k,
    (k) => 2 * k + 1,
  );
  return [x * y * series, norm << POINT];
}

export const PI = 4n * fixed(arctangent(1n, 1n));
export const LN2 = fixed(logarithm(2n, 1n));
export const LN10 = 3n * LN2 + fixed(logarithm(5n, 4n));
