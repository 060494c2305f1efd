/** The 82540EM's PHY, a Marvell 88E1011 that has negotiated its link, as the MDIC register reaches it. */
import { Cause } from "./e1000-ring.ts";

const ADDRESS = 1;
const AT_RESET = [
  0x1140, 0x796d, 0x141, 0xc20, 0xde1, 0x45e1, 1, 0, 0, 0xe00, 0x3c00, 0, 0, 0, 0, 0x3000, 0x360, 0xac00,
];
const READ_ONLY = [1, 2, 3, 5, 6, 10, 15, 17];
const CONTROL = 0;
const RESET_AND_RESTART = 0x8200;

enum Mdic {
  Write = 1 << 26,
  Ready = 1 << 28,
  Interrupt = 1 << 29,
  Error = 1 << 30,
}

export function newPhyState() {
  return { mdic: 0, registers: Uint16Array.from({ length: 32 }, (_, i) => AT_RESET[i] ?? 0) };
}

/** A write to MDIC. Returns the interrupt causes that it raises. */
export function accessPhy(phy: ReturnType<typeof newPhyState>, command: number): number {
  const { registers } = phy;
  const index = (command >> 16) & 31;
  const isThere = ((command >> 21) & 31) === ADDRESS;
  if (isThere && command & Mdic.Write && !READ_ONLY.includes(index)) registers[index] = command;
  const renegotiated = registers[CONTROL] & RESET_AND_RESTART;
  registers[CONTROL] &= ~RESET_AND_RESTART;
  phy.mdic = (command & ~0xffff) | Mdic.Ready | (isThere ? registers[index] : Mdic.Error);
  return (renegotiated ? Cause.LSC : 0) | (command & Mdic.Interrupt ? Cause.MDAC : 0);
}
