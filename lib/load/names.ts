import path from 'node:path';

const MAX_NAME_BYTES = 63;

function truncated(name: string, bytes: number): string {
  let result = '';
  for (const character of name)
    if (Buffer.byteLength(result + character) <= bytes) result += character;
    else break;
  return result;
}

export function snakeCase(text: string): string {
  const words = text
    .normalize('NFC')
    .replace(/(\p{Ll}|\p{N})(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1$3 $2$4')
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu);
  return truncated(words?.join('_') ?? '', MAX_NAME_BYTES);
}

/** Names that every table has for its system columns. */
const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'xmax', 'cmin', 'cmax', 'ctid'];

export function columnNames(headers: readonly string[]): string[] {
  const used = new Set(SYSTEM_COLUMNS);
  const lastNumbers = new Map<string, number>();
  return headers.map((header, index) => {
    const base = snakeCase(header) || `column_${index + 1}`;
    let name = base;
    for (let number = (lastNumbers.get(base) ?? 1) + 1; used.has(name); number++) {
      name = `${truncated(base, MAX_NAME_BYTES - 1 - String(number).length)}_${number}`;
      lastNumbers.set(base, number);
    }
    used.add(name);
    return name;
  });
}

export function tableNameFor(file: string): string {
  return snakeCase(path.basename(file).replace(/(?:\.(?:csv|tsv|txt|tab|dat|bin|copy))?(?:\.gz|\.zst)?$/i, ''));
}

/** What is left of a name when case, spacing and punctuation do not count. */
export function looseName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}]/gu, '');
}

export function nearest(name: string, candidates: readonly string[]): string | undefined {
  const distance = (other: string): number => {
    const target = Array.from(looseName(other));
    let row = Array.from({ length: target.length + 1 }, (_, index) => index);
    for (const character of looseName(name).slice(0, 100)) {
      const next = [(row[0] ?? 0) + 1];
      for (const [index, wanted] of target.entries())
        next.push(
          Math.min(
            (next[index] ?? 0) + 1,
            (row[index + 1] ?? 0) + 1,
            (row[index] ?? 0) + (wanted === character ? 0 : 1),
          ),
        );
      row = next;
    }
    return row.at(-1) ?? 0;
  };
  const lengthGap = (other: string): number => Math.abs(other.length - name.length);
  return candidates.toSorted(
    (left, right) => distance(left) - distance(right) || lengthGap(left) - lengthGap(right),
  )[0];
}
