/** What is left of a name when case, spacing and punctuation do not count. */
export function looseName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}]/gu, '');
}

/** How many characters have to be added, dropped or changed. */
function distance(name: string, other: string): number {
  const target = Array.from(looseName(other));
  let row = Array.from({ length: target.length + 1 }, (_, index) => index);
  for (const character of looseName(name).slice(0, 100)) {
    const next = [(row[0] ?? 0) + 1];
    for (const [index, wanted] of target.entries()) {
      const changed = (row[index] ?? 0) + (wanted === character ? 0 : 1);
      next.push(Math.min((next[index] ?? 0) + 1, (row[index + 1] ?? 0) + 1, changed));
    }
    row = next;
  }
  return row.at(-1) ?? 0;
}

export function nearest(name: string, candidates: readonly string[]): string | undefined {
  const lengthGap = (other: string): number => Math.abs(other.length - name.length);
  return candidates.toSorted(
    (left, right) => distance(name, left) - distance(name, right) || lengthGap(left) - lengthGap(right),
  )[0];
}

/** The candidate that `name` is likely to be a slip for, or the start of. */
export function likelyMeant(name: string, candidates: readonly string[]): string | undefined {
  const near = nearest(name, candidates);
  if (near !== undefined && distance(name, near) <= Math.min(2, name.length / 2)) return near;
  return name.length < 3 ? undefined : candidates.find((candidate) => candidate.startsWith(name));
}
