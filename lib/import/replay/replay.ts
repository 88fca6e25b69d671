import type { Connection, Notice } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import { PgkitError } from '../../errors.js';
import { PAST_SETTING } from '../../history/past-settings.js';
import { embedsCopyProgram, isFromStdin, readCopyStatement, type CopyStatement } from '../../sql/copy-statement.js';
import { firstWord, mentions } from '../../sql/glance.js';
import { readInsertHead } from '../../sql/insert-head.js';
import { locate } from '../../sql/locate.js';
import { readLocalSettingsInBody, readSettingChanges, type SettingChange } from '../../sql/setting-change.js';
import type { Statement } from '../../sql/statement.js';
import { readTransactionControl } from '../../sql/transaction-control.js';
import { Templater } from '../../templater/templater.js';
import type { ImportContext } from '../import-context.js';
import { ParallelWork, type ParallelHost } from '../parallel/parallel-work.js';
import type { ScriptReader } from '../script/script-reader.js';
import type { CopyData } from './copy-block.js';
import { CopyBlock } from './copy-block.js';
import { freezable } from './freezing.js';
import { LaggingSequences } from './lagging-sequences.js';
import { LockBudget } from './lock-budget.js';
import { runCopyBlock } from './run-copy-block.js';
import { Session } from './session.js';

const TRANSACTION_VERBS = [
  'begin',
  'start',
  'commit',
  'end',
  'rollback',
  'abort',
  'savepoint',
  'release',
  'prepare',
  'set',
];
/** Settings that change how the text after them is read. */
const LEXICAL_SETTINGS = ['standard_conforming_strings', 'client_encoding', 'all'];
/** What a data-only dump has between its rows. */
const AMONG_ROWS =
  /^(?:commit|end|rollback|savepoint|release|set\s+(?!(?:(?:local|session)\s+)?(?:role|constraints|session\s+authorization(?!\s+default)))\w|select\s+(?:pg_catalog\.)?(?:setval|set_config|lo_|lowrite)|alter table .* (?:en|dis)able trigger all)/i;

/** Where a statement comes from. */
export interface Origin {
  reader: ScriptReader;
  /** The rows for a COPY FROM STDIN. */
  data: CopyData;
  autocommit: boolean;
  isDump: boolean;
}

/** Takes a script's statements in order and sends each on its way: to the templater, a COPY stream or the queue. */
export class Replay {
  readonly session: Session;
  readonly templater: Templater<Statement>;
  readonly parallel: ParallelWork;
  readonly sequences = new LaggingSequences();
  private readonly locks: LockBudget;
  private emptiedSearchPath = false;
  /** Then it is not data alone, and its keys act as they would under psql. */
  private fileDefinesKeys = false;
  /** Settings that a DO block or function of the script sets for its transaction, which under psql ends with the calling statement. */
  private readonly setLocallyByCode = new Set<string>();

  constructor(
    private readonly connection: Connection,
    engine: Engine,
    private readonly context: ImportContext,
    host: ParallelHost,
  ) {
    const session = (this.session = new Session(connection, engine, context));
    const { tally } = context;
    this.templater = new Templater({
      connection,
      runAsWritten: (insert) => session.run(insert),
      prepareCopy: (insert) => session.prepareCopy(insert),
      rewindsSequences: true,
      commitsEachStatement: () => !session.script.block,
      freezing: {
        async truncation(table) {
          if (context.continuesOnError || session.hasNewEnumValues) return undefined;
          const found = await freezable(connection, session.outer, table);
          return found?.rowsStandAlone ? found.truncation : undefined;
        },
        async lost(insert) {
          await session.drain();
          throw new PgkitError('refused', 'these INSERTs cannot be sent as COPY', {
            location: locate(insert),
            hint: 'pass --no-templater',
          });
        },
      },
      copied({ rows }) {
        tally.rows += rows;
        tally.templatedRows += rows;
      },
    });
    this.parallel = new ParallelWork(session, host);
    this.locks = new LockBudget(session, host, () => this.drainOwn());
    connection.onNotice = (notice) => this.relay(notice);
  }

