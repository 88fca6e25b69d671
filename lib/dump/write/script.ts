import { isCounted } from '../../compat/counted-tables.js';
import { newerSyntax } from '../../sql/newer-syntax.js';
import { quoteLiteral } from '../../sql/quote.js';
import type { Snapshot } from '../catalog/snapshot.js';
import type { DumpOptions, DumpProgress } from '../dump-types.js';
import type { DatabaseObject, Key, ObjectOf } from '../model.js';
import { isInline, type Ordering } from '../order.js';
import { groupBy } from '../select.js';
import { commentsSql, dropSql, ownerSql, releaseViewSql } from './annotations.js';
import { ignoring } from './clauses.js';
import { createSql } from './create.js';
import { privilegesSql, rolesSql, withdrawDefaultsSql } from './privileges.js';
import { largeObjectContents, tableRows } from './rows.js';

/** What the script needs while it runs. It puts each back afterwards, so that it can be a migration among others. */
const SETTINGS = {
  search_path: '',
  check_function_bodies: 'off',
  xmloption: 'content',
  client_min_messages: 'warning',
  lc_monetary: 'C',
  intervalstyle: 'postgres',
};
const ALREADY_THERE = 'duplicate_object OR duplicate_table OR duplicate_function OR duplicate_schema';

const set = (name: string, value: string): string => `SELECT pg_catalog.set_config('${name}', ${value}, false);`;
const saved = (name: string): string => `pg_catalog.current_setting('pgkit.saved_${name}')`;

// pg_dump's first and last comments, by which tools, pgkit among them, know a whole dump from a truncated one.
const OPENING = `--
-- PostgreSQL database dump
--
-- Dumped by pgkit

SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
${Object.entries(SETTINGS)
  .map(
    ([name, value]) =>
      `${set(`pgkit.saved_${name}`, `pg_catalog.current_setting('${name}')`)}\n${set(name, quoteLiteral(value))}`,
  )
  .join('\n')}`;
const CLOSING = `${Object.keys(SETTINGS)
  .map((name) => set(name, saved(name)))
  .join('\n')}

--
-- PostgreSQL database dump complete
--
`;

/** A sequence that was not asked for may be in use where the dump is loaded. */
function onlyForward(setval: string, { identity, value = '' }: ObjectOf<'sequence-value'>): string {
  const sequence = `${quoteLiteral(identity)}::pg_catalog.regclass`;
  const increment = `(SELECT seqincrement FROM pg_catalog.pg_sequence WHERE seqrelid = ${sequence})`;
  const isAhead = `('${value}'::numeric - last_value) * ${increment} > 0`;
  return `${setval.slice(0, -1)} FROM ${identity} WHERE NOT is_called OR ${isAhead};`;
}

