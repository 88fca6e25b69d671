import { z } from 'zod';
import { syntaxErrorOf, warmUpParser } from '../../compat/parse-tree.js';
import { messageOf, PgkitError } from '../../errors.js';
import { refusal } from '../../history/past-settings.js';
import { optionalPackage } from '../../optional-package.js';
import { describe } from '../../sql/description/describe.js';
import type { SqlText } from '../../sql/statement.js';
import { isToken } from '../../sql/token-cursor.js';
import { tokenize } from '../../sql/tokens.js';
import { SqlState } from '../../sqlstate.js';
import { checked } from '../check-settings.js';
import type { AnalyticsOptions } from '../feature-types.js';
import { DuckQuery, type QueryHost } from './duck-query.js';
import { Sandbox, type Duck } from './sandbox.js';
import { adoptSession, readSession } from './session.js';

/** What a query that only reads may begin with. */
const VERBS = 'select with from values table pivot pivot_wider unpivot pivot_longer summarize describe'.split(' ');

const SETTINGS = z.strictObject({
  folders: z.array(z.string().min(1)).optional(),
  extensions: z.array(z.string().regex(/^\w+$/)).optional(),
  catalogs: z.record(z.string().min(1), z.string().min(1)).optional(),
});

/** Of the table functions, those that only read. Others write files, run SQL that is in a string, or show settings. */
const READERS = /^(?:read_|parquet_)/;
const HARMLESS = `delta_scan iceberg_scan ducklake_snapshots st_read sniff_csv glob range generate_series unnest
  repeat repeat_row json_each json_tree summary pg_timezone_names`.split(/\s+/);

/** Has DuckDB answer the queries that only it can parse. */
export class Analytics {
  static async load(given: unknown): Promise<Analytics> {
    const options = checked('duckdb', SETTINGS, given);
    const duck = await optionalPackage('--analytics', '@duckdb/node-api@1.5.6-r.1', () => import('@duckdb/node-api'));
    await warmUpParser();
    let sandbox: Sandbox | undefined;
    try {
      sandbox = await Sandbox.open(duck, options);
      const functions = await sandbox.rows(
        "SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_type = 'table'",
      );
      const forbidden = functions.map(String).filter((name) => !READERS.test(name) && !HARMLESS.includes(name));
      return new Analytics(duck, options, new Set(forbidden));
    } catch (error) {
      throw new PgkitError('usage', 'DuckDB does not start with these settings', { detail: messageOf(error) });
    } finally {
      sandbox?.close();
    }
  }

  private constructor(
    private readonly duck: Duck,
    private readonly options: AnalyticsOptions,
    private readonly forbidden: ReadonlySet<string>,
  ) {}

  takes(sql: SqlText): boolean {
    return VERBS.includes(describe(sql).verb) && syntaxErrorOf(sql) !== undefined;
  }

  /** A query for PostgreSQL that gives DuckDB's result. Undefined if DuckDB cannot parse it either. */
  async translate(sql: SqlText, host: QueryHost): Promise<Buffer | undefined> {
    const rejection = (reason: string): PgkitError =>
      refusal(SqlState.syntaxError, syntaxErrorOf(sql) ?? '', `DuckDB: ${reason}`);
    // DuckDB takes any kind of space for one.
    const spaced = {
      ...sql,
      bytes: Buffer.from(sql.bytes.toString().replace(/[^\S\n\r]|[\u200b-\u200f\u2060]/g, ' ')),
    };
    const called = describe(spaced).traits.names.all.find(({ parts, isCalled }) => {
      const name = parts.at(-1)?.toLowerCase() ?? '';
      return (this.forbidden.has(name) && (isCalled || name.startsWith('duckdb_'))) || name === 'pragma_database_list';
    });
    if (called)
      throw refusal(SqlState.insufficientPrivilege, `pgkit does not let DuckDB call ${called.parts.join('.')}`);

    const tokens = Array.from(tokenize(sql));
    const isOfLimit = (index: number): boolean => ['row', 'rows'].some((word) => isToken(tokens[index - 1], word));
    if (tokens.some((token, index) => isToken(token, 'only') && !isOfLimit(index)))
      throw refusal(SqlState.featureNotSupported, 'DuckDB would ignore ONLY', 'Use it in a view.');

    const session = await readSession(host.channel);
    const sandbox = await Sandbox.open(this.duck, this.options, (opened) => adoptSession(opened, session));
    try {
      return await new DuckQuery(sql, sandbox, host, rejection).run(session.timeoutMs);
    } finally {
      sandbox.close();
    }
  }
}
