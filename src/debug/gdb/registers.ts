/** A CPU's registers as gdb numbers them, and the XML that tells it so. */

import type { GdbDescription, GdbHints, GdbRegister } from "../../core/architecture.ts";
import type { CpuRegister } from "../../core/cpu.ts";
import { type CpuView, fromBytes, toBytes } from "../../core/cpu-view.ts";

function registerXml({ name, bits, type = "int", volatile }: GdbRegister, number: number): string {
  return `<reg name="${name}" regnum="${number}" bitsize="${bits}" type="${type}"${volatile ? ' save-restore="no"' : ""}/>`;
}

function sourceOf({ registers }: CpuView, { name, source = name, bits, halves }: GdbRegister): CpuRegister | undefined {
  if (!halves) return registers.get(source);
  const [low, high] = halves.map((half) => registers.get(half) as CpuRegister);
  return {
    name,
    bits,
    read: () => (high.read() << BigInt(low.bits)) | low.read(),
    write(value) {
      low.write(BigInt.asUintN(low.bits, value));
      high.write(value >> BigInt(low.bits));
    },
  };
}

export class GdbRegisters {
  readonly xml: string;
  readonly isGuess: boolean;
  /** By number. */
  readonly list: readonly GdbRegister[];
  /** Those that are read and written in one packet. They come first. */
  readonly together: readonly GdbRegister[];

  /** Registers that gdb has no standard place for go in a feature of our own. */
  constructor(view: CpuView, hints: GdbHints, isLinux: boolean) {
    const {
      architecture,
      isGuess = false,
      types = {},
      linuxFeatures,
      ...standard
    } = view.architecture.gdb(view, hints);
    const features = { ...standard.features, ...(isLinux && linuxFeatures) };
    const placed = new Set(Object.values(features).flatMap((list) => list.map(({ name, source = name }) => source)));
    const rest = view.cpu.registers.filter(({ name, bits }) => !placed.has(name) && bits <= 64 && /^\w+$/.test(name));
    const all: GdbDescription["features"] = {
      ...features,
      "org.gxemul-ts.system": rest.map(({ name, bits }) => ({ name, bits, volatile: true })),
    };
    const registers = Object.values(all).flat();
    this.isGuess = isGuess;
    this.together = registers.filter(({ apart }) => !apart);
    this.list = [...this.together, ...registers.filter(({ apart }) => apart)];
    const featureXml = ([feature, own]: [string, readonly GdbRegister[]]): string => {
      const used = Object.keys(types).filter((name) => own.some(({ type }) => type === name));
      const tags = own.map((register) => registerXml(register, this.list.indexOf(register)));
      return `<feature name="${feature}">${[...used.map((name) => types[name]), ...tags].join("")}</feature>`;
    };
    const body = [
      architecture ? `<architecture>${architecture}</architecture>` : "",
      `<osabi>${isLinux ? "GNU/Linux" : "none"}</osabi>`,
      ...Object.entries(all).map(featureXml),
    ].join("");
    this.xml = `<?xml version="1.0"?><!DOCTYPE target SYSTEM "gdb-target.dtd"><target version="1.0">${body}</target>`;
  }

  read(view: CpuView, register: GdbRegister): string {
    const { bits, absent = 0n } = register;
    const value = sourceOf(view, register)?.read() ?? absent;
    return Buffer.from(toBytes(value, bits / 8, view.cpu.bigEndian)).toString("hex");
  }

  /** Those of `registers` that `digits` would change, with their new values. A write can have effects. */
  changes(view: CpuView, registers: readonly GdbRegister[], digits: string): [GdbRegister, bigint][] {
    let end = 0;
    return registers.flatMap((register) => {
      const start = end;
      end += register.bits / 4;
      const own = digits.slice(start, end).toLowerCase();
      if (end > digits.length || own === this.read(view, register)) return [];
      return [[register, fromBytes(Buffer.from(own, "hex"), view.cpu.bigEndian)]];
    });
  }

  /** Bits that gdb does not see are kept. Returns false if the register would take none of the change. */
  write(view: CpuView, described: GdbRegister, seen: bigint): boolean {
    const { bits, write, absent } = described;
    const register = sourceOf(view, described);
    if (!register) return absent !== undefined;
    const old = register.read();
    const value = BigInt.asUintN(register.bits, (old - BigInt.asUintN(bits, old)) | seen);
    if (!write) register.write(value);
    else write(view, () => register.write(value), value);
    return write !== undefined || value === old || register.read() !== old;
  }
}
