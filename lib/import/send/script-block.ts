import type { Connection } from '../../engine/connection.js';
import { PgkitError } from '../../errors.js';
import { describe } from '../../sql/description/describe.js';
import { locate } from '../../sql/locate.js';
import { quoteName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import type { TransactionControl } from '../../sql/transaction-control.js';
import { SqlState } from '../../sqlstate.js';
import type { ImportContext } from '../import-context.js';
import type { DatabaseUndo } from '../undo/database-undo.js';

const CREATIONS_KEPT = 1000;

interface Savepoint {
  name: string;
  isReadOnly: boolean;
  uncount: () => void;
  /** A commit that the import could not avoid has ended it. */
  isGone?: boolean;
}

interface OpenBlock {
  begin: Statement;
  isReadOnly: boolean;
  /** It took READ ONLY over from the block before it, by AND CHAIN. */
  inheritsReadOnly?: boolean;
  /** The error that aborted it. */
  failure?: PgkitError;
  uncount: () => void;
  savepoints: Savepoint[];
  /** Statements that create something, for telling what a rollback took with it. */
  creations: Statement[];
}

const sqlError = (code: string, message: string): PgkitError => new PgkitError('sql', message, { server: { code } });

/** Follows a script's own BEGIN ... COMMIT. Whether those reach the server as they are is for undo to say. */
export class ScriptBlock {
  private open: OpenBlock | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly undo: DatabaseUndo,
    private readonly context: ImportContext,
    private readonly onRollback: () => void,
    private readonly onEnd: () => void,
  ) {}

  get isOpen(): boolean {
    return this.open !== undefined;
  }

  /** The statement that opened it. */
  get beginning(): Statement | undefined {
    return this.open?.begin;
  }

  get isAborted(): boolean {
    return this.open?.failure !== undefined;
  }

  get isReadOnly(): boolean {
    return this.open?.isReadOnly ?? false;
  }

  /** Call with nothing queued. */
  async control(statement: Statement, control: TransactionControl): Promise<void> {
    const { open } = this;
    switch (control.action) {
      case 'malformed':
        return this.fail(statement, sqlError(SqlState.syntaxError, 'syntax error in a transaction statement'));
      case 'two-phase':
        throw new PgkitError('refused', 'two-phase commit cannot be part of an import', {
          location: locate(statement),
        });
      case 'savepoint':
      case 'release':
      case 'rollback-to':
        return this.savepoint(statement, control.action, control.name);
      // PostgreSQL only warns of the rest when they are out of place.
      case 'begin':
      case 'set-mode':
        if (!open) return control.action === 'begin' ? this.begin(statement, control.readOnly) : undefined;
        if (!control.readOnly || open.failure) return;
        open.isReadOnly = true;
        return this.connection.run('SET TRANSACTION READ ONLY');
      case 'commit':
      case 'rollback':
        if (!open) return control.chain ? this.failOutsideBlock(statement, 'AND CHAIN') : undefined;
        return this.end(statement, open, control.action, control.chain);
    }
  }

  async begin(statement: Statement, isReadOnly: boolean): Promise<void> {
    this.open = { begin: statement, isReadOnly, uncount: this.context.tally.mark(), savepoints: [], creations: [] };
    await this.undo.beginBlock(statement, isReadOnly);
  }

  /** Reports a statement's failure, which aborts the block that it is in. */
  fail(statement: Statement, error: PgkitError): void {
    error.location ??= locate(statement);
    this.context.fail(error, statement);
    if (this.open) this.open.failure ??= error;
  }

  /** If the block is aborted, reports the statement as left out. */
  leavesOut(statement: Statement): boolean {
    const cause = this.open?.failure;
    if (!cause) return false;
    const error = sqlError(SqlState.inFailedSqlTransaction, 'not run, because its transaction has failed');
    error.location = locate(statement);
    this.context.fail(error, statement, cause);
    return true;
  }

  /** Takes note of a statement that is about to run. */
  observe(statement: Statement): void {
    const { open } = this;
    if (!open || !this.context.continuesOnError || open.creations.length >= CREATIONS_KEPT) return;
    if (describe(statement).kind === 'create')
      open.creations.push({ ...statement, bytes: Buffer.from(statement.bytes.subarray(0, 256)) });
  }

  /** A commit that the import could not avoid has ended them. */
  forgetSavepoints(): void {
    for (const savepoint of this.open?.savepoints ?? []) savepoint.isGone = true;
  }

  private failOutsideBlock(statement: Statement, what: string): void {
    this.fail(statement, sqlError(SqlState.noActiveSqlTransaction, `${what} can only be used in transaction blocks`));
  }

  private async savepoint(
    statement: Statement,
    action: 'savepoint' | 'release' | 'rollback-to',
    name: string,
  ): Promise<void> {
    const { open } = this;
    if (!open) return this.failOutsideBlock(statement, 'savepoints');
    if (action !== 'rollback-to' && this.leavesOut(statement)) return;
    const sql = `SAVEPOINT ${quoteName(name)}`;
    if (action === 'savepoint') {
      open.savepoints.push({ name, isReadOnly: open.isReadOnly, uncount: this.context.tally.mark() });
      return this.connection.run(sql);
    }
    // Checked here, so that a script cannot reach the savepoints that pgkit sets for itself.
    const index = open.savepoints.findLastIndex((entry) => entry.name === name);
    const savepoint = open.savepoints[index];
    if (!savepoint)
      return this.fail(
        statement,
        sqlError(SqlState.invalidSavepointSpecification, `savepoint "${name}" does not exist`),
      );
    if (!savepoint.isGone) await this.connection.run(`${action === 'release' ? 'RELEASE' : 'ROLLBACK TO'} ${sql}`);
    else if (action === 'rollback-to') {
      const message = `cannot roll back to savepoint "${name}": a part of its transaction had to be committed`;
      throw new PgkitError('refused', message, { location: locate(statement) });
    }
    open.savepoints.length = action === 'release' ? index : index + 1;
    open.isReadOnly = savepoint.isReadOnly;
    if (action === 'release') return;
    savepoint.uncount();
    open.failure = undefined;
    await this.undo.rolledBackTo(statement);
    this.onRollback();
  }

  private async end(
    statement: Statement,
    open: OpenBlock,
    action: 'commit' | 'rollback',
    chain: boolean,
  ): Promise<void> {
    const { failure, savepoints } = open;
    // The next block takes the mode that is left once savepoints are rolled back, or an error has undone BEGIN's own.
    const left = savepoints[0]?.isReadOnly ?? (failure ? open.inheritsReadOnly === true : open.isReadOnly);
    const isReadOnly = action === 'commit' && !failure ? open.isReadOnly : left;
    await (action === 'commit' ? this.commit(statement, open) : this.rollBack(open));
    this.onEnd();
    // A COMMIT that fails itself begins no other.
    if (!chain || open.failure !== failure) return;
    await this.begin(statement, isReadOnly);
    if (this.open) this.open.inheritsReadOnly = isReadOnly;
  }

  private async commit(statement: Statement, open: OpenBlock): Promise<void> {
    const error = open.failure ? undefined : await this.undo.commitBlock();
    if (error) this.fail(statement, error);
    if (!open.failure) {
      this.open = undefined;
      return;
    }
    const { file, line } = open.begin;
    const message = `the transaction that began at ${file}:${line} was rolled back, with all that it had done`;
    const loss = sqlError(SqlState.inFailedSqlTransaction, message);
    loss.location = locate(statement);
    this.context.fail(loss, undefined, open.failure);
    await this.rollBack(open);
  }

  private async rollBack(open: OpenBlock): Promise<void> {
    await this.undo.rollBackBlock(open.failure);
    if (open.failure) for (const creation of open.creations) this.context.failures.noteLoss(creation, open.failure);
    open.uncount();
    this.open = undefined;
    this.onRollback();
  }
}
