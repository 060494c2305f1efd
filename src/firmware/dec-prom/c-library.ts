/** The part of the C library that the PROM lends to programs. */
import { LONGEST_TEXT, type MipsMonitor, type Routine } from "../mips-monitor.ts";

/** `memcpy` and `memset` take more than text does, since boot loaders clear whole kernels with them. */
const LONGEST_BLOCK = 0x100_0000;
const CONVERSION = /%([-0]*)(\d{0,3})(?:\.(\d*))?l*(.)/gs;
const RADIXES: Readonly<Record<string, number | undefined>> = { d: 10, i: 10, u: 10, o: 8, x: 16, p: 16 };
/** What `setjmp` saves: ra, sp, fp, and s0 to s7. */
const JUMP_REGISTERS = [31, 29, 30, 16, 17, 18, 19, 20, 21, 22, 23];

export function latin1(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

/** Formats as `printf` does. Argument `first` is the format. */
export function format(monitor: MipsMonitor, first: number): string {
  let index = first;
  let room = LONGEST_TEXT;
  const next = () => monitor.argument(index++);
  const convert = (kind: string, precision: string | undefined): string => {
    const radix = RADIXES[kind.toLowerCase()];
    if (radix) return ("diD".includes(kind) ? next() | 0 : next()).toString(radix);
    if (kind === "s") return monitor.readString(next()).slice(0, precision ? Number(precision) : undefined);
    return kind === "c" ? String.fromCharCode(next() & 0xff) : kind;
  };
  return monitor.readString(next()).replace(CONVERSION, (_, flags: string, width, precision, kind: string) => {
    if (room <= 0) return "";
    const text = kind === "X" ? convert(kind, precision).toUpperCase() : convert(kind, precision);
    const sign = flags.includes("0") && text.startsWith("-") ? "-" : "";
    room -= Math.max(text.length, Number(width));
    if (flags.includes("-")) return text.padEnd(Number(width));
    return sign + text.slice(sign.length).padStart(Number(width) - sign.length, flags ? "0" : " ");
  });
}

export function cLibrary(monitor: MipsMonitor) {
  const { cpu } = monitor;
  const argument = (index: number) => monitor.argument(index);
  const text = (index: number, most = Infinity) => monitor.readString(argument(index)).slice(0, most);
  const count = (most: number) => Math.min(argument(2), most);
  const store = (bytes: Uint8Array, offset = 0): number => {
    monitor.write(argument(0) + offset, bytes);
    return argument(0);
  };
  const compare = (most?: number) => Number(text(0, most) > text(1, most)) - Number(text(0, most) < text(1, most));

  return {
    memcpy: () => store(monitor.read(argument(1), count(LONGEST_BLOCK))),
    memset: () => store(new Uint8Array(count(LONGEST_BLOCK)).fill(argument(1))),
    strcat: () => store(latin1(`${text(1)}\0`), text(0).length),
    strncat: () => store(latin1(`${text(1, argument(2))}\0`), text(0).length),
    strcmp: () => compare(),
    strncmp: () => compare(argument(2)),
    strcpy: () => store(latin1(`${text(1)}\0`)),
    strncpy: () => store(latin1(text(1, argument(2)).padEnd(count(LONGEST_TEXT), "\0"))),
    strlen: () => text(0).length,
    sprintf() {
      const result = format(monitor, 1);
      store(latin1(`${result}\0`));
      return result.length;
    },
    strtol() {
      const { value, length } = parseInteger(text(0), argument(2));
      if (argument(1) !== 0) monitor.write(argument(1), monitor.encodeWords([argument(0) + length]));
      return value;
    },
    setjmp() {
      store(monitor.encodeWords(JUMP_REGISTERS.map((number) => Number(BigInt.asIntN(32, cpu.gpr(number))))));
      return 0;
    },
    longjmp() {
      for (const [i, number] of JUMP_REGISTERS.entries())
        cpu.setGpr(number, BigInt(monitor.readWord(argument(0) + 4 * i) | 0));
      return argument(1) || 1;
    },
  } satisfies Record<string, Routine>;
}

function parseInteger(text: string, base: number): { value: number; length: number } {
  const pattern = base === 0 || base === 16 ? /^\s*([-+]?)(0x(?=[\da-f]))?/i : /^\s*([-+]?)/;
  const [lead, sign, prefix] = pattern.exec(text) as string[];
  const radix = base || (prefix ? 16 : text[lead.length] === "0" ? 8 : 10);
  let value = 0;
  let end = lead.length;
  for (; !Number.isNaN(Number.parseInt(text.charAt(end), radix)); end++) {
    value = (Math.imul(value, radix) + Number.parseInt(text[end], radix)) | 0;
  }
  return { value: sign === "-" ? -value : value, length: end === lead.length ? 0 : end };
}
