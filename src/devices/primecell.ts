import type { RegisterTable } from "../core/device.ts";

const PRIMECELL_ID = 0xb105_f00d;

/** The identification registers at the end of each ARM PrimeCell's 4 KiB. Each holds one byte. */
export function primeCellId(peripheralId: number): RegisterTable {
  const spread = (offset: number, name: string, id: number) =>
    [0, 1, 2, 3].map((byte) => [offset + 4 * byte, { name: `${name}${byte}`, read: () => (id >>> (8 * byte)) & 0xff }]);
  return Object.fromEntries([...spread(0xfe0, "PeriphID", peripheralId), ...spread(0xff0, "PCellID", PRIMECELL_ID)]);
}
