/** A CPU's registers as gdb numbers them, and the XML that tells it so. */
import type { GdbDescription, GdbRegister } from "../architecture.ts";
import { type CpuView, fromBytes, toBytes } from "../cpu-view.ts";

const LANES = {
  v4_float: "ieee_single",
  v2_double: "ieee_double",
  v16_int8: "int8",
  v8_int16: "int16",
  v4_int32: "int32",
  v2_int64: "int64",
};

function vectorType(): string {
  const lanes = Object.entries(LANES);
  const vectors = lanes.map(
    ([id, type]) => `<vector id="${id}" type="${type}" count="${Number.parseInt(id.slice(1), 10)}"/>`,
  );
  const fields = lanes.map(([id]) => `<field name="${id}" type="${id}"/>`);
  return `${vectors.join("")}<union id="vec128">${fields.join("")}<field name="uint128" type="uint128"/></union>`;
}

function featureXml([feature, registers]: [string, readonly GdbRegister[]]): string {
  const types = registers.some(({ type }) => type === "vec128") ? vectorType() : "";
  const tags = registers.map(
    ({ name, bits, type = "int" }) => `<reg name="${name}" bitsize="${bits}" type="${type}"/>`,
  );
  return `<feature name="${feature}">${types}${tags.join("")}</feature>`;
}

export class GdbRegisters {
  readonly xml: string;
  readonly list: readonly GdbRegister[];

  /** Registers that gdb has no standard place for go in a feature of our own. */
  constructor(view: CpuView, { architecture, features: standard, linuxFeatures }: GdbDescription, isLinux: boolean) {
    const features = { ...standard, ...(isLinux && linuxFeatures) };
    const placed = new Set(Object.values(features).flatMap((list) => list.map(({ name, source = name }) => source)));
    const rest = view.cpu.registers.filter(({ name, bits }) => !placed.has(name) && bits <= 64 && /^\w+$/.test(name));
    const all = { ...features, "org.gxemul-ts.system": rest.map(({ name, bits }) => ({ name, bits })) };
    this.list = Object.values(all).flat();
    const body = `<architecture>${architecture}</architecture><osabi>${isLinux ? "GNU/Linux" : "none"}</osabi>${Object.entries(all).map(featureXml).join("")}`;
    this.xml = `<?xml version="1.0"?><!DOCTYPE target SYSTEM "gdb-target.dtd"><target version="1.0">${body}</target>`;
  }

  read(view: CpuView, { name, source = name, bits }: GdbRegister): string {
    return Buffer.from(toBytes(view.register(source), bits / 8, view.cpu.bigEndian)).toString("hex");
  }

  /** Bits that gdb does not see are kept. A register is left alone if it holds the value, as a write can have effects. */
  write(view: CpuView, { name, source = name, bits }: GdbRegister, digits: string): void {
    const register = view.registers.get(source);
    if (!register) return;
    const old = register.read();
    const unseen = old - BigInt.asUintN(bits, old);
    const value = BigInt.asUintN(register.bits, unseen | fromBytes(Buffer.from(digits, "hex"), view.cpu.bigEndian));
    if (value !== old) register.write(value);
  }
}
