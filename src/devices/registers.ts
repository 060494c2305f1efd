/** Kinds of register that many chips have. */
import { type DeviceRegister, type IoRegion, type RegisterTable, registers32 } from "../core/device.ts";

/** A register that keeps the bits under `mask` of what is written to it, as `holder[key]`. */
export function stored<Key extends string | number>(
  name: string,
  holder: Record<Key, number>,
  key: Key,
  mask = -1,
): DeviceRegister {
  return { name, read: () => holder[key], write: (value) => (holder[key] = (value & mask) >>> 0) };
}

/** Such a register for each of `values`, a word apart. */
export function wordArray(
  offset: number,
  name: string,
  values: Uint8Array | Uint32Array | Int32Array,
  mask = -1,
): RegisterTable {
  const register = (index: number) => stored<number>(`${name}${index}`, values, index, mask);
  return Object.fromEntries(Array.from(values, (_, index) => [offset + 4 * index, register(index)]));
}

/** Word-wide registers, with `update` run after each write so that the chip's outputs follow. */
export function updatingRegisters(size: number, update: () => void, table: RegisterTable): IoRegion {
  const registers = registers32(size, table);
  return {
    ...registers,
    write(offset, width, value) {
      registers.write(offset, width, value);
      update();
    },
  };
}
