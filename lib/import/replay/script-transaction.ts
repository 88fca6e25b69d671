import type { Connection } from '../../engine/connection.js';
import { PgkitError } from '../../errors.js';
import { firstWord, mentions } from '../../sql/glance.js';
import { locate } from '../../sql/locate.js';
import { quoteLiteral, quoteName } from '../../sql/quote.js';
import type { SettingChange } from '../../sql/setting-change.js';
import type { Statement } from '../../sql/statement.js';
import { TokenCursor } from '../../sql/token-cursor.js';
import type { TransactionControl } from '../../sql/transaction-control.js';
import type { ImportContext } from '../import-context.js';
import { CHECK_CONSTRAINTS } from './deferred-constraints.js';

const SAVEPOINT = 'SAVEPOINT pgkit_block';
const CREATIONS_KEPT = 1000;

interface Block {
  begin: Statement;
  readOnly: boolean;
  /** The error that aborted it. */
  failure?: PgkitError;
  /** The script has chosen its own constraint modes. */
  setsConstraints: boolean;
  /** Checks may have been deferred in it. */
  defersChecks: boolean;
  /** A part of it had to be committed, so it can no longer be rolled back. */
  isSplit: boolean;
  uncount: () => void;
  savepoints: { name: string; uncount: () => void }[];
  /** What each setting that was changed with SET LOCAL goes back to. */
  localSettings: Map<string, string | null>;
  /** Statements that create something, for telling what a rollback took with it. */
  creations: Statement[];
  /** Those without HOLD, which end with the block. */
  cursors: string[];
}

/** A script's own BEGIN ... COMMIT, played as a savepoint, along with all that PostgreSQL does only at a real commit. */
export class ScriptTransaction {
  block: Block | undefined;
  /** For temporary tables with an ON COMMIT clause. */
  private readonly atCommit = new Map<string, 'drop' | 'empty'>();

  constructor(
    private readonly connection: Connection,
    private readonly context: ImportContext,
    private readonly onRollback: () => void,
  ) {}

  /** Call with nothing queued. */
  async control(statement: Statement, control: TransactionControl): Promise<void> {
    const { block } = this;
    if (control.action === 'malformed')
      return this.fail(
        statement,
        new PgkitError('sql', 'syntax error in a transaction statement', { server: { code: '42601' } }),
      );
    if (control.action === 'two-phase')
      throw new PgkitError('refused', 'two-phase commit cannot be part of an import', { location: locate(statement) });
    if (control.action === 'begin' && !block) return this.begin(statement, control.readOnly);
    if ('name' in control) return this.savepoint(statement, control.action, control.name);
    // PostgreSQL only warns of the rest when they are out of place.
    if (!block) return;
    if (control.action === 'set-mode' && control.readOnly && !block.failure) {
      block.readOnly = true;
      await this.connection.run('SET TRANSACTION READ ONLY');
    } else if ('chain' in control) {
      await (control.action === 'commit' ? this.commit(statement, block) : this.rollBack(block));
      if (control.chain) await this.begin(statement, block.readOnly);
    }
  }

  async begin(statement: Statement, readOnly: boolean): Promise<void> {
    const uncount = this.context.tally.mark();
    this.block = {
      begin: statement,
      readOnly,
      setsConstraints: false,
      defersChecks: false,
      isSplit: false,
      uncount,
      savepoints: [],
      localSettings: new Map(),
      creations: [],
      cursors: [],
    };
    await this.connection.run(readOnly ? `${SAVEPOINT}; SET TRANSACTION READ ONLY` : SAVEPOINT);
  }

  /** Goes on with an open block after a commit that the import could not avoid. */
  async resume(): Promise<void> {
    if (!this.block) return;
    Object.assign(this.block, { isSplit: true, savepoints: [] });
    await this.connection.run(SAVEPOINT);
  }

  /** Reports a statement's failure, which aborts the block that it is in. */
  fail(statement: Statement, error: PgkitError): void {
    error.location ??= locate(statement);
    this.context.fail(error, statement);
    if (this.block) this.block.failure ??= error;
  }

  /** If the block is aborted, reports the statement as left out. */
  leavesOut(statement: Statement): boolean {
    const cause = this.block?.failure;
    if (!cause) return false;
    const error = new PgkitError('sql', 'not run, because its transaction has failed', {
      location: locate(statement),
      server: { code: '25P02' },
    });
    this.context.fail(error, statement, cause);
    return true;
  }

  /** Call before the changes are made, with nothing queued if any is local. */
  async rememberSettings(changes: SettingChange[]): Promise<void> {
    const { block } = this;
    if (!block || block.failure) return;
    for (const { name, local } of changes) {
      if (!local) {
        if (name === 'all') block.localSettings.clear();
        block.localSettings.delete(name);
      } else if (!block.localSettings.has(name)) {
        const [row] = await this.connection.rows<{ value: string | null }>(
          'SELECT pg_catalog.current_setting($1, true) AS value',
          [name],
        );
        block.localSettings.set(name, row?.value ?? null);
      }
    }
  }