  get standardStrings(): boolean {
    return this.connection.standardStrings;
  }

  beginDump(): void {
    this.session.adapter.compat.memory.isClearing = true;
  }

  /** Runs all that has been gathered. */
  async drain(): Promise<void> {
    await this.drainOwn();
    await this.parallel.finish();
  }

  /** The same, while other sessions go on. */
  private async drainOwn(): Promise<void> {
    await this.templater.endRun();
    await this.session.drain();
  }

  /** At the end of a file: undoes the settings of a dump, whose empty search_path the next file does not expect. */
  async endFile(isDump: boolean): Promise<boolean> {
    const resets = (isDump || this.emptiedSearchPath) && !this.session.script.block;
    if (resets) await this.session.resetSettings();
    this.emptiedSearchPath = this.fileDefinesKeys = false;
    return resets;
  }

  /** Tools run a migration in a transaction of theirs, so one that commits may end with a BEGIN for them to close. */
  async endMigration(): Promise<void> {
    const { script, outer } = this.session;
    if (script.block) await script.control(script.block.begin, { action: 'commit', chain: false });
    await outer.endScript();
    await this.session.resetSettings();
  }

  async statement(statement: Statement, origin: Origin): Promise<void> {
    const { reader, autocommit, isDump } = origin;
    const { session, context } = this;
    const verb = firstWord(statement);
    if (verb !== 'insert') await this.templater.endRun();
    const { data, handOver } = await this.parallel.route(statement, origin.data, autocommit);
    if (!session.script.block) session.keys.settle();
    if (autocommit && !session.script.block) await this.locks.spend(statement);
    if (verb === 'insert' || verb === 'copy') await this.suspendKeys(statement, verb, isDump);
    else await this.restoreKeys(statement, verb);
    if (verb !== 'insert' && verb !== 'create') this.sequences.observe(statement);
    if (await handOver?.()) return;
    const control = TRANSACTION_VERBS.includes(verb) ? readTransactionControl(statement) : undefined;
    if (!autocommit && !session.script.block && control?.action !== 'begin') {
      await this.drain();
      await session.script.begin(statement, false);
    }
    if (control) {
      await session.drain();
      return session.script.control(statement, control);
    }
    if (verb === 'insert') {
      context.tally.table = readInsertHead(statement)?.table.join('.') ?? context.tally.table;
      if (context.options.templater !== false && (await this.templater.startRun(statement))) return;
    }
    const copy = verb === 'copy' ? readCopyStatement(statement) : undefined;
    if (copy?.endpoint === 'program' || (verb === 'do' && embedsCopyProgram(statement))) {
      return session.refuse(
        statement,
        'pgkit does not run shell commands from a script, which COPY ... PROGRAM would do',
      );
    }
    if (copy && isFromStdin(copy)) return this.copyBlock(statement, copy, data);
    if (verb === 'do' || verb === 'create')
      for (const name of readLocalSettingsInBody(statement)) this.setLocallyByCode.add(name);
    const runsCode =
      this.setLocallyByCode.size > 0 &&
      ['do', 'call', 'select'].includes(verb) &&
      !mentions(statement, /^select pg_catalog\.|\bcommit\s*;/i);
    if (
      runsCode ||
      verb === 'set' ||
      verb === 'reset' ||
      verb === 'discard' ||
      (verb === 'select' && mentions(statement, /set_config/i))
    ) {
      return this.changeSettings(statement, reader, runsCode);
    }
    return session.run(statement);
  }

  /** Before a statement that is not data. */
  private async restoreKeys(statement: Statement, verb: string): Promise<void> {
    const { keys, script, constraints } = this.session;
    if (!this.fileDefinesKeys && /^(?:create|alter|do)$/.test(verb) && mentions(statement, /\breferences\b/i))
      keys.mayExist = this.fileDefinesKeys = true;
    if (!keys.any) return;
    // A table cannot be altered while checks on it are deferred, as they may be in a block.
    const mayWait =
      verb === 'begin' || verb === 'start'
        ? !constraints.mayExist
        : AMONG_ROWS.test(statement.bytes.toString('latin1', 0, 200));
    if (mayWait) return;
    await this.drain();
    if (!script.block?.failure && !script.block?.readOnly) await keys.restore(script.block !== undefined);
    constraints.mayChange();
  }

