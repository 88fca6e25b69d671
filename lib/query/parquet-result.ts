import { PgkitError } from '../errors.js';
import { writeParquet, type ParquetOptions, type TextRow } from '../parquet/write-parquet.js';
import type { QueryColumn, QueryEvent } from './query-types.js';

/** The one result of a query as a Parquet file. Nothing is given until the query has succeeded. */
export async function* parquetResult(
  events: AsyncGenerator<QueryEvent, void>,
  options: Pick<ParquetOptions, 'signal' | 'onWarning'>,
): AsyncGenerator<Buffer, void> {
  // The statements are not cancelled, since that would silently roll back one that writes.
  async function refuse(what: string): Promise<never> {
    while (!(await events.next()).done);
    throw new PgkitError('usage', `a Parquet file holds the rows of one result, and the query gave ${what}`, {
      detail: 'All its statements have run.',
    });
  }
  async function nextResult(): Promise<QueryEvent | undefined> {
    for (let next = await events.next(); !next.done; next = await events.next()) {
      if (next.value.kind === 'copy-data') return refuse('the output of COPY');
      if (next.value.kind !== 'complete') return next.value;
    }
    return undefined;
  }
  async function* rows(): AsyncGenerator<TextRow[], void> {
    for (let event; (event = await nextResult());) yield event.kind === 'rows' ? event.rows : await refuse('several');
  }
  try {
    const first = await nextResult();
    if (first?.kind !== 'columns' || first.columns.length === 0) return await refuse('none');
    yield* writeParquet(named(first.columns, options), rows(), {
      ...options,
      subject: 'the result',
      keepsScales: false,
    });
  } finally {
    await events.return();
  }
}

/** Parquet finds a column by its name. */
function named(columns: QueryColumn[], { onWarning }: Pick<ParquetOptions, 'onWarning'>): QueryColumn[] {
  const taken = new Set(columns.map(({ name }) => name));
  return columns.map((column, index) => {
    if (columns.findIndex(({ name }) => name === column.name) === index) return column;
    let name = column.name;
    for (let number = 2; taken.has(name); number++) name = `${column.name}_${number}`;
    taken.add(name);
    onWarning?.({ message: `column ${index + 1} repeats a name, and is written as ${JSON.stringify(name)}` });
    return { ...column, name };
  });
}
