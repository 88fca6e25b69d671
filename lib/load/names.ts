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
  return snakeCase(
    path
      .basename(file)
      .replace(/(?:\.(?:csv|tsv|txt|tab|dat|bin|copy|xls[xm]|jsonl?|ndjson|parquet))?(?:\.gz|\.zst)?$/i, ''),
  );
}
