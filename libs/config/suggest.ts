/** The candidate that `typed` most likely stands for, if any is close. Case and punctuation do not count. */
export function nearest(typed: string, candidates: Iterable<string>): string | undefined {
  const letters = lettersOf(typed);
  let best: string | undefined;
  let bestDistance = letters.length < 6 ? 2 : 3;
  for (const candidate of candidates) {
    const other = lettersOf(candidate);
    const distance = Math.abs(letters.length - other.length) < bestDistance ? editDistance(letters, other) : Infinity;
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

export function lettersOf(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Insertions, deletions, substitutions and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const substitute = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, substitute, swap));
    }
  }
  return at(a.length, b.length);
}
