/** The text of `device("NAME addr=... ...")`. */
import { UserError } from "../core/errors.ts";
import { didYouMean } from "../core/suggest.ts";

const DEVICE_NAMES = ["cons", "ns16550", "ram", "random", "rtc", "zero"] as const;

export interface DeviceLine {
  readonly name: (typeof DEVICE_NAMES)[number];
  readonly address: number;
  readonly length?: number;
  /** How many bytes apart its registers are. */
  readonly stride: number;
  readonly interrupt?: { readonly cpu: number; readonly line: number };
}

/** The last two choose and name a terminal window in GXemul, and change nothing here. */
const PARAMETERS = ["addr", "len", "addr_mult", "irq", "in_use", "name2"];

export function parseDeviceLine(line: string): DeviceLine {
  const [given, ...pairs] = line.trim().split(/[\s,;]+/);
  const name = DEVICE_NAMES.find((known) => known === given.toLowerCase());
  if (!name) {
    throw new UserError(
      `cannot add "${given}".${didYouMean(given, DEVICE_NAMES)}\nIt can add ${DEVICE_NAMES.join(", ")}.`,
    );
  }
  const values = new Map(pairs.map((pair) => [pair.split("=")[0].toLowerCase(), pair.slice(pair.indexOf("=") + 1)]));
  for (const key of values.keys()) {
    if (!PARAMETERS.includes(key)) throw new UserError(`has no parameter "${key}".${didYouMean(key, PARAMETERS)}`);
  }
  const number = (key: string, least: number, most: number): number | undefined => {
    const text = values.get(key);
    if (text === undefined) return undefined;
    if (/^(0x[\da-f]+|\d+)$/i.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new UserError(`needs a number from ${least} to 0x${most.toString(16)} for ${key}, not "${text}".`);
  };
  const address = number("addr", 0, 2 ** 48);
  const length = number("len", 1, 2 ** 32);
  if (address === undefined) throw new UserError(`needs an address, as in "${name} addr=0x18000000".`);
  if (name === "ram" && length === undefined)
    throw new UserError('needs a length, as in "ram addr=0x20000000 len=0x10000".');
  const irq = values.get("irq");
  return {
    name,
    address,
    length,
    stride: number("addr_mult", 1, 4096) ?? 1,
    interrupt: irq ? parseIrq(irq) : undefined,
  };
}

function parseIrq(text: string): DeviceLine["interrupt"] {
  const match = /^(?:(?:emul\[\d+\]\.)?machine\[\d+\]\.)?(?:cpu\[(\d+)\]\.)?([2-7])$/.exec(text);
  if (match) return { cpu: Number(match[1] ?? 0), line: Number(match[2]) };
  throw new UserError(
    `needs a MIPS interrupt from 2 to 7 for irq, as in irq=2 or irq=machine[0].cpu[0].2, not "${text}".`,
  );
}