/** Writes a whole dump, reading each table's rows as its turn comes. */
export async function* writeScript(
  snapshot: Snapshot,
  { objects, deferredKeys }: Ordering,
  needed: Set<Key>,
  options: DumpOptions,
): AsyncGenerator<Buffer | string> {
  const { owner = true, privileges = true, dataOnly = false, clean = false, onWarning, onProgress } = options;
  const byKey = new Map(objects.map((object) => [object.key, object]));
  const children = groupBy(objects, ({ parent }) => (parent ? [parent] : []));
  const partsOf = (key: Key): DatabaseObject[] => (children.get(key) ?? []).flatMap((child) => byKey.get(child) ?? []);
  const paragraph = (...lines: string[]): string =>
    lines.some(Boolean) ? `${lines.filter(Boolean).join('\n')}\n\n` : '';
  const checked = (object: DatabaseObject, sql: string): string => {
    const newer = snapshot.major > 15 ? newerSyntax(sql) : undefined;
    if (newer)
      onWarning?.({
        message: `${object.type} ${object.identity} needs PostgreSQL ${newer.version} or later: it uses ${newer.name}`,
      });
    return sql;
  };
  const definition = (object: DatabaseObject): string => {
    const sql = checked(object, createSql(object, partsOf));
    if (object.kind === 'sequence-value' && needed.has(object.key)) return paragraph(onlyForward(sql, object));
    // What was not asked for is not dropped, so it may well be there.
    const creation = clean && sql && needed.has(object.key) ? ignoring(ALREADY_THERE, sql) : sql;
    const commented = dataOnly || isInline(object) ? [] : [object, ...partsOf(object.key).filter(isInline)];
    return paragraph(creation, ...commented.map(commentsSql));
  };
  const described = dataOnly ? [] : objects;

  yield paragraph(OPENING);
  yield paragraph(rolesSql(described, snapshot.roles, owner, privileges));
  if (clean) {
    const placeholderOf = ({ key }: DatabaseObject): DatabaseObject | undefined => byKey.get(`${key}/view-placeholder`);
    const drops = objects
      .filter(({ key }) => !needed.has(key))
      .map((object) =>
        placeholderOf(object) ? releaseViewSql(placeholderOf(object) as DatabaseObject) : dropSql(object),
      );
    yield paragraph(drops.filter(Boolean).reverse().join('\n'));
    if (privileges)
      yield paragraph(
        objects
          .map((object) => withdrawDefaultsSql(object, snapshot.major >= 17))
          .filter(Boolean)
          .join('\n'),
      );
  }
  const retime = (timing?: string): string =>
    deferredKeys
      .map((key) => `ALTER TABLE ${key.table} ALTER CONSTRAINT ${key.constraint} ${timing ?? key.timing};`)
      .join('\n');
  if (deferredKeys.length > 0) yield paragraph('BEGIN;', retime('DEFERRABLE INITIALLY DEFERRED'));

  const progress: DumpProgress = {
    table: undefined,
    tablesDone: 0,
    tablesTotal: objects.filter(({ kind }) => kind === 'data').length,
    tables: 0,
    rows: 0,
  };
  // One without partitions has no data by which it would be counted.
  const isPartitioned = (object: DatabaseObject): boolean =>
    object.kind === 'relation' && object.relkind === 'p' && isCounted(object.counting, false);
  const counted = new Set(options.schemaOnly ? [] : objects.filter(isPartitioned).map(({ key }) => key));
  if (progress.tablesTotal === 0 && counted.size > 0) onProgress?.({ ...progress, tables: counted.size });
  for (const [index, object] of objects.entries()) {
    const [isFirst, isLast] = [objects[index - 1]?.kind !== object.kind, objects[index + 1]?.kind !== object.kind];
    if (object.kind === 'data') {
      // Rows name nothing, and the functions behind checks and triggers often count on the usual path.
      if (isFirst) yield paragraph(set('search_path', saved('search_path')));
      progress.table = object.table;
      let hasRows = false;
      yield* tableRows(snapshot.connection, object, options, (count) => {
        hasRows ||= count > 0;
        if (isCounted(object.counting, hasRows)) progress.rows += count;
        onProgress?.({ ...progress });
      });
      // A partitioned table has no rows of its own to be filled with.
      const tables = object.counting === 'always' ? object.partOf : object.partOf.slice(0, 1);
      if (isCounted(object.counting, hasRows)) for (const key of tables) counted.add(key);
      progress.tables = counted.size;
      onProgress?.({ ...progress, tablesDone: ++progress.tablesDone });
      if (isLast) yield paragraph(set('search_path', "''"));
    } else if (object.kind !== 'event-trigger') {
      if (object.kind === 'large-object' && isFirst) yield* largeObjectContents(snapshot.connection);
      yield definition(object);
    }
  }
  if (deferredKeys.length > 0) yield paragraph('SET CONSTRAINTS ALL IMMEDIATE;', retime(), 'COMMIT;');

  // Owners come late: what runs as a table's owner, such as an index expression, may need rights that a new role lacks.
  const rest = described.filter(({ kind }) => kind !== 'event-trigger');
  if (owner) yield paragraph(rest.map(ownerSql).filter(Boolean).join('\n'));
  if (privileges)
    yield paragraph(
      rest
        .map((object) => checked(object, privilegesSql(object, snapshot.major >= 17)))
        .filter(Boolean)
        .join('\n'),
    );
  // Last, so that they do not fire on the rest.
  for (const trigger of described.filter(({ kind }) => kind === 'event-trigger'))
    yield definition(trigger) + paragraph(owner ? ownerSql(trigger) : '');
  yield CLOSING;
}
