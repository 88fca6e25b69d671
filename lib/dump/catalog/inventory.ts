import type { RawBuilder } from 'kysely';
import { SUPPLIED_MARK } from '../../compat/plpgsql.js';
import { HISTORY, MIGRATIONS, SUPPORT } from '../../engine/own-schemas.js';
import type { Entry, Key } from '../model.js';
import { aclItems, FIRST_USER_OID, keyOf, ORIGINAL_PUBLIC } from './fragments.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

type Listing = [catalog: string, name: string, namespace?: string, owner?: string, acl?: string, aclKind?: string];

const ofTable = (column: string): string => `(SELECT relnamespace FROM pg_class WHERE oid = ${column})`;

/**
 * Every catalog that holds objects of a database, whether or not pgkit can write them,
 * so that none is passed over in silence.
 */
const LISTINGS: Listing[] = [
  ['pg_namespace', 'nspname', 'oid', 'nspowner', 'nspacl', "'n'"],
  ['pg_extension', 'extname'],
  [
    'pg_class',
    'relname',
    'relnamespace',
    "CASE WHEN relkind NOT IN ('i', 'I') THEN relowner END",
    'relacl',
    "CASE relkind WHEN 'S' THEN 's' ELSE 'r' END",
  ],
  ['pg_type', 'typname', 'typnamespace', 'typowner', 'typacl', "'T'"],
  ['pg_proc', 'proname', 'pronamespace', 'proowner', 'proacl', "'f'"],
  ['pg_operator', 'oprname', 'oprnamespace', 'oprowner'],
  ['pg_opclass', 'opcname', 'opcnamespace', 'opcowner'],
  ['pg_opfamily', 'opfname', 'opfnamespace', 'opfowner'],
  ['pg_amop', "''"],
  ['pg_amproc', "''"],
  ['pg_am', 'amname'],
  ['pg_cast', "''"],
  ['pg_collation', 'collname', 'collnamespace', 'collowner'],
  ['pg_conversion', 'conname', 'connamespace', 'conowner'],
  ['pg_language', 'lanname', undefined, 'lanowner', 'lanacl', "'l'"],
  ['pg_transform', "''"],
  ['pg_ts_config', 'cfgname', 'cfgnamespace', 'cfgowner'],
  ['pg_ts_dict', 'dictname', 'dictnamespace', 'dictowner'],
  ['pg_ts_parser', 'prsname', 'prsnamespace'],
  ['pg_ts_template', 'tmplname', 'tmplnamespace'],
  ['pg_foreign_data_wrapper', 'fdwname', undefined, 'fdwowner', 'fdwacl', "'F'"],
  ['pg_foreign_server', 'srvname', undefined, 'srvowner', 'srvacl', "'S'"],
  ['pg_event_trigger', 'evtname', undefined, 'evtowner'],
  ['pg_publication', 'pubname', undefined, 'pubowner'],
  ['pg_publication_rel', "''"],
  ['pg_constraint', 'conname', 'connamespace'],
  ['pg_attrdef', "''", ofTable('adrelid')],
  ['pg_trigger', 'tgname', ofTable('tgrelid')],
  ['pg_rewrite', 'rulename', ofTable('ev_class')],
  ['pg_policy', 'polname', ofTable('polrelid')],
  ['pg_statistic_ext', 'stxname', 'stxnamespace', 'stxowner'],
  ['pg_default_acl', "''", 'nullif(defaclnamespace, 0)'],
];

/**
 * Half of a large schema's objects are parts of others that are never written: types of rows and arrays,
 * and the triggers of keys.
 */
const UNLISTED: Partial<Record<string, string>> = {
  pg_type: `AND (typacl IS NOT NULL OR NOT (
    EXISTS (SELECT FROM pg_class c WHERE c.oid = typrelid AND relkind <> 'c')
    OR EXISTS (SELECT FROM pg_type e WHERE e.oid = pg_type.typelem AND e.typarray = pg_type.oid)))`,
  pg_trigger: 'AND (NOT tgisinternal OR tgconstraint = 0)',
  pg_class: "AND relnamespace <> 'pg_toast'::regnamespace",
};

/** The type and identity of the commonest objects, for which pg_identify_object would take most of the time. */
const QUICK_NAMES: Partial<Record<string, string>> = {
  pg_class: `CASE relkind WHEN 'r' THEN 'table' WHEN 'i' THEN 'index' WHEN 'S' THEN 'sequence' END,
             relnamespace::regnamespace::text || '.' || quote_ident(relname)`,
  pg_constraint: `CASE WHEN conrelid <> 0 THEN 'table constraint' END,
                  quote_ident(conname) || ' on ' || conrelid::regclass::text`,
  pg_attrdef: "'default value', 'for ' || adrelid::regclass::text || '.' || lpad(adnum::text, 4)",
};

export interface Listed extends Omit<Entry, 'dependsOn'> {
  isBuiltIn: boolean;
}

/**
 * All of a user's objects, and those of PostgreSQL and its extensions that have privileges.
 * Those inside others are here too.
 */
