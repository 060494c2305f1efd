/** The text of `device("NAME addr=... ...")`. */
import { UserError } from "../core/errors.ts";
import { didYouMean } from "../text/suggest.ts";

const DEVICE_NAMES = [
  ...(["8253", "8259", "cons", "disk", "ether", "fbctrl", "fdc", "irqc", "kn02", "malta_lcd", "mp"] as const),
  ...(["ns16550", "pccmos", "ram", "random", "rtc", "wdc", "zero"] as const),
] as const;

export interface DeviceLine {
  readonly name: (typeof DEVICE_NAMES)[number];
  readonly address: number;
  readonly length?: number;
  /** How many bytes apart its registers are. */
  readonly stride: number;
  readonly interrupt?: Interrupt;
}

/** An input of an interrupt controller, of a MIPS CPU, or with no `line`, an ARM CPU's only one. */
export interface Interrupt {
  readonly cpu: number;
  readonly controller?: keyof typeof CONTROLLER_INPUTS;
  readonly line?: number;
}

const CONTROLLER_INPUTS = { irqc: 32, isa: 16, kn02: 8 };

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

/** GXemul names an input by the whole path to it. Only the CPU and the last step matter here. */
function parseIrq(text: string): Interrupt {
  const [, cpu = "0", rest] = /^(?:(?:emul\[\d+\]\.)?machine\[\d+\]\.)?(?:cpu\[(\d+)\](?:\.|$))?(.*)$/.exec(text) ?? [];
  if (/^[2-7]?$/.test(rest)) return { cpu: Number(cpu), line: rest ? Number(rest) : undefined };
  const [, name, input] = /^(?:[2-7]\.)?(irqc|isa|kn02)\.(\d+)$/.exec(rest) ?? [];
  const controller = name as keyof typeof CONTROLLER_INPUTS;
  if (Number(input) < CONTROLLER_INPUTS[controller]) return { cpu: Number(cpu), controller, line: Number(input) };
  throw new UserError(
    `needs a MIPS interrupt from 2 to 7 for irq, as in irq=2 or irq=machine[0].cpu[0].2, not "${text}".\n` +
      "An ARM CPU's is cpu[0], and a controller's are irqc.0 to 31, isa.0 to 15 and kn02.0 to 7.",
  );
}
