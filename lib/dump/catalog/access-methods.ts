import type { RawBuilder } from 'kysely';
import { STAND_IN_VERSION } from '../../compat/stand-ins.js';
import { FIRST_USER_OID, functionName, isMember, keyOf, nameIn, type Row } from './fragments.js';
import { sql } from './kysely.js';

/** Its qualified name, without the access method that pg_identify_object adds. */
const familyName = (column: string): RawBuilder<string | null> =>
  sql`(SELECT format('%s.%I', opfnamespace::regnamespace, opfname) FROM pg_opfamily WHERE oid = ${sql.ref(column)})`;

/** Of the family `f`. pg_identify_object would not quote the access method. */
const familyIdentity = sql`format('%s USING %s', ${familyName('f.oid')}, ${nameIn('pg_am', 'f.opfmethod')})`;

/** The operators and support functions of users' families, each with the class that it is a part of, if any. */
const members = sql`(
  SELECT m.*, d.refobjid AS class
  FROM (SELECT tableoid AS catalog, oid AS id, amopfamily AS family,
               'pg_operator'::regclass AS subject_catalog, amopopr AS subject,
               format('OPERATOR %s (%s, %s)', amopstrategy, amoplefttype::regtype, amoprighttype::regtype) AS slot,
               concat('OPERATOR ', amopstrategy, ' ', amopopr::regoperator,
                      ' FOR ORDER BY ' || ${familyName('amopsortfamily')}) AS member
        FROM pg_amop WHERE oid >= ${FIRST_USER_OID}
        UNION ALL
        SELECT tableoid, oid, amprocfamily, 'pg_proc'::regclass, amproc, slot, slot || ' ' || amproc::regprocedure
        FROM pg_amproc,
             format('FUNCTION %s (%s, %s)', amprocnum, amproclefttype::regtype, amprocrighttype::regtype) slot
        WHERE oid >= ${FIRST_USER_OID}) m
  LEFT JOIN pg_depend d ON (d.classid, d.objid, d.refclassid) = (m.catalog, m.id, 'pg_opclass'::regclass))`;

/** Its functions are in pgkit's own schema, and so are no members of the stand-in. */
const isOfStandIn = sql`EXISTS (
  SELECT FROM pg_depend JOIN pg_extension e ON (e.tableoid, e.oid) = (refclassid, refobjid)
  WHERE (classid, objid, deptype) = (f.tableoid, f.oid, 'e') AND extversion = ${sql.lit(STAND_IN_VERSION)})`;

export const accessMethods = (): RawBuilder<Row<'access-method'>> => sql`
  SELECT ${keyOf('a')} AS key, CASE amtype WHEN 'i' THEN 'INDEX' ELSE 'TABLE' END AS serves,
         ${functionName('amhandler')} AS handler
  FROM pg_am a
  WHERE a.oid >= ${FIRST_USER_OID}`;

export const families = (): RawBuilder<Row<'operator-family'>> =>
  sql`SELECT ${keyOf('f')} AS key, ${familyIdentity} AS identity FROM pg_opfamily f WHERE f.oid >= ${FIRST_USER_OID}`;

/**
 * The catalog does not say who added a member. In an extension's family it is the user's if its operator or function
 * is, and in a built-in family unless that is an extension's.
 */
export const familyMembers = (): RawBuilder<Row<'family-member'>> => sql`
  SELECT m.catalog::text || ':' || m.id::text AS key, ${familyIdentity} AS family, member, slot,
         CASE WHEN is_users_family THEN ${keyOf('f')} END AS parent
  FROM ${members} m JOIN pg_opfamily f ON f.oid = m.family,
       LATERAL (SELECT f.oid >= ${FIRST_USER_OID} AND NOT ${isMember('f')} AS is_users_family) family
  WHERE m.class IS NULL AND (is_users_family OR (
    (m.subject >= ${FIRST_USER_OID} OR f.oid < ${FIRST_USER_OID})
    AND NOT ${isOfStandIn}
    AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (m.subject_catalog, m.subject, 'e'))))`;

/** A class needs at least one item, and STORAGE with the class's own type changes nothing. */
export const classes = (): RawBuilder<Row<'operator-class'>> => sql`
  SELECT ${keyOf('c')} AS key,
         format('%s.%I %sFOR TYPE %s USING %s FAMILY %s', opcnamespace::regnamespace, opcname,
                CASE WHEN opcdefault THEN 'DEFAULT ' END, opcintype::regtype, ${nameIn('pg_am', 'opcmethod')},
                ${familyName('opcfamily')}) AS head,
         CASE WHEN opckeytype = 0 AND items IS NOT NULL THEN items
              ELSE format('STORAGE %s', coalesce(nullif(opckeytype, 0), opcintype)::regtype) || items END AS items
  FROM pg_opclass c
  LEFT JOIN (SELECT class, array_agg(member ORDER BY slot COLLATE "C") AS items FROM ${members} m GROUP BY class) parts
    ON class = c.oid
  WHERE c.oid >= ${FIRST_USER_OID}`;
