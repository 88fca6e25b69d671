import type { Connection } from '../engine/connection.js';
import { PgkitError } from '../errors.js';
import { quoteLiteral, quoteName } from '../sql/quote.js';
import type { LoadOptions } from './load-types.js';
import type { TargetTable } from './target-table.js';

const STAGE = 'pg_temp.pgkit_stage';

/** Takes rows for some columns of a table: straight by COPY, or through a temporary table where only INSERT will do. */
export class Destination {
  /** How many rows the last COPY read. */
  lastCopied = 0;
  private readonly copy: string;
  private readonly insert: string | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly table: TargetTable,
    private readonly columns: string[],
    copyOptions: string,
    onConflict: LoadOptions['onConflict'],
  ) {
    const list = columns.map(quoteName).join(', ');
    const isStaged = onConflict !== undefined || table.needsInsert;
    this.copy = `COPY ${isStaged ? STAGE : table.name} ${list && `(${list})`} FROM STDIN (${copyOptions})`;
    if (!isStaged) return;
    const keys = table.columns.filter(({ isKey }) => isKey).map(({ name }) => name);
    if (onConflict && (keys.length === 0 || !keys.every((key) => columns.includes(key)))) {
      const lack = keys.length === 0 ? `${table.name} has none` : `the file lacks a part of it (${keys.join(', ')})`;
      throw new PgkitError('input', `--on-conflict merges on the primary key, and ${lack}`);
    }
    const key = keys.map(quoteName).join(', ');
    const updates = columns
      .filter((name) => !keys.includes(name))
      .map((name) => `${quoteName(name)} = excluded.${quoteName(name)}`);
    const updating = onConflict === 'update' && updates.length > 0;
    // Of several rows with one key, the last wins an update, and the first a skip.
    const rows = updating
      ? `SELECT DISTINCT ON (${key}) ${list} FROM ${STAGE} ORDER BY ${key}, pgkit_row DESC`
      : `SELECT ${list} FROM ${STAGE} ORDER BY pgkit_row`;
    const conflict = onConflict
      ? `ON CONFLICT (${key}) DO ${updating ? `UPDATE SET ${updates.join(', ')}` : 'NOTHING'}`
      : '';
    this.insert = `INSERT INTO ${table.name} (${list}) OVERRIDING SYSTEM VALUE ${rows} ${conflict}`;
  }

  async prepare(): Promise<void> {
    if (this.insert === undefined) return;
    await this.connection.run(`SET LOCAL client_min_messages = warning; DROP TABLE IF EXISTS ${STAGE};
      CREATE TABLE ${STAGE} AS SELECT ${this.columns.map(quoteName).join(', ')} FROM ${this.table.name} WITH NO DATA;
      ALTER TABLE ${STAGE} ADD pgkit_row bigint GENERATED ALWAYS AS IDENTITY`);
  }

  /** Gives the number of rows that were stored. `before` runs first, in the same round trip. */
  async send(data: Iterable<Buffer> | AsyncIterable<Buffer>, before: readonly string[] = []): Promise<number> {
    this.lastCopied = await this.connection.copyIn([...before, this.copy].join('; '), data);
    if (this.insert === undefined) return this.lastCopied;
    const { tags, error } = await this.connection.pipeline(
      [this.insert, `TRUNCATE ${STAGE}`].map((sql) => Buffer.from(sql)),
    );
    if (error) throw error;
    return Number(tags[0]?.split(' ').at(-1));
  }
}

/** Moves the sequences of columns that were given values past them, and never back. */
export async function advanceSequences(
  connection: Connection,
  table: TargetTable,
  given: ReadonlySet<string>,
): Promise<void> {
  for (const { name, kind, sequence } of table.columns) {
    if (!sequence || kind !== 'integer' || !given.has(name)) continue;
    const [furthest, isPast] = sequence.increment.startsWith('-') ? ['min', '<='] : ['max', '>='];
    await connection.run(`SELECT pg_catalog.setval(${quoteLiteral(sequence.name)}, used)
      FROM (SELECT pg_catalog.${furthest}(${quoteName(name)}) AS used FROM ${table.name}) loaded,
           ${sequence.name}, pg_catalog.pg_sequence
      WHERE seqrelid = ${quoteLiteral(sequence.name)}::pg_catalog.regclass
        AND used ${isPast} last_value
        AND used BETWEEN seqmin AND seqmax`);
  }
}
