import type { MemberList } from '../../lib/compat/extensions/members.js';
import { STAND_INS } from '../../lib/compat/stand-ins.js';
import { NEEDS_INTERPRETER } from '../../lib/engine/installations/installation.js';
import { SUPPORT } from '../../lib/engine/own-schemas.js';
import { importDump, type TargetOptions } from '../../lib/index.js';
import { streamQuery } from '../../lib/query/stream-query.js';
import { quoteName } from '../../lib/sql/quote.js';

/** Where an extension goes that can go anywhere. */
const ANYWHERE = 'anywhere';

/** What a schema can name. Functions that only serve a type, an operator or an index are left out. */
const MEMBERS = `
  WITH objects (catalog, id, kind, schema, name) AS (
    SELECT tableoid, oid, 'type', typnamespace, typname FROM pg_type WHERE typelem = 0
    UNION ALL SELECT tableoid, oid, 'function', pronamespace, proname FROM pg_proc p
      WHERE NOT '{internal,cstring,cstring[]}'::regtype[]::oid[] && (proargtypes::oid[] || prorettype)
        AND (proname ~ 'distance|similarity|^exist|^st_' OR oid NOT IN (SELECT oprcode FROM pg_operator))
        AND oid NOT IN (SELECT amproc FROM pg_amproc)
    UNION ALL SELECT tableoid, oid, 'relation', relnamespace, relname FROM pg_class WHERE relkind IN ('r', 'v', 'S')
    UNION ALL SELECT tableoid, oid, 'operator class', opcnamespace, opcname FROM pg_opclass
    UNION ALL SELECT tableoid, oid, 'operator', oprnamespace, oprname FROM pg_operator
      WHERE oprleft = 'text'::regtype AND oprright = 'text'::regtype
    UNION ALL SELECT tableoid, oid, 'text search dictionary', dictnamespace, dictname FROM pg_ts_dict
    UNION ALL SELECT tableoid, oid, 'text search template', tmplnamespace, tmplname FROM pg_ts_template
    UNION ALL SELECT tableoid, oid, 'access method', NULL, amname FROM pg_am
    UNION ALL SELECT tableoid, oid, 'foreign-data wrapper', NULL, fdwname FROM pg_foreign_data_wrapper)
  SELECT extname, kind, string_agg(DISTINCT concat(nullif(nspname, '${ANYWHERE}') || '.', name), ' ')
  FROM objects JOIN pg_depend ON (classid, objid, deptype) = (catalog, id, 'e') JOIN pg_extension e ON e.oid = refobjid
    LEFT JOIN pg_namespace n ON n.oid = schema
  WHERE extname <> 'plpgsql' AND nspname IS DISTINCT FROM '${SUPPORT.name}'
  GROUP BY extname, extversion, kind ORDER BY extversion = 'stand-in', 1, 2`;

async function ask(sql: string, target: TargetOptions): Promise<string[][]> {
  const rows: string[][] = [];
  for await (const event of streamQuery(sql, target))
    if (event.kind === 'rows') rows.push(...(event.rows as string[][]));
  return rows;
}

/** Installs every bundled extension and stand-in in an empty database, and lists what they bring. */
export async function listMembers(target: TargetOptions): Promise<MemberList> {
  const bundled = (await ask('SELECT name FROM pg_available_extensions ORDER BY 1', target)).flat();
  const names = [...bundled.filter((name) => !NEEDS_INTERPRETER.test(name)), ...STAND_INS.keys()];
  const creations = names.map((name) => `CREATE EXTENSION IF NOT EXISTS ${quoteName(name)} CASCADE;`);
  const script = `CREATE SCHEMA ${ANYWHERE}; SET search_path = ${ANYWHERE}; ${creations.join('\n')}`;
  await importDump({ name: 'extensions.sql', content: [script] }, target);
  const members: MemberList = {};
  for (const [extension, kind, list] of await ask(MEMBERS, target)) (members[extension!] ??= {})[kind!] = list!;
  return members;
}
