/** The last of `sorted` that begins at or before an address. A profile asks this about every instruction. */
export function lastUpTo<Item extends { readonly address: number | bigint }>(
  sorted: readonly Item[],
  address: number | bigint,
): Item | undefined {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (sorted[middle].address > address) high = middle;
    else low = middle + 1;
  }
  return sorted[low - 1];
}
