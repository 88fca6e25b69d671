import type { RawBuilder } from 'kysely';
import type { Details, Key, Kind } from '../model.js';
import { sql } from './kysely.js';

export const FIRST_USER_OID = sql.lit(16384);
/** The schema that began as public, whatever it is called now. */
export const ORIGINAL_PUBLIC = sql.lit(2200);

/** What a reader gives for each object of its kind. `identity` replaces one that SQL would not take. */
export type Row<K extends Kind> = Details[K] & { key: Key; parent?: Key | null; identity?: string };

/** The key of the catalog row that `alias` names. */
export function keyOf(alias: string): RawBuilder<Key> {
  return sql`(${sql.ref(`${alias}.tableoid`)}::text || ':' || ${sql.ref(`${alias}.oid`)}::text)`;
}

/** The key of the object in `catalog` whose OID is in `column`. */
export function keyIn(catalog: string, column: string): RawBuilder<Key> {
  return sql`(${sql.lit(catalog)}::regclass::oid::text || ':' || nullif(${sql.ref(column)}::oid, 0)::text)`;
}

/** The qualified name of the object in `catalog` whose OID is in `column`; null for none. */
export function nameIn(catalog: string, column: string): RawBuilder<string | null> {
  return sql`(pg_identify_object(${sql.lit(catalog)}::regclass, nullif(${sql.ref(column)}::oid, 0), 0)).identity`;
}

/** A function's qualified name, without its arguments. */
export function functionName(column: string): RawBuilder<string | null> {
  return sql`(SELECT format('%s.%I', f.pronamespace::regnamespace, f.proname)
              FROM pg_proc f WHERE f.oid = ${sql.ref(column)})`;
}

export function aclItems(acl: RawBuilder<unknown>): RawBuilder<unknown> {
  return sql`coalesce((
    SELECT json_agg(entry ORDER BY place)
    FROM unnest(${acl}) WITH ORDINALITY items (item, place), LATERAL (
      SELECT json_build_object(
        'grantee', pg_get_userbyid(nullif(grantee, 0)),
        'grantor', pg_get_userbyid(grantor),
        'privileges', array_agg(privilege_type),
        'grantable', coalesce(array_agg(privilege_type) FILTER (WHERE is_grantable), '{}')) AS entry
      FROM aclexplode(ARRAY[item])
      GROUP BY grantee, grantor) exploded), '[]')`;
}

/** Whether the catalog row that `alias` names belongs to an extension. */
export function isMember(alias: string): RawBuilder<boolean> {
  return sql`EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype)
                     = (${sql.ref(`${alias}.tableoid`)}, ${sql.ref(`${alias}.oid`)}, 'e'))`;
}
