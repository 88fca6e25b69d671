import type { Node } from 'libpg-query';
import { withOwnNames } from '../../compat/own-names.js';
import { nodeOf, parseStatement } from '../../compat/parse-tree.js';
import type { Connection } from '../../engine/connection.js';
import { messageOf } from '../../errors.js';

import { PAST_MARK, PastQuery } from '../../history/past-query.js';
import {
  checkPeriod,
  isPast,
  namesPastSetting,
  refusal,
  unanswerable,
  type PastSettings,
} from '../../history/past-settings.js';
import { describe } from '../../sql/description/describe.js';
import { applyEdits, type Edit } from '../../sql/edits.js';
import { quoteLiteral, quoteQualifiedName, textArray } from '../../sql/quote.js';
import { distinctEdits, findReferences, type References } from '../../sql/references.js';
import type { SqlText } from '../../sql/statement.js';
import { isToken } from '../../sql/token-cursor.js';
import { tokenize } from '../../sql/tokens.js';
import { SqlState } from '../../sqlstate.js';
import type { ParameterSource } from '../analytics/parameters.js';
import { applyHints } from '../hints/apply-hints.js';
import type { CatalogCaller } from '../server-types.js';
import { catalogRows, type Registered } from './catalog-tables.js';
import { inlineExecute, withOriginal } from './prepared.js';
import type { SideChannel } from './side-channel.js';
import type { Substitutes } from './substitutes.js';

/** These touch no rows, and some must not follow a query or must work in a failed transaction. */
const CONTROL_VERBS = new Set(
  `begin start commit end rollback abort savepoint release
  set reset show discard deallocate close listen unlisten lock`.split(/\s+/),
);
/** Any other would keep the rows of this moment in a definition. */
const READS_AT_ONCE = [
  'SelectStmt',
  'InsertStmt',
  'UpdateStmt',
  'DeleteStmt',
  'MergeStmt',
  'ExplainStmt',
  'DeclareCursorStmt',
  'CopyStmt',
  'PrepareStmt',
];

export const isControl = (sql: SqlText): boolean => CONTROL_VERBS.has(describe(sql).verb);

export interface TranslatorHost extends Substitutes {
  channel: SideChannel;
  /** For a statement of the extended protocol. */
  parameters: ParameterSource | undefined;
  caller: CatalogCaller;
  /** A session of pgkit's own in the client's database. */
  connect: () => Promise<Connection>;
  /** Undefined in the present. */
  past(): Promise<PastSettings | undefined>;
  /** Rejects if the client cancels. */
  cancelled: Promise<never>;
}

/**
 * Decides what runs in the place of a statement that reads the past, or needs a substitute.
 * It throws what the client is to be told.
 */
export class Translator {
  constructor(private readonly host: TranslatorHost) {}

  /**
   * Undefined for a statement that is to run as it is. One that is only being prepared needs no more than its columns.
   */
  async translate(given: SqlText, isRun: boolean): Promise<Buffer | undefined> {
    const { host } = this;
    const { verb } = describe(given);
    if (isRun && (verb === 'set' || verb === 'alter' || verb === 'create') && namesPastSetting(given))
      await this.checkSetting(given);
    if (isControl(given)) return undefined;
    if (host.analytics?.takes(given))
      return host.analytics.translate(given, { ...host, isRun, translate: (sql) => this.translate(sql, true) });
    const own = await withOwnNames(given, host.channel.ask);
    const renamed = (await this.withRealNames(own ? { ...given, bytes: own } : given)) ?? own;
    return (await this.translateTables(renamed ? { ...given, bytes: renamed } : given, isRun)) ?? renamed;
  }

  /** A definition must not come to depend on a hint, and sees none. */
  private async withRealNames(given: SqlText): Promise<Buffer | undefined> {
    const { hints, channel } = this.host;
    if (!hints.areNamedIn(given)) return undefined;
    const sql = await asQuery(given);
    const tokens = Array.from(tokenize(sql));
    const tree = await parseStatement(sql, tokens);
    if (!tree || !(isReadAtOnce(tree) || 'TruncateStmt' in tree)) return undefined;
    checkStrings(sql);
    return applyHints(sql, tree, tokens, hints, channel.ask);
  }

  private async translateTables(given: SqlText, isRun: boolean): Promise<Buffer | undefined> {
    const { host } = this;
    const { verb } = describe(given);
    const settings = await host.past();
    const runs = isRun && verb !== 'prepare';
    const past = settings && (runs || isPast({ history: settings.history })) ? settings : undefined;
    const inlined = verb === 'execute' ? await inlineExecute(host.channel, given) : given;
    if (!inlined || (!past && !host.catalog.isNamedIn(inlined) && verb !== 'execute')) return undefined;

    const sql = await asQuery(inlined);
    const tokens = Array.from(tokenize(sql));
    const tree = await parseStatement(sql, tokens);
    if (!tree) return undefined;
    checkStrings(sql);
    if (past && 'FetchStmt' in tree) return this.checkCursor(tree.FetchStmt.portalname ?? '');
    const references = findReferences(tree, tokens);
    const edits = await this.replaceCatalogTables(tree, references, runs);
    if (past && (runs || !PastQuery.writes(tree, references)))
      edits.push(...(await new PastQuery(host.channel.ask, past, host.connect).edits(tree, sql, references, runs)));
    // What the session has prepared may be a translation for another time.
    if (edits.length === 0) return verb === 'execute' ? sql.bytes : undefined;
    const translated = applyEdits(sql.bytes, distinctEdits(edits));
    return verb === 'prepare' ? withOriginal(translated, given.bytes) : translated;
  }

