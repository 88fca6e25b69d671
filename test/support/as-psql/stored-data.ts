import type pg from 'pg';

/** Each table's rows, and each sequence's position, as text. */
export type StoredData = Record<string, string[]>;

type Row = Record<string, unknown>;

const READERS = `
  SELECT format(CASE relkind WHEN 'S' THEN 'SELECT %L, jsonb_agg(to_jsonb(s) - ''log_cnt'') FROM (TABLE %1$s) AS s'
                             ELSE 'SELECT %L, coalesce(jsonb_agg(t), ''[]'') FROM %1$s AS t' END, oid::regclass)
  FROM pg_class WHERE relkind IN ('r', 'S') AND relnamespace::regnamespace::text IN ('public', 'other')`;

export async function readStoredData(client: pg.Client): Promise<StoredData> {
  const readers = (await client.query<{ format: string }>(READERS)).rows.map(({ format }) => format);
  if (readers.length === 0) return {};
  const { rows } = await client.query<[string, Row[]]>({ text: readers.join(' UNION ALL '), rowMode: 'array' });
  const all = rows.flatMap(([, contents]) => contents);
  // Trailing zeros are not printed, but the offset's sign sorts before any digit and before the point.
  rank(all, 'at', (a: string, b: string) => (a < b ? -1 : 1));
  rank(all, 'xid', (a: number, b: number) => a - b);
  return Object.fromEntries(rows.map(([name, contents]) => [name, contents.map((row) => JSON.stringify(row)).sort()]));
}

/** No two runs have the same times or transaction ids, so only their order is kept. */
function rank<Value>(rows: Row[], column: string, compare: (a: Value, b: Value) => number): void {
  const having = rows.filter((row) => row[column] !== undefined && row[column] !== null);
  const values = [...new Set(having.map((row) => row[column] as Value))].sort(compare);
  for (const row of having) row[column] = values.indexOf(row[column] as Value);
}

/** The first few rows that only one side has. Empty if there is no difference. */
export function differences(expected: StoredData, actual: StoredData): string[] {
  return [...new Set([...Object.keys(expected), ...Object.keys(actual)])].flatMap((name) => {
    const [wanted, found] = [expected[name] ?? ['(absent)'], actual[name] ?? ['(absent)']];
    if (wanted.join('\n') === found.join('\n')) return [];
    const only = (rows: string[], others: string[]) => rows.filter((row) => !others.includes(row)).slice(0, 3);
    return [
      `${name}: ${wanted.length} rows expected, ${found.length} found`,
      ...only(wanted, found).map((row) => `  - ${row}`),
      ...only(found, wanted).map((row) => `  + ${row}`),
    ];
  });
}
