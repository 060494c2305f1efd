/** A 32-bit address stands for the 64-bit one with its sign. */
export function mipsAddress(address: bigint): bigint {
  return address >> 32n === 0n ? BigInt.asUintN(64, BigInt.asIntN(32, address)) : address;
}
