import { customSettingsRead } from '../../sql/cache-request.js';
import { quoteLiteral, textArray } from '../../sql/quote.js';
import type { SideChannel } from '../intercept/side-channel.js';
import type { ResultCache } from './result-cache.js';

/*
 * These queries run in the client's session, so each name is qualified: an operator of its own could pass it off as
 * another role.
 */

const EQUALS = 'OPERATOR(pg_catalog.=)';
const IS_USERS = `OPERATOR(pg_catalog.>=) '16384'::pg_catalog.oid`;
const READS_SETTING = `::pg_catalog.text OPERATOR(pg_catalog.~) ':funcid (2077|3294) '`;
const PAST_SETTINGS = ['pgkit.as_of', 'pgkit.since', 'pgkit.history'];

/**
 * What a foreign table holds may change with no commit here. pgkit's own functions read no setting but those of the
 * past.
 */
const CODE = `SELECT pg_catalog.json_build_object(
  'hasForeignTables', EXISTS (SELECT FROM pg_catalog.pg_foreign_table),
  'texts', ARRAY(
    SELECT pg_catalog.pg_get_functiondef(p.oid) FROM pg_catalog.pg_proc p
    JOIN pg_catalog.pg_namespace n ON n.oid ${EQUALS} pronamespace
    WHERE p.oid ${IS_USERS} AND NOT pg_catalog.starts_with(nspname, 'pg_toast') AND NOT prokind ${EQUALS} 'a'
      AND pg_catalog.to_json(p)::pg_catalog.text OPERATOR(pg_catalog.~*) 'current_setting|show|:funcid (2077|3294) '
    UNION ALL SELECT pg_catalog.pg_get_expr(polqual, polrelid) FROM pg_catalog.pg_policy WHERE polqual${READS_SETTING}
    UNION ALL SELECT pg_catalog.pg_get_ruledef(oid) FROM pg_catalog.pg_rewrite
              WHERE oid ${IS_USERS} AND ev_action${READS_SETTING}))`;

const state = (settings: readonly string[], statement: string): string => `SELECT pg_catalog.json_build_object(
  'snapshot', pg_catalog.txid_current_snapshot()::pg_catalog.text,
  'isUsable', pg_catalog.txid_current_if_assigned() IS NULL AND NOT pg_catalog.pg_is_in_recovery()
    AND pg_catalog.current_setting('transaction_isolation') ${EQUALS} 'read committed',
  'session', pg_catalog.json_build_array(
    CURRENT_USER, SESSION_USER, pg_catalog.pg_my_temp_schema(),
    ARRAY(SELECT ARRAY[name, setting] FROM pg_catalog.pg_settings WHERE NOT source ${EQUALS} 'default'
            AND NOT pg_catalog.starts_with(name, 'transaction_')),
    ARRAY(SELECT pg_catalog.current_setting(name, true) FROM pg_catalog.unnest(${textArray(settings)}) name),
    (SELECT pg_catalog.json_build_array(statement, parameter_types) FROM pg_catalog.pg_prepared_statements
     WHERE name ${EQUALS} ${quoteLiteral(statement)})))`;

/** All that a query's result depends on, besides its text and parameters. */
export interface Circumstances {
  snapshot: string;
  /** The role and the settings. */
  session: unknown;
}

export interface Asker {
  channel: SideChannel;
  database: string;
  /** The custom settings that the query itself reads. */
  settings: readonly string[];
  /** The name under which it is prepared, since SQL can put another statement there. */
  statement: string;
}

/**
 * Undefined where the cache is not to be used. Custom settings, such as a policy's tenant, are not in pg_settings. So
 * the database's code is searched for those that it reads.
 */
export async function circumstancesOf(cache: ResultCache, asker: Asker): Promise<Circumstances | undefined> {
  const { channel, database, settings, statement } = asker;
  const ask = async (ofDatabase: readonly string[]): Promise<Circumstances | undefined> => {
    const query = state([...PAST_SETTINGS, ...ofDatabase, ...settings], statement);
    const found = await channel.askInPassing<Circumstances & { isUsable: boolean }>(query);
    return found?.isUsable ? found : undefined;
  };
  const known = cache.settingsRead.get(database);
  const first = await ask(known ?? []);
  if (!first) return undefined;
  if (cache.isAt(first.snapshot) && known !== undefined && known === cache.settingsRead.get(database))
    return known ? first : undefined;

  const code = await channel.askInPassing<{ hasForeignTables: boolean; texts: string[] }>(CODE);
  const read = code && !code.hasForeignTables ? customSettingsRead(code.texts.join('\n')) : undefined;
  const second = await ask(read ?? []);
  if (second?.snapshot !== first.snapshot) return undefined;
  cache.moveTo(second.snapshot);
  cache.settingsRead.set(database, read ?? null);
  return read && second;
}