  /** Takes those that it replaces out of `references`. A real table of the same name comes first. */
  private async replaceCatalogTables(tree: Node, references: References, runs: boolean): Promise<Edit[]> {
    const { channel, catalog, caller, cancelled } = this.host;
    const named = [...references.tables.map(({ name }) => name), ...references.written].filter((name) =>
      catalog.find(name),
    );
    if (named.length === 0) return [];
    const real = await channel.ask<string[]>(`SELECT pg_catalog.to_json(ARRAY(
      SELECT name FROM pg_catalog.unnest(${textArray(named.map(quoteQualifiedName))}) name
      WHERE pg_catalog.to_regclass(name) IS NOT NULL))`);
    const find = (name: string[]): Registered | undefined =>
      real.includes(quoteQualifiedName(name)) ? undefined : catalog.find(name);
    const written = references.written.map(find).find(Boolean);
    if (written)
      throw refusal(SqlState.wrongObjectType, `cannot change the catalog table ${written.name}: it is read-only`);

    const queries = new Map<Registered, string>();
    const edits: Edit[] = [];
    for (const reference of references.tables) {
      const table = find(reference.name);
      if (!table) continue;
      if (!isReadAtOnce(tree))
        throw refusal(
          SqlState.featureNotSupported,
          `the catalog table ${table.name} can only be queried, not used in a definition`,
        );
      const reading = (): Promise<string> =>
        catalogRows(table, runs ? caller : undefined).catch((error: unknown) => {
          throw refusal(
            SqlState.externalRoutineException,
            `the catalog table ${table.name} failed: ${messageOf(error)}`,
          );
        });
      const query = queries.get(table) ?? (await Promise.race([reading(), cancelled]));
      queries.set(table, query);
      edits.push(...reference.replace(query));
    }
    references.tables = references.tables.filter(({ name }) => !find(name));
    return edits;
  }

  /** A wrong time is best reported by its SET. A setting that is stored would take effect where nothing notices it. */
  private async checkSetting(sql: SqlText): Promise<void> {
    const tree = await parseStatement(sql, Array.from(tokenize(sql)));
    const set = nodeOf(tree, 'VariableSetStmt');
    if (
      !set &&
      /"kind":"VAR_SET_(?:VALUE|CURRENT)","name":"pgkit\.(?:as_of|since|history)"/i.test(JSON.stringify(tree ?? ''))
    )
      throw refusal(
        SqlState.featureNotSupported,
        'pgkit.as_of, pgkit.since and pgkit.history can be set only for a session or a transaction',
      );
    if (set?.name?.toLowerCase() === 'pgkit.asof')
      throw refusal(SqlState.undefinedObject, 'there is no setting pgkit.asof', 'It is pgkit.as_of.');
    const name = /^pgkit\.(as_of|since|history)$/i.exec(set?.name ?? '')?.[1]?.toLowerCase();
    const value = nodeOf(set?.args?.[0], 'A_Const')?.sval?.sval;
    if (name !== undefined && isPast({ [name]: value })) await checkPeriod(this.host.channel.ask, { [name]: value });
  }

  private async checkCursor(name: string): Promise<undefined> {
    const readsPresent = await this.host.channel.ask<
      boolean | undefined
    >(`SELECT pg_catalog.to_json(pg_catalog.strpos(statement, '${PAST_MARK}') = 0)
      FROM pg_catalog.pg_cursors WHERE name = ${quoteLiteral(name)}`);
    if (readsPresent) throw unanswerable(`the cursor ${name} was not opened on it`);
    return undefined;
  }
}

function isReadAtOnce(tree: Node): boolean {
  return READS_AT_ONCE.some((kind) => kind in tree) || nodeOf(tree, 'CreateTableAsStmt')?.objtype === 'OBJECT_TABLE';
}

/** The places in the tree would be those of another text. */
function checkStrings(sql: SqlText): void {
  if (!sql.standardStrings && sql.bytes.includes('\\'))
    throw refusal(SqlState.featureNotSupported, 'a backslash in this query needs standard_conforming_strings = on');
}

/** `COPY table TO` as a COPY of a query, where the table can be replaced. */
async function asQuery(sql: SqlText): Promise<SqlText> {
  if (describe(sql).kind !== 'copy') return sql;
  const tokens = Array.from(tokenize(sql));
  const copy = nodeOf(await parseStatement(sql, tokens), 'CopyStmt');
  if (!copy?.relation || copy.is_from) return sql;
  const to = tokens.find((token) => token.depth === 0 && isToken(token, 'to'))?.start ?? 0;
  const open = tokens.find((token) => isToken(token, '(') && token.start < to)?.start;
  const start = copy.relation.location ?? 0;
  const columns =
    open === undefined
      ? '*'
      : sql.bytes.toString('utf8', open + 1, tokens.findLast((token) => token.start < to)?.start);
  const text = `(SELECT ${columns} FROM ONLY ${sql.bytes.toString('utf8', start, open ?? to)}\n) `;
  return { ...sql, bytes: applyEdits(sql.bytes, [{ start, end: to, text }]) };
}