export function readInventory(snapshot: Snapshot): Promise<Listed[]> {
  const listings = [
    ...LISTINGS,
    ...(snapshot.major >= 15 ? [['pg_publication_namespace', "''"] satisfies Listing] : []),
  ];
  const parts = listings.map(([catalog, name, namespace = 'NULL', owner = 'NULL', acl = 'NULL', aclKind = 'NULL']) =>
    sql.raw(
      `SELECT tableoid, oid, ${name}::text, ${namespace}::oid, ${owner}::oid, ${acl}::aclitem[], (${aclKind})::"char",
              ${QUICK_NAMES[catalog] ?? 'NULL::text, NULL::text'}
       FROM ${catalog} WHERE (oid >= 16384 OR ${acl} IS NOT NULL OR ${aclKind === "'n'"}) ${UNLISTED[catalog] ?? ''}`,
    ),
  );
  // Only the view of user mappings may be read by everyone. A large object's OID may be any number.
  parts.push(
    sql`SELECT 'pg_user_mapping'::regclass::oid, umid, '', NULL, NULL, NULL, NULL, NULL, NULL FROM pg_user_mappings`,
    sql`SELECT 'pg_largeobject'::regclass::oid, oid, lpad(oid::text, 10), NULL, lomowner, lomacl, 'L', NULL, NULL
        FROM pg_largeobject_metadata`,
  );
  // Since PostgreSQL 15 this is what the schema public starts with, wherever the dump is loaded.
  const ofPublic = sql`acldefault('n', o.owner) || makeaclitem(0, o.owner, 'USAGE', false)`;
  const initial: RawBuilder<unknown> = sql`
    CASE WHEN o.acl_kind = 'n' AND o.name = 'public' THEN ${ofPublic}
         WHEN o.acl_kind = 'n' AND o.oid = ${ORIGINAL_PUBLIC} THEN acldefault('n', o.owner)
         ELSE coalesce(i.initprivs, acldefault(o.acl_kind, o.owner)) END`;
  const actual = sql`coalesce(o.acl, acldefault(o.acl_kind, o.owner))`;
  const identified = sql`pg_identify_object(o.tableoid, o.oid, 0)`;
  return snapshot.rows(sql<Listed>`
    SELECT ${keyOf('o')} AS key, coalesce(o.type, (${identified}).type) AS type,
           CASE WHEN o.type IS NULL THEN (${identified}).identity ELSE o.identity END AS identity,
           n.nspname AS schema, o.name, pg_get_userbyid(o.owner) AS owner,
           o.oid < ${FIRST_USER_OID} AND o.acl_kind IS DISTINCT FROM 'L' AS "isBuiltIn",
           nullif(d.description, ${sql.lit(SUPPLIED_MARK)}) AS comment,
           CASE WHEN (o.acl IS NOT NULL OR i.initprivs IS NOT NULL OR o.acl_kind = 'n')
                 AND ${actual}::text <> (${initial})::text
                THEN json_build_object('initial', ${aclItems(initial)}, 'actual', ${aclItems(actual)}) END AS acl,
           l.labels AS "securityLabels"
    FROM (${sql.join(parts, sql` UNION ALL `)}) o (tableoid, oid, name, namespace, owner, acl, acl_kind, type, identity)
    LEFT JOIN pg_namespace n ON n.oid = o.namespace
    LEFT JOIN pg_init_privs i ON (i.classoid, i.objoid, i.objsubid) = (o.tableoid, o.oid, 0)
    LEFT JOIN pg_description d ON (d.classoid, d.objoid, d.objsubid) = (o.tableoid, o.oid, 0)
    LEFT JOIN (SELECT classoid, objoid, json_agg(ARRAY[provider, label] ORDER BY provider) AS labels
               FROM pg_seclabel WHERE objsubid = 0 GROUP BY 1, 2) l
      ON (l.classoid, l.objoid) = (o.tableoid, o.oid)
    WHERE (o.oid >= ${FIRST_USER_OID}
           OR o.acl_kind = 'L'
           OR o.acl::text <> i.initprivs::text
           OR (o.acl IS NOT NULL AND i.initprivs IS NULL)
           OR (o.acl_kind = 'n' AND o.oid = ${ORIGINAL_PUBLIC}))
      AND (n.nspname IS NULL OR n.nspname IN (${sql.lit(SUPPORT.name)}, ${sql.lit(MIGRATIONS.name)})
           OR (n.nspname !~ '^(pg_toast|pg_temp_|information_schema$)'
             AND n.nspname <> ${sql.lit(HISTORY.formerName)}))`);
}

export interface Dependency {
  from: Key;
  to: Key;
  /** pg_depend.deptype */
  type: string;
}

export function readDependencies({ db }: Snapshot): Promise<Dependency[]> {
  return db
    .selectFrom('pg_depend')
    .select([
      sql<Key>`classid::text || ':' || objid::text`.as('from'),
      sql<Key>`refclassid::text || ':' || refobjid::text`.as('to'),
      'deptype as type',
    ])
    .where('objid', '>=', FIRST_USER_OID)
    .where(
      sql<boolean>`NOT (classid = 'pg_trigger'::regclass AND deptype = 'i' AND refclassid = 'pg_constraint'::regclass)`,
    )
    .where((where) =>
      where.or([
        where('refobjid', '>=', FIRST_USER_OID),
        where('deptype', '=', sql.lit('e')),
        where('refclassid', '=', sql<number>`'pg_namespace'::regclass::oid`),
      ]),
    )
    .execute();
}
