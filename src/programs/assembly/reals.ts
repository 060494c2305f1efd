/** Floating-point numbers as text, in the ways of C's library and of Java's. */

const HEXADECIMAL = /^0x([\da-f]*)\.?([\da-f]*)(?:p([-+]?\d+))?/i;

/** The number at the start of a text, or a NaN. It may be hexadecimal, or spell infinity. */
export function parseReal(text: string): number {
  const unsigned = text.replace(/^[-+]/, "");
  const [, whole = "", fraction = "", power = 0] = HEXADECIMAL.exec(unsigned) ?? [];
  let magnitude = /^inf/i.test(unsigned) ? Infinity : /^[\d.]/.test(unsigned) ? Number.parseFloat(unsigned) : NaN;
  if (whole || fraction) magnitude = (Number(`0x${whole}${fraction}`) / 16 ** fraction.length) * 2 ** Number(power);
  return text[0] === "-" ? -magnitude : magnitude;
}

/** The digits and the power of ten of the last, which are exact for every double. */
type Decimal = readonly [digits: bigint, power: number];

function exactly(magnitude: number): Decimal {
  let power = 0;
  let whole = magnitude;
  for (; !Number.isInteger(whole); power--) whole *= 2;
  return [BigInt(whole) * 5n ** BigInt(-power), power];
}

function decimalOf(text: string): Decimal {
  const [, whole, fraction, power = 0] = /(\d*)\.?(\d*)(?:e([-+]?\d+))?/i.exec(text) as RegExpExecArray;
  return [BigInt(whole + fraction), Number(power) - fraction.length];
}

function subtract([a, aPower]: Decimal, [b, bPower]: Decimal): Decimal {
  const power = Math.min(aPower, bPower);
  return [a * 10n ** BigInt(aPower - power) - b * 10n ** BigInt(bPower - power), power];
}

/** Rounds once, where `Math.fround(parseReal(text))` would round twice. */
export function parseSingle(text: string): number {
  const value = parseReal(text);
  const near = Math.fround(value);
  const far = 2 * value - near;
  if (near === value || !Number.isFinite(far) || Math.fround(far) !== far || /x/i.test(text)) return near;
  const [beyond] = subtract(decimalOf(text.replace(/^[-+]/, "")), exactly(Math.abs(value)));
  return beyond !== 0n && beyond > 0n === Math.abs(far) > Math.abs(near) ? far : near;
}

/** As `toExponential`, but a tie goes to the even digit. */
function toExponentialEven(magnitude: number, decimals: number): string {
  const longer = magnitude.toExponential(decimals + 1);
  const isTie = /[02468]5e/.test(longer) && subtract(decimalOf(longer), exactly(magnitude))[0] === 0n;
  return isTie ? longer.replace("5e", "e") : magnitude.toExponential(decimals);
}

/** Puts the point among digits, the first of which stands for `10 ** power`. */
function positional(digits: string, power: number): [whole: string, fraction: string] {
  if (power < 0) return ["0", "0".repeat(-power - 1) + digits];
  return [digits.slice(0, power + 1).padEnd(power + 1, "0"), digits.slice(power + 1)];
}

/** Of a number in exponential notation, without the zeros at the end. */
function digitsOf(exponential: string): [digits: string, power: number] {
  const [mantissa, power] = exponential.split("e");
  return [mantissa.replace(".", "").replace(/0+$/, ""), Number(power)];
}

/** Prints a float or a double. A NaN has a sign too, which JavaScript does not show. */
export type RealFormat = (magnitude: number, isNegative: boolean) => string;

export function asC(format: (magnitude: number) => string): RealFormat {
  return (size, isNegative) =>
    (isNegative ? "-" : "") + (Number.isNaN(size) ? "nan" : size === Infinity ? "inf" : format(size));
}

/** `%.8f`. C rounds a tie to even, and JavaScript upwards. */
export function fixed8(value: number): string {
  if (value >= 1e21) return `${BigInt(value)}.00000000`;
  return (value * 512) % 4 === 1 ? value.toFixed(9).slice(0, -1) : value.toFixed(8);
}

/** `%.18g`. */
export function general18(value: number, toExponential = toExponentialEven): string {
  const [digits, power] = digitsOf(toExponential(value, 17));
  const isPlain = power >= -4 && power < 18;
  const [whole, fraction] = positional(digits, isPlain ? power : 0);
  const exponent = isPlain ? "" : `e${power < 0 ? "-" : "+"}${String(Math.abs(power)).padStart(2, "0")}`;
  return `${whole}${fraction && "."}${fraction}${exponent}`;
}

/** @param choose Gives the digits to print, in exponential notation. */
export function asJava(choose: (magnitude: number) => string): RealFormat {
  return (size, isNegative) => {
    const sign = isNegative && !Number.isNaN(size) ? "-" : "";
    if (size === 0 || !Number.isFinite(size)) return sign + (size === 0 ? "0.0" : size);
    const [digits, power] = digitsOf(choose(size));
    const isPlain = size >= 1e-3 && size < 1e7;
    const [whole, fraction] = positional(digits, isPlain ? power : 0);
    return `${sign}${whole}.${fraction || 0}${isPlain ? "" : `E${power}`}`;
  };
}

/**
 * The digits that Java up to version 18 prints, which are not always the fewest. A whole number below 2 ** 63 loses
 * only the digits that lie within a quarter of its last bit. Any other gets as many as bring it to less than half a bit
 * of its value, or a quarter if it is a power of two.
 */
export function javaDigits(precision: number, leastExponent: number): (magnitude: number) => string {
  return (magnitude) => {
    const estimate = Math.floor(Math.log2(magnitude));
    const exponent = 2 ** estimate > magnitude ? estimate - 1 : estimate;
    const lastBit = 2 ** (Math.max(exponent, leastExponent) - precision + 1);
    if (Number.isInteger(magnitude) && exponent < 63) {
      const lost = lastBit < 4 ? 0 : String(lastBit / 4).length - 1;
      return magnitude.toExponential(String(BigInt(magnitude)).length - 1 - lost);
    }
    const parts = magnitude === 2 ** exponent ? 4n : 2n;
    for (let decimals = 1; ; decimals++) {
      const candidate = toExponentialEven(magnitude, decimals);
      const [error, power] = subtract(decimalOf(candidate), exactly(magnitude));
      if (subtract([parts * (error < 0n ? -error : error), power], exactly(lastBit))[0] < 0n) return candidate;
    }
  };
}
