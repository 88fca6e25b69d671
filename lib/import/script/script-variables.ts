import type { Connection } from '../../engine/connection.js';
import { describe } from '../../sql/description/describe.js';
import type { Statement } from '../../sql/statement.js';
import type { Variables } from '../../sql/variables.js';
import { SqlState } from '../../sqlstate.js';
import type { ImportContext } from '../import-context.js';

/** As psql 18 starts. */
const DEFAULTS = {
  ...{ VERSION: 'PostgreSQL 18.0 (pgkit)', VERSION_NAME: '18.0', VERSION_NUM: '180000' },
  ...{ AUTOCOMMIT: 'on', ON_ERROR_ROLLBACK: 'off', SINGLELINE: 'off', SINGLESTEP: 'off', FETCH_COUNT: '0' },
  ...{ ECHO: 'none', ECHO_HIDDEN: 'off', QUIET: 'off', VERBOSITY: 'default', SHOW_CONTEXT: 'errors' },
  ...{ SHOW_ALL_RESULTS: 'on', HIDE_TABLEAM: 'off', HIDE_TOAST_COMPRESSION: 'off' },
  ...{ LAST_ERROR_MESSAGE: '', LAST_ERROR_SQLSTATE: SqlState.successfulCompletion },
};

const RESULTS = new Set(['ERROR', 'SQLSTATE', 'ROW_COUNT', 'LAST_ERROR_MESSAGE', 'LAST_ERROR_SQLSTATE']);

/** A script's variables: those that the user or the script has set, and behind them those that psql sets itself. */
export class ScriptVariables implements Variables {
  /** A migration tool knows nothing of psql's own, so `a[1:PORT]` has to reach the server as it is. */
  hasBuiltIns = true;
  private readonly own: Map<string, string>;
  private readonly builtIn = new Map<string, string>(Object.entries(DEFAULTS));
  /** The last statement, until the variables that tell of its result have been set. */
  private unsettled: Statement | (() => Statement | undefined) | undefined;

  constructor(private readonly context: ImportContext) {
    this.own = new Map(Object.entries(context.options.variables ?? {}));
    this.builtIn.set('ON_ERROR_STOP', context.continuesOnError ? 'off' : 'on');
  }

  get size(): number {
    return this.own.size + (this.hasBuiltIns ? this.builtIn.size : 0);
  }

  get(name: string): string | undefined {
    return this.own.get(name) ?? (this.hasBuiltIns ? this.builtIn.get(name) : undefined);
  }

  /** Undefined unsets it. */
  set(name: string, value: string | undefined): void {
    if (value !== undefined) this.own.set(name, value);
    else if (!this.own.delete(name) && !(name in DEFAULTS)) this.builtIn.delete(name);
  }

  /** As in psql, it replaces what the script has set. What the user has given stays. */
  setBuiltIn(name: string, value: string | undefined): void {
    if (!this.hasBuiltIns) return;
    if (!this.isGiven(name)) this.own.delete(name);
    if (value === undefined) this.builtIn.delete(name);
    else this.builtIn.set(name, value);
  }

  isGiven(name: string): boolean {
    return Object.hasOwn(this.context.options.variables ?? {}, name);
  }

  connected({ client, parameters }: Connection, database: string): void {
    const version = parameters.get('server_version') ?? '';
    const [, major = '0', minor = '0'] = /^(\d+)(?:\.(\d+))?/.exec(version) ?? [];
    const values = {
      ...{ DBNAME: database, USER: client.user, HOST: client.host, PORT: String(client.port) },
      ...{ SERVER_VERSION_NAME: version, SERVER_VERSION_NUM: major + minor.padStart(4, '0') },
    };
    for (const [name, value] of Object.entries(values)) this.setBuiltIn(name, value);
  }

  /** Statements wait in a queue, so their results are looked up only for a script that asks. */
  sent(statement: Statement | (() => Statement | undefined)): void {
    this.unsettled = statement;
  }

  isPending(name: string): boolean {
    return this.unsettled !== undefined && this.hasBuiltIns && RESULTS.has(name);
  }

  /** Call with nothing queued. */
  settle(): void {
    const statement = typeof this.unsettled === 'function' ? this.unsettled() : this.unsettled;
    this.unsettled = undefined;
    if (!statement) return;
    const { lastFailure, lastCount } = this.context;
    const failure = lastFailure && { ...lastFailure, code: lastFailure.error.server?.code ?? '' };
    const hasFailed = failure?.statement === statement;
    this.setBuiltIn('ERROR', String(hasFailed));
    this.setBuiltIn('SQLSTATE', hasFailed ? failure.code : SqlState.successfulCompletion);
    this.setBuiltIn('ROW_COUNT', hasFailed ? '0' : rowCount(statement, lastCount));
    if (!failure) return;
    this.setBuiltIn('LAST_ERROR_MESSAGE', failure.error.message);
    this.setBuiltIn('LAST_ERROR_SQLSTATE', failure.code);
  }
}

/** Undefined for one that went to another session or inside a repair. */
function rowCount(statement: Statement, last: ImportContext['lastCount']): string | undefined {
  const counted = typeof last?.statement === 'function' ? last.statement() : last?.statement;
  const count = counted === statement ? /(?<= )\d+$/.exec(last?.tag ?? '')?.[0] : undefined;
  const { kind, traits } = describe(statement);
  const mayCount = traits.changesRows || kind === 'query' || kind === 'copy';
  return count ?? (mayCount ? undefined : '0');
}
