import { hex, lowWord } from "../../core/bits.ts";
import type { IoRegion } from "../../core/device.ts";
import type { Log } from "../../core/log.ts";

export interface AnyWidthRegister {
  readonly name: string;
  read?(): number | bigint;
  write?(value: bigint): void;
}

/**
 * The registers of a test device. Each lives at one address and takes an access of any width there: a byte read gives
 * its low 8 bits in either byte order. The addresses in between belong to no register.
 */
export function anyWidthRegisters(
  device: string,
  log: Log,
  size: number,
  registers: Readonly<Record<number, AnyWidthRegister>>,
): IoRegion {
  const read64 = (offset: number): bigint => {
    const register = registers[offset];
    if (!register?.read) log.unsupported(`${device}: reading offset ${hex(offset)}`);
    return BigInt.asUintN(64, BigInt(register?.read?.() ?? 0));
  };
  const write64 = (offset: number, value: bigint): void => {
    const register = registers[offset];
    if (register?.write) register.write(value);
    else log.unsupported(`${device}: writing offset ${hex(offset)}`);
  };
  const read = (offset: number): number => lowWord(read64(offset));
  const write = (offset: number, _: number, value: number): void => write64(offset, BigInt(value));
  const table = Object.fromEntries(
    Object.entries(registers).map(([offset, register]) => [
      offset,
      { name: register.name, read: register.read && (() => read(Number(offset))) },
    ]),
  );
  return { size, table, read, write, read64, write64 };
}

/** A register that does the same whether it is read or written. */
export function trigger(name: string, action: () => void): AnyWidthRegister {
  return {
    name,
    read: () => {
      action();
      return 0;
    },
    write: action,
  };
}
