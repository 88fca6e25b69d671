import type { Connection } from '../engine/connection.js';
import { quoteLiteral } from '../sql/quote.js';
import type { BoundStatement } from '../wire/pipeline-messages.js';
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
  /** From `bindAhead`. */
  bound: ReadonlyMap<CopyBatch, BoundStatement[]>;
}

/** Makes the statements of batches that cannot go by COPY, which can be done while the server is still busy. */
export function bindAhead<Insert>(group: BatchGroup<Insert>, order: Member<Insert>[]): Sending<Insert>['bound'] {
  const known = order.filter((member) => !goesByCopy(member) && !member.batch.needsClock);
  return new Map(known.map(({ batch }) => [batch, bind(group, batch, batch.data)]));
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
  { connection, group, order, after, bound }: Sending<Insert>,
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
    const withTimes = stamped(1);
    const inserts = bound.get(batch) ?? bind(group, batch, withTimes ? Buffer.concat([...withTimes]) : batch.data);
    const counts = await select(connection, inserts, first, last);
    const count = counts.reduce((sum, each) => sum + each);
    lastRows = counts[1] ?? lastRows;
    rows += count;
    template.idleClause = batch.conflict?.text;
    template.hasConflicts ||= count < batch.rows;
  }
  const each = rows === group.rows ? statementRows : rows === 0 ? statementRows.map(() => 0) : undefined;
  return { rows, lastRows, statementRows: each };
}

/** One INSERT for the batch. If conflicts may keep rows out, the group's last statement has a second, for its count. */
function bind<Insert>(group: BatchGroup<Insert>, batch: CopyBatch, data: Buffer): BoundStatement[] {
  const lastRows = group.statementRows.at(-1) ?? 0;
  const isLastApart = batch === group.lastBatch && batch.conflict?.doesUpdate === false;
  const rows = new SelectBatch(batch, data);
  return (isLastApart ? [batch.rows - lastRows, lastRows] : [batch.rows]).map((size) => rows.take(size));
}

/** Gives how many rows each of the statements has stored. */
async function select(
  connection: Connection,
  statements: BoundStatement[],
  before: readonly string[],
  after: readonly string[],
): Promise<number[]> {
  // With a text of its own, each is the unnamed statement, of which a failure leaves nothing in the session.
  const inserts = statements.map((step) => ({ ...step, sql: step.sql.subarray() }));
  const steps = (texts: readonly string[]): Buffer[] => texts.map((text) => Buffer.from(text));
  const { tags, error } = await connection.pipeline([...steps(before), ...inserts, ...steps(after)]);
  if (error) throw error;
  return inserts.map((_, index) => Number(tags[before.length + index]?.split(' ').at(-1)));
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
