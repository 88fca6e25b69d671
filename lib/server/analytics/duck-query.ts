import type { DuckDBPreparedStatement } from '@duckdb/node-api';
import { messageOf, PgkitError } from '../../errors.js';
import { refusal } from '../../history/past-settings.js';
import { describe } from '../../sql/description/describe.js';
import type { SqlText } from '../../sql/statement.js';
import { SqlState } from '../../sqlstate.js';
import { Answered } from '../intercept/side-channel.js';
import { prepareWithParameters, type ParameterSource } from './parameters.js';
import { resultQuery } from './result-query.js';
import { type Sandbox } from './sandbox.js';
import { loadTable, type TableHost } from './tables.js';

const INTERRUPT_EVERY_MS = 20;
const OWN_SCHEMAS = ['pg_catalog', 'information_schema'];
/** What DuckDB says before and after the name. The second is for a WITH query that is named as its table is. */
const MISSING_TABLE = [
  ['Catalog Error: Table with name ', ' does not exist'],
  ['Binder Error: Circular reference to CTE "', '"'],
] as const;
/** By the words that DuckDB's message begins with. After any other, it counts as having rejected the query. */
const FAILURES: Partial<Record<string, string>> = {
  Permission: SqlState.insufficientPrivilege,
  Conversion: SqlState.invalidParameterValue,
  'Invalid Input': SqlState.invalidParameterValue,
  'Out of Range': SqlState.invalidParameterValue,
  'Out of Memory': SqlState.outOfMemory,
  IO: SqlState.ioError,
};

export interface QueryHost extends TableHost {
  /** One that is only being prepared needs no more than its columns. */
  isRun: boolean;
  parameters: ParameterSource | undefined;
  /** Rejects if the client cancels. */
  cancelled: Promise<never>;
}

/** One query in its sandbox. Each table is fetched when DuckDB says that it is missing. */
export class DuckQuery {
  private readonly loaded = new Set<string>();
  private stopped: PgkitError | undefined;

  constructor(
    private readonly sql: SqlText,
    private readonly sandbox: Sandbox,
    private readonly host: QueryHost,
    private readonly rejection: (reason: string) => PgkitError,
  ) {}

  async run(timeoutMs: number): Promise<Buffer | undefined> {
    const { sandbox, host } = this;
    const stop = (reason: string): void =>
      void (this.stopped ??= refusal(SqlState.queryCanceled, `canceling statement due to ${reason}`));
    host.cancelled.catch(() => stop('user request'));
    const timeout = timeoutMs > 0 ? setTimeout(stop, timeoutMs, 'statement timeout') : undefined;
    // An interrupt that comes between two of DuckDB's statements is lost.
    const interrupts = setInterval(() => this.stopped && sandbox.connection.interrupt(), INTERRUPT_EVERY_MS);
    try {
      const query = await this.answer();
      if (this.stopped) throw this.stopped;
      return query;
    } catch (error) {
      if (error instanceof Answered || error instanceof PgkitError) throw error;
      if (this.stopped) throw this.stopped;
      // The tables that it would suggest are its own.
      const [message = ''] = messageOf(error).split(
        /\n\nLINE |(?<= does not exist!)\nDid you mean "(?:pg_|duckdb_|sqlite_)/,
      );
      if (message.includes('Parser Error: syntax error')) return undefined;
      const code = FAILURES[message.split(' Error:')[0] ?? ''];
      throw code ? refusal(code, `DuckDB: ${message}`) : this.rejection(message);
    } finally {
      clearTimeout(timeout);
      clearInterval(interrupts);
    }
  }

  private async answer(): Promise<Buffer> {
    const { sql, sandbox, host } = this;
    const given = await host.parameters?.();
    await this.hideOwnCatalogs();
    const { prepared, types } = await prepareWithParameters(sql, given, (text) => this.prepare(text), sandbox.duck);
    return resultQuery(prepared, host.isRun ? await prepared.run() : undefined, types, sandbox.duck);
  }

  /** DuckDB has catalogs of its own under PostgreSQL's names, and so would never miss those. */
  private async hideOwnCatalogs(): Promise<void> {
    const { sql, host } = this;
    const names = describe(sql).traits.names.all;
    if (names.some(({ parts, isCalled }) => !isCalled && parts.length > 1 && OWN_SCHEMAS.includes(parts[0] ?? '')))
      throw refusal(SqlState.featureNotSupported, `DuckDB cannot read ${OWN_SCHEMAS.join(' or ')}, except by a view`);
    for (const { parts, isCalled } of names)
      if (!isCalled && parts.length === 1 && parts[0]?.startsWith('pg_')) await this.load(parts, host.isRun);
  }

  private async load(name: string[], needsRows: boolean): Promise<void> {
    const key = JSON.stringify(name);
    if (!this.loaded.has(key) && (await loadTable(name, needsRows, this.sandbox, this.host))) this.loaded.add(key);
  }

  private async prepare(text: string): Promise<DuckDBPreparedStatement> {
    const { connection, duck } = this.sandbox;
    for (;;) {
      const statements = await connection.extractStatements(text);
      // A PIVOT first makes a type of its column's values.
      const needsRows = this.host.isRun || statements.count > 1;
      try {
        for (let index = 0; ; index++) {
          const prepared = await statements.prepare(index);
          const isLast = index === statements.count - 1;
          const wanted = isLast ? duck.StatementType.SELECT : duck.StatementType.CREATE;
          if (prepared.statementType !== wanted) throw this.rejection('it gets only queries that read');
          if (isLast) return prepared;
          await prepared.run();
        }
      } catch (error) {
        if (this.stopped || !(await this.supply(messageOf(error), needsRows))) throw error;
      }
    }
  }

  /** Whether the error was about a table that has now been fetched. */
  private async supply(message: string, needsRows: boolean): Promise<boolean> {
    const [start = '', end = ''] = MISSING_TABLE.find(([words]) => message.startsWith(words)) ?? [];
    if (!start) return false;
    const missing = message.slice(start.length, message.indexOf(end, start.length)).toLowerCase();
    const before = this.loaded.size;
    for (const { parts } of describe(this.sql).traits.names.all) {
      const spellings = [parts.at(-1), `"${parts.join('.')}"`];
      if (parts.length < 3 && spellings.some((name) => name?.toLowerCase() === missing))
        await this.load(parts, needsRows);
    }
    return this.loaded.size > before;
  }
}