  private async suspendKeys(statement: Statement, verb: string, isDump: boolean): Promise<void> {
    const { session, context } = this;
    const { keys, script, constraints } = session;
    // A new enum value may force a commit, which must not find a key missing.
    if (
      !keys.mayExist ||
      this.fileDefinesKeys ||
      context.isMigration ||
      !session.adapter.compat.isActive ||
      session.hasNewEnumValues ||
      (script.block && constraints.mayExist)
    )
      return;
    const table = verb === 'copy' ? readCopyStatement(statement)?.table : readInsertHead(statement)?.table;
    if (!table?.length || !keys.isNew(table)) return;
    await this.drainOwn();
    if (!script.block?.failure) await keys.suspendFor(table, statement, isDump);
    constraints.mayChange();
  }

  private async copyBlock(statement: Statement, copy: CopyStatement, data: CopyData): Promise<void> {
    const { tally } = this.context;
    await this.session.drain();
    tally.table = copy.table.join('.');
    const block = new CopyBlock(data, tally.countInFlight);
    await runCopyBlock(this.session, statement, copy, block);
    tally.rowsInFlight -= block.linesSent;
  }

  private async changeSettings(statement: Statement, reader: ScriptReader, runsCode: boolean): Promise<void> {
    const { session, connection } = this;
    const { script } = session;
    const own = readSettingChanges(statement);
    if (own.some(({ name }) => PAST_SETTING.test(name)))
      return session.refuse(statement, 'an import cannot read the past; use pgkit query, or a client of pgkit serve');
    // These are about the transaction, which here is the whole import.
    if (
      own.some(
        ({ name, value }) =>
          /^transaction_(?:isolation|deferrable)$/.test(name) || (name === 'transaction_timeout' && value !== '0'),
      )
    )
      return;
    const changes = [
      ...(runsCode ? Array.from(this.setLocallyByCode, (name): SettingChange => ({ name, local: true })) : []),
      ...own,
    ];
    if (changes.some(({ name, value }) => name === 'search_path' && value === '')) this.emptiedSearchPath = true;
    const isLocal = changes.some(({ local }) => local);
    if (isLocal) await session.drain();
    // Outside a block, a local setting ends with its own statement.
    const ownBlock = isLocal && !script.block;
    if (ownBlock) await script.begin(statement, false);
    await script.rememberSettings(changes);
    const failuresBefore = this.context.failures.count;
    await session.run(statement);
    if (ownBlock || firstWord(statement) === 'discard' || changes.some(({ name }) => LEXICAL_SETTINGS.includes(name)))
      await session.drain();
    if (ownBlock)
      await script.control(statement, { action: script.block?.failure ? 'rollback' : 'commit', chain: false });

    // The server has checked and spelt the name. The reader does the converting, so the session stays in UTF-8.
    const encoding = connection.parameters.get('client_encoding') ?? 'UTF8';
    if (encoding !== 'UTF8') await connection.run("SET client_encoding = 'UTF8'");
    const declares = changes.some(({ name }) => name === 'client_encoding');
    if (declares && (encoding !== 'UTF8' || this.context.failures.count === failuresBefore))
      await reader.declareEncoding(encoding);
  }

  /** Passes on warnings and what the script raises itself; "does not exist, skipping" and its like are noise. */
  private relay(notice: Notice): void {
    const statement = this.session.statementOf(notice);
    if (this.session.adapter.takesNotice(notice, statement)) return;
    const raised = notice.routine === 'exec_stmt_raise';
    if (!raised && notice.severity !== 'WARNING') return;

    this.context.warn({
      message: notice.message,
      detail: notice.detail,
      location: statement && { file: statement.file, line: statement.line },
    });
  }
}
