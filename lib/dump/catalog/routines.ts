import type { RawBuilder } from 'kysely';
import { FIRST_USER_OID, functionName, isMember, keyOf, nameIn, type Row } from './fragments.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

/** An extension such as PostGIS has a thousand functions, which are not worth printing only to be dropped. */
const notAMember = sql`NOT ${isMember('p')}`;

const operatorName = (column: string): RawBuilder<string | null> =>
  sql`(SELECT format('OPERATOR(%s.%s)', x.oprnamespace::regnamespace, x.oprname)
       FROM pg_operator x WHERE x.oid = ${sql.ref(column)})`;

const modifies = (column: string): RawBuilder<string> =>
  sql`CASE ${sql.ref(column)} WHEN 'r' THEN 'read_only' WHEN 's' THEN 'shareable' ELSE 'read_write' END`;

/** Without the modes of its arguments, p(int, int) could also be the procedure p(int, OUT int). */
export const routines = (snapshot: Snapshot): RawBuilder<Row<'routine'>> => sql`
  SELECT ${keyOf('p')} AS key, ${snapshot.printed('p.oid', sql`pg_get_functiondef(p.oid)`)} AS definition,
         CASE prokind WHEN 'p' THEN format('%s(%s)', ${functionName('p.oid')},
         pg_get_function_identity_arguments(p.oid))
                      ELSE ${nameIn('pg_proc', 'p.oid')} END AS identity
  FROM pg_proc p
  WHERE p.oid >= ${FIRST_USER_OID} AND prokind <> 'a' AND ${notAMember}`;

export const aggregates = (): RawBuilder<Row<'aggregate'>> => sql`
  SELECT ${keyOf('p')} AS key,
    format('%s(%s)', ${functionName('p.oid')}, coalesce(nullif(pg_get_function_arguments(p.oid), ''), '*'))
      AS signature,
    json_build_object(
      'sfunc', ${functionName('aggtransfn')},
      'stype', format_type(aggtranstype, NULL),
      'sspace', nullif(aggtransspace, 0)::text,
      'initcond', quote_literal(agginitval),
      'finalfunc', ${functionName('aggfinalfn')},
      'finalfunc_extra', aggfinalextra,
      'finalfunc_modify', CASE WHEN aggfinalfn <> 0 THEN ${modifies('aggfinalmodify')} END,
      'combinefunc', ${functionName('aggcombinefn')},
      'serialfunc', ${functionName('aggserialfn')},
      'deserialfunc', ${functionName('aggdeserialfn')},
      'msfunc', ${functionName('aggmtransfn')},
      'minvfunc', ${functionName('aggminvtransfn')},
      'mstype', format_type(nullif(aggmtranstype, 0), NULL),
      'msspace', nullif(aggmtransspace, 0)::text,
      'minitcond', quote_literal(aggminitval),
      'mfinalfunc', ${functionName('aggmfinalfn')},
      'mfinalfunc_extra', aggmfinalextra,
      'mfinalfunc_modify', CASE WHEN aggmfinalfn <> 0 THEN ${modifies('aggmfinalmodify')} END,
      'sortop', ${operatorName('aggsortop')},
      'parallel', CASE proparallel WHEN 's' THEN 'safe' WHEN 'r' THEN 'restricted' END,
      'hypothetical', aggkind = 'h') AS options
  FROM pg_aggregate JOIN pg_proc p ON p.oid = aggfnoid
  WHERE p.oid >= ${FIRST_USER_OID} AND ${notAMember}`;

/** One without a function is only a name that another operator gave as its commutator, and comes back with that. */
export const operators = (): RawBuilder<Row<'operator'> & { isShell: boolean }> => sql`
  SELECT ${keyOf('o')} AS key, format('%s.%s', oprnamespace::regnamespace, oprname) AS operator,
    oprcode = 0 AS "isShell",
    json_build_object(
      'function', ${functionName('o.oprcode')},
      'leftarg', format_type(nullif(oprleft, 0), NULL),
      'rightarg', format_type(nullif(oprright, 0), NULL),
      'commutator', ${operatorName('o.oprcom')},
      'negator', ${operatorName('o.oprnegate')},
      'restrict', ${functionName('o.oprrest')},
      'join', ${functionName('o.oprjoin')},
      'hashes', oprcanhash,
      'merges', oprcanmerge) AS options
  FROM pg_operator o
  WHERE o.oid >= ${FIRST_USER_OID}`;

export const casts = (): RawBuilder<Row<'cast'>> => sql`
  SELECT ${keyOf('c')} AS key, nullif(castfunc, 0)::regprocedure::text AS function,
         castmethod AS method, castcontext AS context
  FROM pg_cast c
  WHERE c.oid >= ${FIRST_USER_OID}`;

export const eventTriggers = (): RawBuilder<Row<'event-trigger'>> => sql`
  SELECT ${keyOf('e')} AS key, evtevent AS event, evttags AS tags, ${functionName('evtfoid')} AS function,
         evtenabled AS enabled
  FROM pg_event_trigger e`;

export const languages = (): RawBuilder<Row<'language'>> => sql`
  SELECT ${keyOf('l')} AS key, lanpltrusted AS "isTrusted", ${functionName('lanplcallfoid')} AS handler,
         ${functionName('laninline')} AS inline, ${functionName('lanvalidator')} AS validator
  FROM pg_language l
  WHERE l.oid >= ${FIRST_USER_OID}`;

export const transforms = (): RawBuilder<Row<'transform'>> => sql`
  SELECT ${keyOf('t')} AS key,
  format('FOR %s LANGUAGE %s', trftype::regtype, ${nameIn('pg_language', 'trflang')}) AS identity,
         nullif(trffromsql::oid, 0)::regprocedure::text AS "fromSql",
         nullif(trftosql::oid, 0)::regprocedure::text AS "toSql"
  FROM pg_transform t`;

export const conversions = (): RawBuilder<Row<'conversion'>> => sql`
  SELECT ${keyOf('c')} AS key, condefault AS "isDefault", ${functionName('conproc')} AS function,
         pg_encoding_to_char(conforencoding) AS source, pg_encoding_to_char(contoencoding) AS target
  FROM pg_conversion c
  WHERE c.oid >= ${FIRST_USER_OID}`;
