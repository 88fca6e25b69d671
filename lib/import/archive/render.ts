import { quoteLiteral, quoteName } from '../../sql/quote.js';
import { droppedObject, forLargeObjects } from '../../sql/retarget.js';
import type { SqlText } from '../../sql/statement.js';
import type { Archive, Chunks } from './archive.js';
import { cutShort, damaged, type TocEntry } from './toc.js';

const SETTING_TYPES = ['ENCODING', 'STDSTRINGS', 'SEARCHPATH'];
const HAS_OWNER = new Set(
  `AGGREGATE, COLLATION, CONVERSION, DOMAIN, EVENT TRIGGER, FOREIGN DATA WRAPPER, FOREIGN TABLE, FUNCTION,
  MATERIALIZED VIEW, OPERATOR, OPERATOR CLASS, OPERATOR FAMILY, PROCEDURAL LANGUAGE, PROCEDURE, PUBLICATION, SEQUENCE,
  SERVER, STATISTICS, SUBSCRIPTION, TABLE, TEXT SEARCH CONFIGURATION, TEXT SEARCH DICTIONARY, TYPE, VIEW`.split(/,\s+/),
);
const SETTINGS = [
  'check_function_bodies = false',
  'xmloption = content',
  'client_min_messages = warning',
  'escape_string_warning = off',
  'row_security = off',
];
const END_OF_COPY = /(?:^|\n)\\\.\n+$/;

/** As with pg_restore and no --create, the database itself is the target's affair. Statistics are gathered anew. */
function isLeftOut({ type, name }: TocEntry): boolean {
  return (
    /^(?:DATABASE|DATABASE PROPERTIES|STATISTICS DATA)$/.test(type) ||
    (/^(?:ACL|COMMENT|SECURITY LABEL)$/.test(type) && name.startsWith('DATABASE '))
  );
}

/** Privileges come after the rest, and then what runs as an owner or would fire on the restore. */
function passOf({ type, name }: TocEntry): number {
  if (type === 'ACL' || type === 'DEFAULT ACL') return 1;
  return type === 'MATERIALIZED VIEW DATA' ||
    (/^(?:COMMENT|SECURITY LABEL)$/.test(type) ? name : type).startsWith('EVENT TRIGGER')
    ? 2
    : 0;
}

const sqlOf = (text: string): SqlText => ({ bytes: Buffer.from(text, 'latin1'), standardStrings: true });

const oidsOf = (entry: TocEntry | undefined): string[] =>
  (entry?.type === 'BLOB' ? entry.name : entry?.definition)?.match(/\d+/g) ?? [];

function definitionOf(entry: TocEntry, entries: ReadonlyMap<number, TocEntry>): string {
  const { type, name, definition, dependencies } = entry;
  if (type === 'BLOB METADATA')
    return oidsOf(entry)
      .map((oid) => `SELECT pg_catalog.lo_create('${oid}');\n`)
      .join('');
  if (type !== 'ACL' || !name.startsWith('LARGE OBJECTS')) return definition;
  // The commands are those for the first of a group.
  const group = oidsOf(entries.get(dependencies[0] ?? 0));
  return forLargeObjects(sqlOf(definition), group).toString('latin1');
}

function ownershipOf(entry: TocEntry): string {
  const { type, name, drop, owner } = entry;
  const dropped = HAS_OWNER.has(type) ? droppedObject(sqlOf(drop))?.toString('latin1') : undefined;
  const objects =
    type === 'SCHEMA'
      ? [`SCHEMA ${quoteName(name)}`]
      : type === 'BLOB' || type === 'BLOB METADATA'
        ? oidsOf(entry).map((oid) => `LARGE OBJECT ${oid}`)
        : dropped !== undefined
          ? [dropped]
          : [];
  return owner === '' ? '' : objects.map((object) => `ALTER ${object} OWNER TO ${quoteName(owner)};\n`).join('');
}

/** Takes each large object that it writes out of `unwritten`. */
async function* dataOf(archive: Archive, entry: TocEntry, unwritten: Set<number>): Chunks {
  if (entry.type === 'BLOBS') {
    for await (const { oid, content } of archive.largeObjects(entry)) {
      unwritten.delete(oid);
      let offset = 0;
      for await (const piece of content) {
        yield Buffer.from(
          `SELECT pg_catalog.lo_put('${oid}', ${offset}, pg_catalog.decode('${piece.toString('hex')}', 'hex'));\n`,
        );
        offset += piece.length;
      }
    }
    return;
  }
  yield Buffer.from(entry.copy, 'latin1');
  let tail = '';
  for await (const chunk of archive.data(entry)) {
    tail = (tail + chunk.toString('latin1', Math.max(0, chunk.length - 16))).slice(-16);
    yield chunk;
  }
  if (entry.copy !== '' && !END_OF_COPY.test(tail))
    throw cutShort(archive.name, `the rows of ${entry.name} have no end`);
}

/** The script that pg_restore would make of an archive, so that it is imported like any other. */
export async function* renderArchive(archive: Archive, withData: boolean): Chunks {
  const text = (...lines: string[]): Buffer => Buffer.from(`${lines.join('\n')}\n`, 'latin1');
  const settings = archive.entries.filter(({ type }) => SETTING_TYPES.includes(type));
  const byId = new Map(archive.entries.map((entry) => [entry.id, entry]));
  const hasQualifiedNames = settings.some(({ type }) => type === 'SEARCHPATH');
  const current = new Map([
    ['default_tablespace', "''"],
    ['default_table_access_method', "'heap'"],
  ]);
  const set = (name: string, value: string | undefined): string[] => {
    if (value === undefined || current.get(name) === value) return [];
    current.set(name, value);
    return [`SET ${name} = ${value};`];
  };

  yield text(
    '-- PostgreSQL database dump',
    `-- Dumped from database version ${archive.dumpedFrom}`,
    '-- Dumped by pg_dump version',
    settings.map(({ definition }) => definition).join('\n'),
    ...SETTINGS.map((setting) => `SET ${setting};`),
  );
  const rest = archive.entries.filter((entry) => !SETTING_TYPES.includes(entry.type) && !isLeftOut(entry));
  const unwritten = new Set(
    rest
      .filter(({ type }) => /^BLOB(?: METADATA)?$/.test(type))
      .flatMap(oidsOf)
      .map(Number),
  );
  for (const entry of rest.sort((left, right) => passOf(left) - passOf(right))) {
    const { name, type, schema, owner, tablespace, accessMethod } = entry;
    if (type === 'TABLE DATA' && !entry.hasData) throw damaged(archive.name, `it lists no data for ${name}`);
    yield text(
      `\n-- Name: ${name}; Type: ${type}; Schema: ${schema || '-'}; Owner: ${owner}`.replace(/(?!^)[\r\n]/g, ' '),
      ...set('search_path', hasQualifiedNames || schema === '' ? undefined : `${quoteName(schema)}, pg_catalog`),
      ...set('default_tablespace', tablespace === undefined ? undefined : quoteLiteral(tablespace)),
      ...set('default_table_access_method', accessMethod ? quoteLiteral(accessMethod) : undefined),
      definitionOf(entry, byId),
      ownershipOf(entry),
    );
    if (entry.hasData && withData) yield* dataOf(archive, entry, unwritten);
  }
  if (withData && unwritten.size > 0 && rest.some(({ type }) => type === 'BLOBS'))
    throw cutShort(archive.name, 'the contents of some large objects are missing');
  if (withData) await archive.end?.();
  yield text('\n-- PostgreSQL database dump complete');
}
