import { isSqlError, type PgkitError } from '../../errors.js';
import { describe } from '../../sql/description/describe.js';
import { isInsert, mayHaveReturning } from '../../sql/prefilters.js';
import type { SqlText } from '../../sql/statement.js';
import { SqlState } from '../../sqlstate.js';
import { Templater } from '../../templater/templater.js';
import { Backend, decodeErrorFields, encode } from '../../wire/messages.js';
import type { BorrowedSession } from './borrowed-session.js';
import { QueuedStatements } from './queued-statements.js';
import { offsetIn, type SplitQuery } from './statements.js';

/** Fewer are not worth the extra round trips. */
const MIN_INSERTS = 50;
/** The templater keeps room for all the text that it is shown. */
const WINDOW_BYTES = 256 * 1024;
/**
 * Statements that give no rows, so that their replies can be held back, and that are the same in and out of a block.
 */
const HARMLESS_VERBS = [
  'create',
  'alter',
  'drop',
  'truncate',
  'delete',
  'update',
  'comment',
  'grant',
  'revoke',
  'set',
  'analyze',
];

/** PostgreSQL sends these after the last statement's tag, in this order. */
const SENT_LAST: number[] = [Backend.NotificationResponse, Backend.ParameterStatus];

class StatementFailed extends Error {}

/** Whether a query string is a seed script that can be run in steps with the same outcome. */
export function isBulk({ text, statements }: SplitQuery, inTransaction: boolean): boolean {
  let inserts = 0;
  const isSimple = statements.every((statement, index) => {
    if (isInsert(statement)) {
      inserts++;
      return true;
    }
    const description = describe(statement);
    const { execution, names } = description.traits;
    // PostgreSQL lexes the whole string before any of it runs.
    if (execution.mayChangeLexing) return false;
    if (description.kind === 'query') return ['setval', 'set_config'].includes(names.leadingCall?.name ?? '');
    if (description.kind !== 'transaction') return HARMLESS_VERBS.includes(description.verb);
    const { control } = description;
    return control.action === 'begin'
      ? index === 0 && !inTransaction
      : control.action === 'commit' && !control.chain && index === statements.length - 1;
  });
  if (!isSimple || inserts < MIN_INSERTS) return false;
  const returnsRows = (sql: SqlText): boolean =>
    mayHaveReturning(sql) && describe(sql).traits.execution.returnsChangedRows;
  return !mayHaveReturning({ bytes: text, standardStrings: true }) || !statements.some(returnsRows);
}

function transactionAction(statement: SqlText | undefined): string | undefined {
  const description = statement && describe(statement);
  return description?.kind === 'transaction' ? description.control.action : undefined;
}

function setsSequence(statement: SqlText): boolean {
  const description = isInsert(statement) ? undefined : describe(statement);
  return description?.kind === 'query' && description.traits.sequencesSet !== undefined;
}

/**
 * Runs a query string whose runs of INSERTs go through the templater.
 * Replies are held until the end, and then look like the string's own.
 */
export class BulkQuery {
  private replies: Buffer[] = [];
  private templatedRows = 0;

  constructor(
    private readonly session: BorrowedSession,
    private readonly query: SplitQuery,
  ) {}

  async run(inTransaction: boolean): Promise<Buffer[]> {
    const { exchange } = this.session;
    const { statements } = this.query;
    const [first, last] = [statements[0], statements.at(-1)].map(transactionAction);
    // PostgreSQL runs a string without BEGIN as one implicit transaction.
    const isImplicit = !inTransaction && first !== 'begin';
    if (isImplicit) this.keepAsides(await exchange('BEGIN'));
    try {
      await this.runStatements(isImplicit && last === 'commit' ? statements.slice(0, -1) : statements);
      if (isImplicit) await this.commit(last === 'commit');
      this.session.templated(this.templatedRows);
    } catch (error) {
      if (isSqlError(error)) this.replies.push(errorResponse(error));
      else if (!(error instanceof StatementFailed)) throw error;
      const failure = this.replies.findLast(([type]) => type === Backend.ErrorResponse) as Buffer;
      // A syntax error anywhere means that nothing ran, not even a BEGIN.
      const isSyntaxError = decodeErrorFields(failure).get('R')?.endsWith('yyerror');
      if (isSyntaxError) this.replies = [failure];
      if (isImplicit || (isSyntaxError && !inTransaction))
        this.keepAsides((await exchange('ROLLBACK')).filter(([type]) => type !== Backend.NoticeResponse));
    }
    const rank = (reply: Buffer): number => SENT_LAST.indexOf(reply[0] as number);
    return this.replies.sort((left, right) => rank(left) - rank(right));
  }

