/** For describing registers to gdb. */
import type { GdbRegister } from "../../core/architecture.ts";

export function gdbRegisters(names: string | readonly string[], bits: number, type?: string): GdbRegister[] {
  return (typeof names === "string" ? names.split(" ") : names).map((name) => ({ name, bits, type }));
}

const FLOAT_BITS: Readonly<Record<string, number>> = { ieee_single: 32, ieee_double: 64 };

/** The XML of a union of 128 bits. Each field has as many lanes of its type as fit. */
export function lanesType(name: string, lanes: Readonly<Record<string, string>>): string {
  const parts = Object.entries(lanes).map(([field, type]) => {
    const count = 128 / (FLOAT_BITS[type] ?? Number(type.replace(/\D+/, "")));
    const vector = count > 1 ? `<vector id="${name}_${field}" type="${type}" count="${count}"/>` : "";
    return { vector, field: `<field name="${field}" type="${vector ? `${name}_${field}` : type}"/>` };
  });
  return `${parts.map(({ vector }) => vector).join("")}<union id="${name}">${parts.map(({ field }) => field).join("")}</union>`;
}

export function numbered(prefix: string, count: number): string[] {
  return Array.from({ length: count }, (_, number) => `${prefix}${number}`);
}
