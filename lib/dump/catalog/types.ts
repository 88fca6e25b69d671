import type { RawBuilder } from 'kysely';
import type { Key } from '../model.js';
import { FIRST_USER_OID, functionName, keyIn, keyOf, nameIn, type Row } from './fragments.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

const typesOf = (typtype: string): RawBuilder<unknown> =>
  sql`pg_type t WHERE t.oid >= ${FIRST_USER_OID} AND t.typtype = ${sql.lit(typtype)}`;

export const collations = (snapshot: Snapshot): RawBuilder<Row<'collation'>> => sql`
  SELECT ${keyOf('c')} AS key, json_build_object(
    'provider', CASE collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
    'locale', quote_literal(coalesce(${snapshot.since(17, sql`colllocale`, snapshot.since(15, sql`colliculocale`))},
                                     CASE WHEN collcollate = collctype THEN collcollate::text END)),
    'lc_collate', quote_literal(nullif(collcollate, collctype)),
    'lc_ctype', quote_literal(nullif(collctype, collcollate)),
    'deterministic', CASE WHEN NOT collisdeterministic THEN 'false' END,
    'rules', ${snapshot.since(16, sql`quote_literal(collicurules)`)}) AS options
  FROM pg_collation c
  WHERE c.oid >= ${FIRST_USER_OID}`;

export const enums = (): RawBuilder<Row<'enum'>> => sql`
  SELECT ${keyOf('t')} AS key,
         ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) AS labels
  FROM ${typesOf('e')}`;

export const domains = (): RawBuilder<Row<'domain'>> => sql`
  SELECT ${keyOf('t')} AS key, format_type(typbasetype, typtypmod) AS base, typnotnull AS "notNull",
         coalesce(pg_get_expr(typdefaultbin, 0), quote_literal(typdefault)) AS default,
         (SELECT ${nameIn('pg_collation', 't.typcollation')}
          FROM pg_type b WHERE b.oid = t.typbasetype AND b.typcollation <> t.typcollation) AS collation
  FROM ${typesOf('d')}`;

export const composites = (): RawBuilder<{ key: Key; relation: Key }> => sql`
  SELECT ${keyOf('t')} AS key, ${keyIn('pg_class', 'typrelid')} AS relation FROM ${typesOf('c')}`;

export const ranges = (snapshot: Snapshot): RawBuilder<Row<'range'>> => sql`
  SELECT ${keyIn('pg_type', 'rngtypid')} AS key, json_build_object(
    'subtype', format_type(rngsubtype, NULL),
    'multirange_type_name', ${snapshot.since(14, sql`rngmultitypid::regtype::text`)},
    'subtype_opclass', (SELECT format('%s.%I', opcnamespace::regnamespace, opcname)
                        FROM pg_opclass WHERE oid = rngsubopc AND NOT opcdefault),
    'collation', (SELECT ${nameIn('pg_collation', 'rngcollation')}
                  FROM pg_type WHERE oid = rngsubtype AND typcollation <> rngcollation),
    'canonical', ${functionName('rngcanonical')},
    'subtype_diff', ${functionName('rngsubdiff')}) AS options
  FROM pg_range
  WHERE rngtypid >= ${FIRST_USER_OID}`;

export const baseTypes = (snapshot: Snapshot): RawBuilder<Row<'base-type'>> => sql`
  SELECT ${keyOf('t')} AS key, json_build_object(
    'input', ${functionName('typinput')},
    'output', ${functionName('typoutput')},
    'receive', ${functionName('typreceive')},
    'send', ${functionName('typsend')},
    'typmod_in', ${functionName('typmodin')},
    'typmod_out', ${functionName('typmodout')},
    'analyze', ${functionName('typanalyze')},
    'subscript', ${snapshot.since(14, functionName('typsubscript'))},
    'internallength', CASE typlen WHEN -1 THEN 'variable' ELSE typlen::text END,
    'passedbyvalue', typbyval,
    'alignment', CASE typalign WHEN 'c' THEN 'char' WHEN 's' THEN 'int2' WHEN 'i' THEN 'int4' ELSE 'double' END,
    'storage', CASE typstorage WHEN 'p' THEN 'plain' WHEN 'e' THEN 'external' WHEN 'm' THEN 'main' ELSE 'extended' END,
    'category', quote_literal(typcategory::text),
    'preferred', typispreferred,
    'default', quote_literal(typdefault),
    'element', nullif(typelem, 0)::regtype::text,
    'delimiter', quote_literal(typdelim::text),
    'collatable', typcollation <> 0) AS options
  FROM ${typesOf('b')} AND NOT EXISTS (SELECT FROM pg_type WHERE oid = t.typelem AND typarray = t.oid)`;

export const shellTypes = (): RawBuilder<Row<'shell-type'>> => sql`SELECT ${keyOf('t')} AS key FROM ${typesOf('p')}`;
