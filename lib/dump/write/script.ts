import { quoteLaterKeywords } from '../../sql/later-keywords.js';
import { newerSyntax } from '../../sql/newer-syntax.js';
import { quoteLiteral } from '../../sql/quote.js';
import type { DumpOptions } from '../dump-types.js';
import type { DatabaseObject, Key, Kind, ObjectOf } from '../model.js';
import { isInline } from '../order.js';
import type { Plan } from '../plan.js';
import type { RowReader } from '../rows/row-reader.js';
import { commentsSql, ownerSql } from './annotations.js';
import { ignoring } from './clauses.js';
import { cleanSql } from './clean.js';
import { createSql } from './create.js';
import { InsertWriter } from './insert-writer.js';
import { privilegesSql, rolesNamed, rolesSql } from './privileges.js';
import { TableCounter } from './table-counter.js';

/** What the script needs while it runs. It puts each back afterwards, so that it can be a migration among others. */
const SETTINGS = {
  search_path: '',
  check_function_bodies: 'off',
  xmloption: 'content',
  client_min_messages: 'warning',
  lc_monetary: 'C',
  intervalstyle: 'postgres',
};
/** They would act on the rest of the script, or on the further sessions that an import opens. */
const LAST: Kind[] = ['database-setting', 'event-trigger'];
const STREAMED: Kind[] = ['data', 'large-object'];
const PIECE_LENGTH = 64 * 1024;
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
function onlyForward(setval: string, { identity, value = '', furthest }: ObjectOf<'sequence-value'>): string {
  const sequence = `${quoteLiteral(identity)}::pg_catalog.regclass`;
  const increment = `(SELECT seqincrement FROM pg_catalog.pg_sequence WHERE seqrelid = ${sequence})`;
  const isAhead = `(${furthest ?? `'${value}'`}::numeric - last_value) * ${increment} > 0`;
  return `${setval.slice(0, -1)} FROM ${identity} WHERE NOT is_called OR ${isAhead};`;
}

/** `major` is the source's version. */
export function copyStatement({ table, columns }: ObjectOf<'data'>, major: number): string {
  const names = columns.map(({ name }) => quoteLaterKeywords(name, major));
  return `COPY ${table} ${names.length > 0 ? `(${names.join(', ')}) ` : ''}FROM stdin`;
}

async function* tableRows(
  data: ObjectOf<'data'>,
  rows: AsyncIterable<Buffer>,
  { format, rowsPerInsert = 100 }: DumpOptions,
  major: number,
): AsyncGenerator<Buffer | string> {
  const columns = data.columns.map((column) => ({ ...column, name: quoteLaterKeywords(column.name, major) }));
  const inserts = format === 'copy' ? undefined : new InsertWriter({ ...data, columns }, rowsPerInsert);
  let isEmpty = true;
  for await (const chunk of rows) {
    if (isEmpty && !inserts) yield `${copyStatement(data, major)};\n`;
    isEmpty = false;
    yield inserts ? inserts.write(chunk) : chunk;
  }
  if (!isEmpty) yield `${inserts ? inserts.end() : '\\.\n'}\n`;
}

/** For a script that an import in this process plays. */
export interface Pulling {
  /** Such a table gets only its COPY. */
  isApart?: (data: ObjectOf<'data'>) => boolean;
  supplyRoles?: (names: string[]) => string;
}

/** Writes a whole dump, taking each table's rows as its turn comes. */
export async function* writeScript(
  { snapshot, objects, deferredKeys, needed }: Plan,
  reader: RowReader,
  options: DumpOptions,
  { isApart, supplyRoles = rolesSql }: Pulling = {},
): AsyncGenerator<Buffer | string> {
  const { owner = true, privileges = true, dataOnly = false, clean = false, onWarning } = options;
  const parts = new Map<Key, DatabaseObject[]>();
  for (const object of objects)
    if (object.parent && !parts.get(object.parent)?.push(object)) parts.set(object.parent, [object]);
  const partsOf = (key: Key): DatabaseObject[] => parts.get(key) ?? [];
  // A large object is data, and so are its owner, grants and comment.
  const isDescribed = ({ kind }: DatabaseObject): boolean => !dataOnly || kind === 'large-object';
  const paragraph = (...lines: string[]): string =>
    lines.some(Boolean) ? `${quoteLaterKeywords(lines.filter(Boolean).join('\n'), snapshot.major)}\n\n` : '';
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
    const commented = !isDescribed(object) || isInline(object) ? [] : [object, ...partsOf(object.key).filter(isInline)];
    return paragraph(creation, ...commented.map(commentsSql));
  };
  const described = objects.filter(isDescribed);

  yield paragraph(OPENING);
  yield paragraph(supplyRoles(rolesNamed(described, snapshot.session.roles, owner, privileges)));
  if (clean)
    yield cleanSql(objects, needed, privileges, snapshot.major >= 17)
      .map((part) => paragraph(part))
      .join('');
  const retime = (timing?: string): string =>
    deferredKeys
      .map((key) => `ALTER TABLE ${key.table} ALTER CONSTRAINT ${key.constraint} ${timing ?? key.timing};`)
      .join('\n');
  if (deferredKeys.length > 0) yield paragraph('BEGIN;', retime('DEFERRABLE INITIALLY DEFERRED'));

  const counter = new TableCounter(objects, options);
  // Handing on each statement by itself would take longer than writing it.
  let text = '';
  for (const [index, object] of objects.entries()) {
    const isFirst = objects[index - 1]?.kind !== object.kind;
    if (text.length > PIECE_LENGTH || (text !== '' && STREAMED.includes(object.kind))) {
      yield text;
      text = '';
    }
    if (object.kind === 'data') {
      // Rows name nothing, and the functions behind checks and triggers often count on the usual path.
      if (isFirst) yield paragraph(set('search_path', saved('search_path')));
      if (isApart?.(object)) yield `${copyStatement(object, snapshot.major)};\n\n`;
      else yield* tableRows(object, counter.count(object, reader), options, snapshot.major);
      if (objects[index + 1]?.kind !== 'data') yield paragraph(set('search_path', "''"));
    } else if (!LAST.includes(object.kind)) {
      if (object.kind === 'large-object' && isFirst) yield* reader.outputOf(object);
      text += definition(object);
    }
  }
  yield text;
  if (deferredKeys.length > 0) yield paragraph('SET CONSTRAINTS ALL IMMEDIATE;', retime(), 'COMMIT;');

  // Owners come late: what runs as a table's owner, such as an index expression, may need rights that a new role lacks.
  const rest = described.filter(({ kind }) => !LAST.includes(kind));
  if (owner) yield paragraph(rest.map(ownerSql).filter(Boolean).join('\n'));
  if (privileges)
    yield paragraph(
      rest
        .map((object) => checked(object, privilegesSql(object, snapshot.major >= 17)))
        .filter(Boolean)
        .join('\n'),
    );
  for (const object of described.filter(({ kind }) => LAST.includes(kind)))
    yield definition(object) + paragraph(owner ? ownerSql(object) : '');
  yield CLOSING;
}
