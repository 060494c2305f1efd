/** Where SPIM and MARS differ once a program runs. The assembler takes the sources of both. */
import { Address, type Image } from "./image.ts";

export interface Dialect {
  readonly name: "spim" | "mars";
  /** What `sbrk` first returns, unless the data reach further. */
  readonly heap: number;
  /** Data below this can be used without `sbrk`. */
  readonly dataEnd: number;
  formatSingle(value: number): string;
  formatDouble(value: number): string;
}

function withSign(value: number, format: (magnitude: number) => string): string {
  return value < 0 || Object.is(value, -0) ? `-${format(-value)}` : format(value);
}

function asC(format: (magnitude: number) => string): (value: number) => string {
  return (value) => withSign(value, (size) => (Number.isNaN(size) ? "nan" : size === Infinity ? "inf" : format(size)));
}

/** `%.8f`. C rounds a tie to even, and JavaScript upwards. */
function fixed8(value: number): string {
  if (value >= 1e21) return `${BigInt(value)}.00000000`;
  return (value * 512) % 4 === 1 ? value.toFixed(9).slice(0, -1) : value.toFixed(8);
}

/** `%.18g`. */
function general18(value: number): string {
  const trimmed = (digits: string): string => (digits.includes(".") ? digits.replace(/\.?0*$/, "") : digits);
  const [digits, power] = value.toExponential(17).split("e");
  if (Number(power) >= -4 && Number(power) < 18) return trimmed(value.toFixed(17 - Number(power)));
  return `${trimmed(digits)}e${power[0]}${power.slice(1).padStart(2, "0")}`;
}

/** As Java prints: the fewest digits that `round` takes back to the same number. */
function asJava(round: (value: number) => number): (value: number) => string {
  const format = (value: number): string => {
    if (!Number.isFinite(value)) return String(value);
    let digits = 2;
    while (round(Number(value.toPrecision(digits))) !== value) digits++;
    const shortest = Number(value.toPrecision(digits));
    const plain = value === 0 || (value >= 1e-3 && value < 1e7);
    const [mantissa, power] = (plain ? String(shortest) : shortest.toExponential()).split("e");
    return `${mantissa}${mantissa.includes(".") ? "" : ".0"}${plain ? "" : `E${Number(power)}`}`;
  };
  return (value) => withSign(value, format);
}

export const DIALECTS: Readonly<Record<Dialect["name"], Dialect>> = {
  spim: {
    name: "spim",
    heap: 0x1002_0000,
    dataEnd: 0x1002_0000,
    formatSingle: asC(fixed8),
    formatDouble: asC(general18),
  },
  mars: {
    name: "mars",
    heap: 0x1004_0000,
    dataEnd: 0x1040_0000,
    formatSingle: asJava(Math.fround),
    formatDouble: asJava(Number),
  },
};

/** SPIM starts at a label, so it could not run a program that has neither, nor reach code that comes before any label. */
export function dialectOf(image: Image): Dialect {
  const hasStart = image.label("main") !== undefined || image.label("__start") !== undefined;
  const beginsUnlabelled =
    image.lines.has(Address.Text) && !image.labels.some(({ address }) => address === Address.Text);
  return DIALECTS[image.usesMarsDirectives || !hasStart || beginsUnlabelled ? "mars" : "spim"];
}
