import type { RawBuilder } from 'kysely';
import { STAND_IN_VERSION } from '../../compat/stand-ins.js';
import type { Acl } from '../model.js';
import {
  aclItems,
  FIRST_USER_OID,
  functionName,
  keyIn,
  keyOf,
  nameIn,
  ORIGINAL_PUBLIC,
  type Row,
} from './fragments.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

export const schemas = (): RawBuilder<Row<'schema'>> => sql`
  SELECT ${keyOf('n')} AS key, nspname = 'public' AS "isBuiltIn"
  FROM pg_namespace n
  WHERE n.oid >= ${FIRST_USER_OID} OR n.oid = ${ORIGINAL_PUBLIC}`;

/** The comment that an extension brings with it is left out: setting it again takes its owner's rights. */
export const extensions = (): RawBuilder<Row<'extension'> & { ownComment: string | null }> => sql`
  SELECT ${keyOf('e')} AS key, extnamespace::regnamespace::text AS into, a.comment AS "ownComment",
    extversion = ${sql.lit(STAND_IN_VERSION)} AS "isStandIn"
  FROM pg_extension e LEFT JOIN pg_available_extensions a ON a.name = extname ORDER BY e.oid`;

export const searchParsers = (): RawBuilder<Row<'search-parser'>> => sql`
  SELECT ${keyOf('p')} AS key, json_build_object(
    'start', ${functionName('prsstart')},
    'gettoken', ${functionName('prstoken')},
    'end', ${functionName('prsend')},
    'headline', ${functionName('prsheadline')},
    'lextypes', ${functionName('prslextype')}) AS options
  FROM pg_ts_parser p
  WHERE p.oid >= ${FIRST_USER_OID}`;

export const searchTemplates = (): RawBuilder<Row<'search-template'>> => sql`
  SELECT ${keyOf('t')} AS key,
         json_build_object('init', ${functionName('tmplinit')}, 'lexize', ${functionName('tmpllexize')}) AS options
  FROM pg_ts_template t
  WHERE t.oid >= ${FIRST_USER_OID}`;

export const dictionaries = (): RawBuilder<Row<'dictionary'>> => sql`
  SELECT ${keyOf('d')} AS key, ${nameIn('pg_ts_template', 'dicttemplate')} AS template, dictinitoption AS options
  FROM pg_ts_dict d
  WHERE d.oid >= ${FIRST_USER_OID}`;

export const searchConfigurations = (): RawBuilder<Row<'search-configuration'>> => sql`
  SELECT ${keyOf('c')} AS key, ${nameIn('pg_ts_parser', 'cfgparser')} AS parser,
         (SELECT json_agg(ARRAY[quote_ident(alias), list] ORDER BY tokid)
          FROM ts_token_type(cfgparser),
               LATERAL (SELECT string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno) AS list
                        FROM pg_ts_config_map
                        WHERE (mapcfg, maptokentype) = (c.oid, tokid)) map
          WHERE list IS NOT NULL) AS mappings
  FROM pg_ts_config c
  WHERE c.oid >= ${FIRST_USER_OID}`;

export const wrappers = (snapshot: Snapshot): RawBuilder<Row<'wrapper'>> => sql`
  SELECT ${keyOf('w')} AS key, ${functionName('fdwhandler')} AS handler, ${functionName('fdwvalidator')} AS validator,
         ${snapshot.since(19, functionName('fdwconnection'))} AS connection, fdwoptions AS options
  FROM pg_foreign_data_wrapper w`;

export const servers = (): RawBuilder<Row<'server'>> => sql`
  SELECT ${keyOf('s')} AS key, ${nameIn('pg_foreign_data_wrapper', 'srvfdw')} AS wrapper,
         srvtype AS "serverType", srvversion AS version, srvoptions AS options
  FROM pg_foreign_server s`;

export const userMappings = (): RawBuilder<Row<'user-mapping'>> => sql`
  SELECT ${keyIn('pg_user_mapping', 'umid')} AS key, ${keyIn('pg_foreign_server', 'srvid')} AS parent,
         pg_get_userbyid(nullif(umuser, 0)) AS role, quote_ident(srvname) AS server, umoptions AS options,
         umoptions IS NULL AND current_setting('is_superuser') = 'off' AS "isHidden"
  FROM pg_user_mappings`;

