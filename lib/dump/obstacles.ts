import { PgkitError } from '../errors.js';
import type { DumpOptions } from './dump-types.js';
import { ofKind, type DatabaseObject, type Key, type ObjectOf } from './model.js';
import { followColumns } from './sequences.js';

/** The roles that Supabase, Neon, Amazon, Google, Azure and their like keep for themselves. */
const HOST_ROLES = [
  /^(?:supabase_|pgsodium_|cloudsql(?:admin|agent)|alloydb(?:admin|agent|metadata))/,
  /^(?:rdsadmin|rdstopmgr|rdsproxyadmin|cloud_admin|neon_service|azuresu|azure_superuser|_aiven|heroku_admin)$/,
];

const MAX_NAMED = 10;

function listed(objects: readonly DatabaseObject[]): string {
  const names = objects.map(({ identity }) => identity).sort();
  const rest = names.length - MAX_NAMED;
  return names.slice(0, MAX_NAMED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/**
 * Deals with what the dump's role, or a standby, cannot read. Rows of the user's are an error. Those of an extension
 * or of the host are left out, with a warning.
 */
export function settleObstacles(
  selected: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  { onWarning }: DumpOptions,
): DatabaseObject[] {
  // An extension's table is there only as its data.
  const isHosts = ({ parent }: DatabaseObject): boolean => {
    const table = all.get(parent ?? '');
    return !table || HOST_ROLES.some((names) => names.test(table.owner ?? ''));
  };
  const blocked = ofKind(selected, 'data').filter(({ obstacle }) => obstacle !== null);
  const unlogged = blocked.filter(({ obstacle }) => obstacle === 'standby');
  const ofHost = blocked.filter((data) => data.obstacle !== 'standby' && isHosts(data));
  const ofUser = blocked.filter((data) => data.obstacle !== 'standby' && !isHosts(data));
  refuse(
    ofUser,
    ofKind(selected, 'large-object').filter(({ isReadable }) => !isReadable),
  );

  const warn = (objects: DatabaseObject[], message: string): void => {
    if (objects.length > 0)
      onWarning?.({
        message,
        detail: objects
          .map(({ identity }) => identity)
          .sort()
          .join(', '),
      });
  };
  warn(ofHost, 'the rows of these tables are left out: they belong to the host or to an extension, and cannot be read');
  warn(unlogged, 'the rows of these unlogged tables are left out: a standby does not have them');

  const unread = ofKind(selected, 'sequence-value').filter(({ isReadable }) => !isReadable);
  followColumns(unread, selected, all);
  const lost = unread.filter(({ furthest }) => furthest === undefined);
  warn(
    unread.filter(({ furthest }) => furthest !== undefined),
    'these sequences cannot be read, and will go on from the last value in their columns',
  );
  warn(lost, 'these sequences cannot be read, and will begin anew');
  const leftOut = new Set<DatabaseObject>([...ofHost, ...unlogged, ...lost]);
  return leftOut.size === 0 ? selected : selected.filter((object) => !leftOut.has(object));
}

function refuse(tables: ObjectOf<'data'>[], largeObjects: DatabaseObject[]): void {
  const forbidden = tables.filter(({ obstacle }) => obstacle === 'privileges');
  if (forbidden.length > 0)
    throw new PgkitError('refused', `this role may not read ${listed(forbidden)}`, {
      hint: 'grant it SELECT, or pg_read_all_data, or leave the rows out with --exclude-table-data',
    });
  if (tables.length > 0)
    throw new PgkitError('refused', `row-level security would hide rows of ${listed(tables)}`, {
      hint: 'dump as a role that bypasses it, or leave the rows out with --exclude-table-data',
    });
  if (largeObjects.length > 0)
    throw new PgkitError('refused', `this role may not read the large objects ${listed(largeObjects)}`, {
      hint: 'grant it SELECT on them, or leave them out with --no-large-objects',
    });
}
