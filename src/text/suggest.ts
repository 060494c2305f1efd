/** The edits that turn `a` into `b`. Swapping two neighbours counts as one. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** ` Did you mean "name"?` for the name nearest to what was typed, or nothing if none is near. */
export function didYouMean(typed: string, names: Iterable<string>): string {
  const wanted = typed.toLowerCase();
  let nearest: string | undefined;
  let least = Math.min(3, Math.ceil(typed.length / 3)) + 1;
  for (const name of names) {
    const candidate = name.toLowerCase();
    const isStart = wanted.length >= 4 && candidate.startsWith(wanted);
    if (!isStart && Math.abs(candidate.length - wanted.length) >= least) continue;
    const distance = Math.min(editDistance(wanted, candidate), isStart ? 1.5 : Infinity);
    if (distance < least) [nearest, least] = [name, distance];
  }
  return nearest === undefined ? "" : ` Did you mean "${nearest}"?`;
}