const exceptions = sql`ARRAY(
  SELECT prrelid::regclass::text COLLATE "C" FROM pg_publication_rel WHERE prpubid = p.oid AND prexcept ORDER BY 1)`;

export const publications = (snapshot: Snapshot): RawBuilder<Row<'publication'>> => sql`
  SELECT ${keyOf('p')} AS key, puballtables AS "allTables",
  ${snapshot.since(19, sql`puballsequences`, sql`false`)} AS "allSequences",
    ${snapshot.since(19, exceptions, sql`'{}'::text[]`)} AS exceptions, json_build_object(
    'publish', quote_literal(concat_ws(', ',
      CASE WHEN pubinsert THEN 'insert' END,
      CASE WHEN pubupdate THEN 'update' END,
      CASE WHEN pubdelete THEN 'delete' END,
      CASE WHEN pubtruncate THEN 'truncate' END)),
    'publish_via_partition_root', ${snapshot.since(13, sql`pubviaroot`)},
    'publish_generated_columns', ${snapshot.since(18, sql`CASE pubgencols WHEN 's' THEN 'stored' END`)}) AS options
  FROM pg_publication p`;

const columnListAndFilter = (snapshot: Snapshot): RawBuilder<unknown> => sql`
  ' (' || (SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum)
           FROM pg_attribute
           WHERE attrelid = prrelid AND attnum = ANY (prattrs)) || ')',
  ' WHERE (' || ${snapshot.printed('r.oid', sql`pg_get_expr(prqual, prrelid)`)} || ')'`;

const publishedSchemas = sql`
  SELECT ${keyOf('n')}, ${keyIn('pg_publication', 'pnpubid')}, ${nameIn('pg_publication', 'pnpubid')},
         'TABLES IN SCHEMA ' || pnnspid::regnamespace::text
  FROM pg_publication_namespace n`;

export const publicationMembers = (snapshot: Snapshot): RawBuilder<Row<'publication-member'>> => sql`
  SELECT ${keyOf('r')} AS key, ${keyIn('pg_publication', 'prpubid')} AS parent,
         ${nameIn('pg_publication', 'prpubid')} AS publication,
         concat('TABLE ONLY ', prrelid::regclass, ${snapshot.since(15, columnListAndFilter(snapshot))}) AS member
  FROM pg_publication_rel r ${snapshot.since(19, sql`WHERE NOT prexcept`, sql``)}
  ${snapshot.since(15, sql`UNION ALL ${publishedSchemas}`, sql``)}`;

/** Those for one schema add to the global ones, and so start from nothing. */
const initialDefaults = sql`
  CASE WHEN defaclnamespace = 0
       THEN acldefault(CASE defaclobjtype WHEN 'S' THEN 's' ELSE defaclobjtype END, defaclrole) END`;

export const defaultPrivileges = (): RawBuilder<Row<'default-privileges'> & { acl: Acl }> => sql`
  SELECT ${keyOf('d')} AS key, pg_get_userbyid(defaclrole) AS role,
         nullif(defaclnamespace, 0)::regnamespace::text AS "inSchema",
         CASE defaclobjtype WHEN 'r' THEN 'TABLES' WHEN 'S' THEN 'SEQUENCES' WHEN 'f' THEN 'FUNCTIONS'
                            WHEN 'T' THEN 'TYPES' WHEN 'n' THEN 'SCHEMAS' ELSE 'LARGE OBJECTS' END AS objects,
         json_build_object('actual', ${aclItems(sql`defaclacl`)}, 'initial', ${aclItems(initialDefaults)}) AS acl
  FROM pg_default_acl d`;

export const largeObjects = (): RawBuilder<Row<'large-object'>> => sql`
  SELECT ${keyIn('pg_largeobject', 'oid')} AS key,
         current_setting('is_superuser')::bool OR current_setting('lo_compat_privileges')::bool OR EXISTS (
           SELECT FROM aclexplode(coalesce(lomacl, acldefault('L', lomowner)))
           WHERE privilege_type = 'SELECT' AND (grantee = 0 OR pg_has_role(grantee, 'USAGE'))) AS "isReadable"
  FROM pg_largeobject_metadata`;
