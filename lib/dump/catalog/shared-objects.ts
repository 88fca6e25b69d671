import { SETTING_VALUE } from '../../engine/database-traits.js';
import { quoteLiteral, quoteName } from '../../sql/quote.js';
import type { DatabaseObject, Entry, ObjectOf, Options } from '../model.js';
import { withoutSecrets } from './connection-string.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

const THIS_DATABASE = sql`(SELECT oid FROM pg_database WHERE datname = current_database())`;

/** A row of pg_subscription. Each version has more columns than the last. */
interface SubscriptionRow {
  subname: string;
  subconninfo?: string | null;
  /** The name of the foreign server that it connects through. */
  server?: string | null;
  subwalrcvtimeout?: string;
  subpublications?: string[];
  subslotname?: string | null;
  subsynccommit?: string;
  subbinary?: boolean;
  substream?: boolean | 'f' | 't' | 'p';
  subtwophasestate?: string;
  subdisableonerr?: boolean;
  subpasswordrequired?: boolean;
  subrunasowner?: boolean;
  subfailover?: boolean;
  suborigin?: string;
  subretaindeadtuples?: boolean;
  submaxretention?: number;
}

/** What belongs to this database, and is kept in the catalogs that all databases share. */
export async function readSharedObjects(snapshot: Snapshot): Promise<DatabaseObject[]> {
  return (await Promise.all([subscriptions(snapshot), settings(snapshot)])).flat();
}

function entry(type: string, identity: string): Entry {
  const bare = { schema: null, owner: null, acl: null, comment: null, securityLabels: null };
  return { key: `${type}:0/${identity}`, type, identity, name: identity, ...bare, dependsOn: new Set() };
}

async function subscriptions(snapshot: Snapshot): Promise<ObjectOf<'subscription'>[]> {
  const details = snapshot.session.readsSubscriptions
    ? sql`to_jsonb(s) || jsonb_build_object('server', (
            SELECT srvname FROM pg_foreign_server f WHERE f.oid::text = to_jsonb(s) ->> 'subserver')) AS row,
          obj_description(s.oid, 'pg_subscription') AS comment`
    : sql`jsonb_build_object('subname', subname) AS row, NULL AS comment`;
  const rows = await snapshot.rows(sql<{ row: SubscriptionRow; comment: string | null; owner: string; name: string }>`
    SELECT quote_ident(subname) AS name, pg_get_userbyid(subowner) AS owner, ${details}
    FROM pg_subscription s WHERE subdbid = ${THIS_DATABASE}`);
  return rows.map(({ row, name, owner, comment }) => ({
    ...entry('subscription', name),
    ...{ kind: 'subscription', owner, comment },
    origin: originOf(row),
    publications: row.subpublications?.map(quoteName) ?? [],
    options: subscriptionOptions(row, snapshot.major),
  }));
}

function originOf({ server, subconninfo }: SubscriptionRow): string | null {
  if (server) return `SERVER ${quoteName(server)}`;
  return typeof subconninfo === 'string' ? `CONNECTION ${quoteLiteral(withoutSecrets(subconninfo))}` : null;
}

/** A default is left out, so that older servers take the statement. */
function subscriptionOptions(row: SubscriptionRow, major: number): Options {
  const streaming = { f: 'off', t: 'on', p: 'parallel' }[String(row.substream ?? 'f').charAt(0)] ?? null;
  return {
    connect: 'false',
    // A slot takes its subscription's name unchecked, and might not pass as an option.
    slot_name: row.subslotname ? row.subslotname !== row.subname && quoteLiteral(row.subslotname) : 'NONE',
    synchronous_commit: row.subsynccommit !== 'off' && quoteLiteral(row.subsynccommit ?? ''),
    binary: row.subbinary ?? null,
    streaming: streaming !== (major >= 18 ? 'parallel' : 'off') && streaming,
    two_phase: (row.subtwophasestate ?? 'd') !== 'd',
    disable_on_error: row.subdisableonerr ?? null,
    password_required: row.subpasswordrequired === false && 'false',
    run_as_owner: row.subrunasowner ?? null,
    failover: row.subfailover ?? null,
    origin: row.suborigin === 'none' && 'none',
    wal_receiver_timeout: (row.subwalrcvtimeout ?? '-1') !== '-1' && quoteLiteral(row.subwalrcvtimeout ?? ''),
    retain_dead_tuples: row.subretaindeadtuples ?? null,
    max_retention_duration: row.submaxretention ? String(row.submaxretention) : null,
  };
}

/** A dump has no tablespaces. */
async function settings(snapshot: Snapshot): Promise<ObjectOf<'database-setting'>[]> {
  const rows = await snapshot.rows(sql<{ role: string | null; setting: string; value: string }>`
    SELECT pg_get_userbyid(nullif(setrole, 0)) AS role, name AS setting, ${sql.raw(SETTING_VALUE)} AS value
    FROM pg_db_role_setting, unnest(setconfig) assignment, split_part(assignment, '=', 1) name,
         substr(assignment, length(name) + 2) value
    WHERE setdatabase = ${THIS_DATABASE} AND name NOT IN ('default_tablespace', 'temp_tablespaces')`);
  return rows.map((row) => ({
    ...entry('setting', row.role === null ? row.setting : `${row.setting} of ${quoteName(row.role)}`),
    ...row,
    kind: 'database-setting',
  }));
}
