import type { Connection } from '../engine/connection.js';
import type { ServerErrorFields } from '../errors.js';
import { readInsertShape, type Shape } from '../sql/shape.js';
import type { SqlText } from '../sql/statement.js';
import { hasSqlState, SqlStateClass } from '../sqlstate.js';
import type { BoundStatement } from '../wire/pipeline-messages.js';
import { FieldReader, NULL_LENGTH } from './field-reader.js';
import { FieldWriter } from './field-writer.js';
import { resolveTypes } from './parameter-types.js';
import { tentatively } from './tentatively.js';

/** A shape is examined once so many statements have had it. */
const MIN_USES = 16;
/** No shape is read before so many INSERTs have come in a row. */
const MIN_INSERTS = 8;
const MAX_SHAPES = 32;
const MAX_BYTES = 128 * 1024;
const MAX_HOLES = 8000;
/** Reading a shape costs as much as sending a few statements, so where shapes do not repeat, few are read. */
const CREDIT = { most: 64, forHit: 1 / 4, forMiss: 1 / 256 };
/** Its literal is read with the column's modifier, and its parameter without. */
const INTERVAL = 1186;

/** A trigger that keeps an audit log would store the statement with its parameters' numbers. */
const CIRCUMSTANCES = `
  SELECT pg_catalog.current_setting('backslash_quote') <> 'off' AS "backslashQuote"
  WHERE NOT EXISTS (SELECT FROM pg_catalog.pg_proc WHERE oid >= 16384 AND (
          prosrc ~* 'current_query|pg_stat_activity|pg_stat_get_backend|pg_prepared_statements'
          OR prosqlbody::pg_catalog.text ~ ':funcid 817 '))
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_attrdef WHERE adbin::pg_catalog.text ~ ':funcid 817 ')
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_rewrite
                    WHERE oid >= 16384 AND ev_action::pg_catalog.text ~ ':funcid 817 ')`;

interface Known {
  shape: Shape;
  uses: number;
  /** Null if it has to run as written. */
  prepared?: Pick<BoundStatement, 'sql' | 'types'> | null;
}

/** For INSERTs that cannot be in a batch: the server plans each shape once, and gets the literals as parameters. */
export class PreparedInserts {
  /** The last that was used comes first. */
  private known: Known[] = [];
  private inRow = 0;
  private credit = CREDIT.most;
  private readonly writer = new FieldWriter();

  constructor(
    private readonly connection: Connection,
    /** Frees the session for a question. */
    private readonly drain: () => Promise<void>,
  ) {}

  /** After a statement that may have changed what an INSERT's names stand for. */
  forget(): void {
    [this.known, this.inRow] = [[], 0];
  }

  /** Undefined if the statement has to run as written. It is a promise only when the server has to be asked. */
  bind(insert: SqlText): BoundStatement | undefined | Promise<undefined> {
    if (++this.inRow < MIN_INSERTS || insert.bytes.length > MAX_BYTES) return undefined;
    const known = this.match(insert);
    this.credit = Math.min(CREDIT.most, this.credit + (known ? CREDIT.forHit : CREDIT.forMiss));
    if (known?.prepared) return { ...known.prepared, values: this.values(known.shape) };
    // PostgreSQL keeps a plan though this statement may make a function that fits better. A new text is parsed anew.
    for (const { prepared } of this.known) if (prepared) prepared.sql = prepared.sql.subarray();
    if (!known) return this.learn(insert);
    return known.prepared === undefined && ++known.uses >= MIN_USES ? this.examine(known) : undefined;
  }

  private match({ bytes, standardStrings }: SqlText): Known | undefined {
    const { writer, known } = this;
    writer.standardStrings = standardStrings;
    writer.length = 0;
    writer.reserve(bytes.length);
    for (const [index, candidate] of known.entries()) {
      writer.length = 0;
      if (writer.shaped(bytes, 0, candidate.shape) !== bytes.length) continue;
      if (index > 0) known.unshift(...known.splice(index, 1));
      return candidate;
    }
    return undefined;
  }

  /** Those of the statement that has just been matched. */
  private values({ holes }: Shape): BoundStatement['values'] {
    const { output, length } = this.writer;
    const [reader, storage] = [new FieldReader(output.subarray(1, length)), Buffer.allocUnsafe(length)];
    let end = 0;
    return holes.map(() => {
      const size = reader.copyTo(storage, end);
      return size === NULL_LENGTH ? null : storage.subarray(end, (end += size));
    });
  }

  private learn(insert: SqlText): undefined {
    if (this.credit < 1) return;
    this.credit--;
    const shape = readInsertShape(insert);
    if (!shape || shape.holes.length > MAX_HOLES) return;
    this.known = [...this.known.slice(0, MAX_SHAPES - 1), { shape, uses: 1 }];
  }

  private async examine(known: Known): Promise<undefined> {
    const { connection } = this;
    const { shape } = known;
    known.prepared = null;
    await this.drain();
    // Where the server is too old for this question, nothing is prepared.
    const found = await tentatively(connection, () => connection.rows<{ backslashQuote: boolean }>(CIRCUMSTANCES));
    if (!found?.[0] || shape.calls.includes('current_query')) return;
    this.writer.backslashQuote = found[0].backslashQuote;
    const types = await resolveTypes(connection, shape, (sql) => sql);
    if (!types?.every(({ oid, isCastFromText }) => oid !== INTERVAL && (isCastFromText || !shape.hasCasts))) return;
    known.prepared = { sql: Buffer.from(shape.render((index) => `$${index + 1}`)), types: types.map(({ oid }) => oid) };
  }
}

/** Makes the error of a statement that was bound point to its literal, as that of the statement as written would. */
export function blameLiteral(insert: SqlText, server: ServerErrorFields | undefined): void {
  const shape = readInsertShape(insert);
  if (!server || !shape) return;
  const [line, number] = /(?:^|\n)unnamed portal parameter \$(\d+)[^]*/.exec(server.where ?? '') ?? [];
  const characters = (offset = 0): number => Array.from(insert.bytes.toString('utf8', 0, offset)).length;
  // Further on, the two texts differ.
  if ((server.position ?? 0) > characters(shape.pieces[0]?.length)) server.position = undefined;
  if (line === undefined) return;
  server.where = server.where?.slice(0, -line.length) || undefined;
  if (hasSqlState({ server }, SqlStateClass.dataException))
    server.position = characters(shape.holes[Number(number) - 1]?.start) + 1;
}