  /** Takes note of a statement that is about to run. */
  observe(statement: Statement): void {
    const verb = firstWord(statement);
    if (verb === 'declare' && !mentions(statement, /\bwith\s+hold\b/i))
      this.block?.cursors.push(new TokenCursor(statement).peek(1)?.text ?? '');
    if (verb === 'do' && mentions(statement, /\bon\s+commit\b/i)) {
      for (const [inner] of statement.bytes.toString().matchAll(/\bcreate\s+temp[^;]*/gi))
        this.observe({ ...statement, bytes: Buffer.from(inner) });
    }
    if (verb !== 'create') return;
    if (this.block && this.context.continuesOnError && this.block.creations.length < CREATIONS_KEPT) {
      this.block.creations.push({ ...statement, bytes: Buffer.from(statement.bytes.subarray(0, 256)) });
    }
    if (!mentions(statement, /\bcommit\b/i)) return;
    const cursor = new TokenCursor(statement);
    if (!cursor.seek('table')) return;
    cursor.accept('if', 'not', 'exists');
    const name = cursor.qualifiedName().at(-1);
    const action = cursor.seek('on', 'commit') ? cursor.acceptAny('drop', 'delete') : undefined;
    if (name !== undefined && action !== undefined) this.atCommit.set(name, action === 'drop' ? 'drop' : 'empty');
  }

  /** What a commit would now do to temporary tables. */
  takeCommitActions(): string[] {
    return [...this.atCommit].map(([name, action]) => {
      const table = `pg_temp.${quoteName(name)}`;
      if (action === 'empty')
        return `DO ${quoteLiteral(`BEGIN DELETE FROM ${table}; EXCEPTION WHEN undefined_table THEN NULL; END`)}`;
      this.atCommit.delete(name);
      return `DROP TABLE IF EXISTS ${table} CASCADE`;
    });
  }

  private async savepoint(
    statement: Statement,
    action: 'savepoint' | 'release' | 'rollback-to',
    name: string,
  ): Promise<void> {
    const { block } = this;
    if (!block)
      return this.fail(
        statement,
        new PgkitError('sql', 'savepoints can only be used in transaction blocks', { server: { code: '25P01' } }),
      );
    if (action !== 'rollback-to' && this.leavesOut(statement)) return;
    const savepoint = `SAVEPOINT ${quoteName(name)}`;
    if (action === 'savepoint') {
      block.savepoints.push({ name, uncount: this.context.tally.mark() });
      return this.connection.run(savepoint);
    }
    // Checked here, so that a script cannot reach the savepoints that pgkit sets for itself.
    const index = block.savepoints.findLastIndex((entry) => entry.name === name);
    if (index < 0)
      return this.fail(
        statement,
        new PgkitError('sql', `savepoint "${name}" does not exist`, { server: { code: '3B001' } }),
      );
    await this.connection.run(`${action === 'release' ? 'RELEASE' : 'ROLLBACK TO'} ${savepoint}`);
    block.savepoints.length = action === 'release' ? index : index + 1;
    if (action === 'release') return;
    block.savepoints[index]?.uncount();
    block.failure = undefined;
    this.onRollback();
  }

  private async commit(statement: Statement, block: Block): Promise<void> {
    if (!block.failure) {
      const settings = [...block.localSettings].map(([name, value]) => {
        const [setting, old] = [quoteLiteral(name), quoteLiteral(value ?? '')];
        return `SELECT pg_catalog.set_config(${setting}, ${old}, false) WHERE pg_catalog.current_setting(${setting}, true) <> ${old}`;
      });
      const checks = block.defersChecks ? [CHECK_CONSTRAINTS] : [];
      const error = await this.connection.attempt(
        [
          ...checks,
          ...block.cursors.map(closeIfOpen),
          ...this.takeCommitActions(),
          ...settings,
          `RELEASE ${SAVEPOINT}`,
        ].join('; '),
      );
      if (!error) {
        this.block = undefined;
        return;
      }
      this.fail(statement, error);
    }
    const { file, line } = block.begin;
    const message = `the transaction that began at ${file}:${line} was rolled back, with all that it had done`;
    this.context.fail(
      new PgkitError('sql', message, { location: locate(statement), server: { code: '25P02' } }),
      undefined,
      block.failure,
    );
    await this.rollBack(block);
  }

  private async rollBack(block: Block): Promise<void> {
    if (block.isSplit) {
      throw (
        block.failure ??
        new PgkitError('refused', 'this transaction cannot be rolled back: a part of it had to be committed', {
          location: locate(block.begin),
        })
      );
    }
    await this.connection.run(`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
    if (block.failure) for (const creation of block.creations) this.context.failures.noteLoss(creation, block.failure);
    block.uncount();
    this.block = undefined;
    this.onRollback();
  }
}

function closeIfOpen(cursor: string): string {
  return `DO ${quoteLiteral(`BEGIN EXECUTE ${quoteLiteral(`CLOSE ${quoteName(cursor)}`)}; EXCEPTION WHEN invalid_cursor_name THEN NULL; END`)}`;
}