  private async runStatements(statements: SqlText[]): Promise<void> {
    const { connection, compat } = this.session;
    const queued = new QueuedStatements(this.session, this.query.text, (replies) => this.take(replies));
    const templater = new Templater<SqlText>({
      connection,
      // Other sessions may have drawn from them since.
      rewindsSequences: false,
      countsEachStatement: true,
      runAsWritten: (insert) => Promise.resolve(queued.push(insert)),
      prepareCopy: async (insert) => {
        await queued.send();
        await queued.stopIfCancelled();
        return compat.caresAbout(insert) && (await compat.plan(insert)) ? undefined : [];
      },
      copied: ({ rows, statementRows = [] }) => {
        this.templatedRows += rows;
        // The last tag stands alone, since a commit may have to hold it back.
        if (statementRows.length > 1) this.replies.push(insertTags(statementRows.slice(0, -1)));
        this.replies.push(insertTags(statementRows.slice(-1)));
      },
    });
    // No rollback undoes a setval, so it goes together with all that follows, which a syntax error then stops whole.
    const firstSetval = statements.findIndex(setsSequence);
    const templated = firstSetval < 0 ? statements.length : firstSetval;
    for (let index = 0; index < templated;) {
      const statement = statements[index] as SqlText;
      const taken = this.takeQuickly(templater, statements, index, templated);
      index += taken || 1;
      if (!taken && !templater.continueRun(statement) && !(await templater.startRun(statement))) queued.push(statement);
      if (templater.isFull) await templater.flush();
    }
    await templater.endRun();
    await queued.send(statements.slice(templated));
  }

  /** Lets the templater take statements from `first` on straight from the text, and gives how many it took. */
  private takeQuickly(templater: Templater<SqlText>, statements: SqlText[], first: number, limit: number): number {
    const { text } = this.query;
    const offsetOf = (index: number): number => (statements[index] ? offsetIn(text, statements[index]) : text.length);
    const { standardStrings } = statements[first] as SqlText;
    const start = offsetOf(first);
    const window = text.subarray(start, Math.min(offsetOf(limit), start + WINDOW_BYTES));
    const length = templater.consume(window, 0, standardStrings);
    if (length === 0) return 0;
    // The first statement that it has not taken.
    let [end, beyond] = [first, limit];
    while (end < beyond) {
      const middle = (end + beyond) >> 1;
      if (offsetOf(middle) < start + length) end = middle + 1;
      else beyond = middle;
    }
    templater.remember({ bytes: window.subarray(0, length), standardStrings }, () => statements.slice(first, end));
    return end - first;
  }

  private async commit(isWritten: boolean): Promise<void> {
    // An implicit commit comes before the last statement's tag, which is not sent if the commit fails.
    const lastTag = isWritten
      ? []
      : this.replies.splice(
          this.replies.findLastIndex(([type]) => type === Backend.CommandComplete),
          1,
        );
    const replies = await this.session.exchange('COMMIT');
    this.take(replies.filter(([type]) => type !== Backend.CommandComplete));
    // The client's own has no block to end, and gets PostgreSQL's warning of that.
    if (isWritten) this.take(await this.session.exchange('COMMIT'));
    this.replies.push(...lastTag);
  }

  private take(replies: Buffer[]): void {
    for (const reply of replies) this.replies.push(reply);
    if (replies.some(([type]) => type === Backend.ErrorResponse)) throw new StatementFailed();
  }

  /** Of the replies to pgkit's own statement, notifications and changed parameters are the client's. */
  private keepAsides(replies: Buffer[]): void {
    this.replies.push(...replies.filter(([type]) => type !== Backend.CommandComplete));
  }
}

function insertTags(counts: number[]): Buffer {
  const tag = (count = 0): Buffer => encode(Backend.CommandComplete, `INSERT 0 ${count}`);
  const first = tag(counts[0]);
  return counts.every((count) => count === counts[0])
    ? Buffer.alloc(first.length * counts.length, first)
    : Buffer.concat(counts.map((count) => tag(count)));
}

function errorResponse({ message, server }: PgkitError): Buffer {
  return encode(
    Backend.ErrorResponse,
    'SERROR',
    'VERROR',
    `C${server?.code ?? SqlState.internalError}`,
    `M${message}`,
    '',
  );
}
