import type { Connection } from '../engine/connection.js';
import { quoteLiteral } from '../sql/quote.js';
import type { BatchGroup, Member } from './batch-group.js';
import type { CopyBatch } from './copy-batch.js';
import { SelectBatch } from './select-batch.js';
import { StatementClock } from './statement-clock.js';
import { isRecoverable, SAVEPOINT, UNDO } from './tentatively.js';

const PIECE_SIZE = 128 * 1024;

/** What a group has stored. */
export interface Stored {
  rows: number;
  /** By each statement. Undefined if conflicts have kept only some rows out. */
  statementRows: readonly number[] | undefined;
  /** By the last statement. */
  lastRows: number;
}

export interface Sending<Insert> {
  connection: Connection;
  group: BatchGroup<Insert>;
  order: Member<Insert>[];
  /** Statements to run after the rows. */
  after: readonly string[];
}

/**
 * If anything fails it leaves no trace, not even in a sequence if it `rewinds`, so that the INSERTs can run instead and
 * fail or succeed in their own way. It also undoes an outcome that `accepts` turns down.
 */
export async function trySend<Insert>(
  sending: Sending<Insert>,
  rewinds: boolean,
  accepts: ((stored: Stored) => boolean) | undefined,
): Promise<Stored | undefined> {
  const { connection, order, after } = sending;
  const rewind = rewinds
    ? await rewindings(
        connection,
        order.flatMap(({ batch }) => batch.sequences),
      )
    : [];
  const hopeful = order.filter((member) => member.batch.conflict && goesByCopy(member));
  const mayBeTurnedDown = accepts !== undefined && order.some(({ batch }) => batch.conflict);
  const release = `RELEASE ${SAVEPOINT}`;
  try {
    const stored = await send({ ...sending, after: mayBeTurnedDown ? after : [...after, release] }, [SAVEPOINT]);
    if (!mayBeTurnedDown) return stored;
    if (accepts(stored)) return await connection.run(release).then(() => stored);
  } catch (error) {
    if (!isRecoverable(error)) throw error;
  }
  await connection.run([UNDO, ...rewind].join('; '));
  for (const { template } of hopeful) template.hasConflicts = true;
  return hopeful.length > 0 ? trySend(sending, rewinds, accepts) : undefined;
}

export function goesByCopy<Insert>({ template, batch: { expressions, conflict } }: Member<Insert>): boolean {
  const isIdle = !conflict || (!template.hasConflicts && template.idleClause?.equals(conflict.text) === true);
  return isIdle && expressions.size === 0;
}

/** Runs `before`, the batches and `after`, with no round trip of their own for the first and the last. */
export async function send<Insert>(
  { connection, group, order, after }: Sending<Insert>,
  before: readonly string[],
  copyOptions = '',
): Promise<Stored> {
  const { statementRows } = group;
  const needsClock = order.some(({ batch }) => batch.needsClock);
  const clock = needsClock ? await StatementClock.read(connection, statementRows) : undefined;
  let [rows, lastRows] = [0, statementRows.at(-1) ?? 0];
  for (const member of order) {
    const { batch, template } = member;
    const first = member === order[0] ? before : [];
    const last = member === order.at(-1) ? [...(clock ? [clock.catchUp] : []), ...after] : [];
    const stamped = (fields: number): Iterable<Buffer> | undefined =>
      batch.needsClock ? clock?.stamp(batch.data, fields, group.rowsFor(batch)) : undefined;
    if (goesByCopy(member)) {
      const sql = [...first, `COPY ${batch.target} FROM STDIN ${copyOptions}`, ...last].join('; ');
      await connection.copyIn(sql, stamped(batch.clockColumns.length) ?? pieces(batch.data));
      rows += batch.rows;
      continue;
    }
    const isLastApart = batch === group.lastBatch && batch.conflict?.doesUpdate === false;
    const sizes = isLastApart ? [batch.rows - lastRows, lastRows] : [batch.rows];
    const counts = await select(connection, batch, stamped(1), sizes, [first, last]);
    const count = counts.reduce((sum, each) => sum + each);
    if (isLastApart) lastRows = counts[1] ?? 0;
    rows += count;
    template.idleClause = batch.conflict?.text;
    template.hasConflicts ||= count < batch.rows;
  }
  const each = rows === group.rows ? statementRows : rows === 0 ? statementRows.map(() => 0) : undefined;
  return { rows, lastRows, statementRows: each };
}

/** Sends the batch as one INSERT for each of `sizes`, and gives how many rows each has stored. */
async function select(
  connection: Connection,
  batch: CopyBatch,
  stamped: Iterable<Buffer> | undefined,
  sizes: number[],
  [before, after]: [readonly string[], readonly string[]],
): Promise<number[]> {
  const rows = new SelectBatch(batch, stamped ? Buffer.concat([...stamped]) : batch.data);
  // With a text of its own, each is the unnamed statement, of which a failure leaves nothing in the session.
  const inserts = sizes.map((size) => rows.take(size)).map((step) => ({ ...step, sql: step.sql.subarray() }));
  const steps = (texts: readonly string[]): Buffer[] => texts.map((text) => Buffer.from(text));
  const { tags, error } = await connection.pipeline([...steps(before), ...inserts, ...steps(after)]);
  if (error) throw error;
  return sizes.map((_, index) => Number(tags[before.length + index]?.split(' ').at(-1)));
}

/** The statements that put sequences back to where they are now. */
async function rewindings(connection: Connection, sequences: string[]): Promise<string[]> {
  const rewind: string[] = [];
  for (const sequence of sequences) {
    const [state] = await connection.rows<{ last_value: string; is_called: boolean }>(
      `SELECT last_value, is_called FROM ${sequence}`,
    );
    if (!state) continue;
    const position = `${quoteLiteral(state.last_value)}, ${String(state.is_called)}`;
    // A read-only transaction refuses setval, and has drawn nothing.
    rewind.push(`SELECT pg_catalog.setval(${quoteLiteral(sequence)}, ${position}) FROM ${sequence}
                 WHERE (last_value, is_called) <> (${position})`);
  }
  return rewind;
}

/** The server reads a whole message before it starts on its rows. */
export function* pieces(data: Buffer): Generator<Buffer> {
  for (let start = 0; start < data.length; start += PIECE_SIZE) yield data.subarray(start, start + PIECE_SIZE);
}
