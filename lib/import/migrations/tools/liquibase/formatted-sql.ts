import { PgkitError } from '../../../../errors.js';
import { tokenize } from '../../../../sql/tokens.js';
import { applies, type Attributes } from './filters.js';
import type { Properties } from './properties.js';
import { onlyLiquibase } from './refusal.js';

const HEADER = /^\s*--[ \t]*liquibase[ \t]*formatted(.*)/i;
const DIRECTIVE = /^\s*--\s*(changeset|property|preconditions|precondition-[\w-]+|include(?:all)?)\s(.*)/i;
const IGNORE_LINES = /^--\s*ignoreLines:(\w+)$/i;
const LONG_ROLLBACK = /^\s*\/\*\s*liquibase\s*rollback\s*$/i;
/** Only a property's name and value may have a blank after the colon. */
const ATTRIBUTE = /\b(?:(name|value):\s*|(\w+):)("[^"]*"|\S*)/gi;
const AUTHOR_AND_ID = /^("[^"]+"|[^:]+):("[^"]+"|\S+)/;

export interface Precondition {
  /** Such as `sql-check`. */
  type: string;
  text: string;
  line: number;
}

export interface Changeset {
  file: string;
  /** Where `sql` starts. */
  line: number;
  /** As Latin-1. Lines that do not run are blank, or comments. */
  sql: string;
  /** The same, with its own delimiters. */
  written: string;
  id: string;
  author: string;
  logicalPath: string | undefined;
  inTransaction: boolean;
  runsOnChange: boolean;
  runsAlways: boolean;
  preconditions: Precondition[];
  onFail: string;
}

export function isFormatted(text: string): boolean {
  return HEADER.test(text);
}

/** Of `name:value` pairs. */
export function attributesOf(text: string): Attributes {
  const pairs = [...text.matchAll(ATTRIBUTE)];
  const values = new Map(
    pairs.map(([, spaced, name = spaced ?? '', value = '']) => [name.toLowerCase(), unquoted(value.replace(/,$/, ''))]),
  );
  return (name) => values.get(name) || undefined;
}

/** Those that apply. What stands before the first never runs. A file without the header is one changeset. */
export function readChangesets(file: string, text: string, properties: Properties): Changeset[] {
  const plain = { file, line: 1, logicalPath: undefined, preconditions: [], onFail: 'HALT' };
  const usual = { ...plain, inTransaction: true, runsOnChange: false, runsAlways: false };
  const header = HEADER.exec(text)?.[1];
  if (header === undefined)
    return [{ ...usual, id: 'raw', author: 'includeAll', written: text, sql: withSemicolons(text) }];
  const lines = withoutIgnored(text.split('\n'));
  const found: { changeset: Changeset; attribute: Attributes }[] = [];
  for (const [index, line] of lines.entries()) {
    const [, word = '', rest = ''] = DIRECTIVE.exec(Buffer.from(line, 'latin1').toString()) ?? [];
    const [directive, current] = [word.toLowerCase(), found.at(-1)?.changeset];
    if (directive === 'changeset') {
      const [whole = '', author, id] = AUTHOR_AND_ID.exec(rest.trim()) ?? [];
      if (author === undefined || id === undefined)
        throw new PgkitError('input', 'a changeset is named as AUTHOR:ID', { location: { file, line: index + 1 } });
      const attribute = attributesOf(properties.expand(rest.trim().slice(whole.length), file));
      const is = (name: string, value: string): boolean => attribute(name)?.toLowerCase() === value;
      if (applies(attribute) && attribute('runwith') && !is('runwith', 'jdbc'))
        throw onlyLiquibase('a changeset with runWith', file, index + 1);
      const changeset: Changeset = {
        ...{ ...usual, line: index + 2, sql: '', written: '', preconditions: [] },
        id: properties.expand(unquoted(id), file),
        author: properties.expand(unquoted(author), file),
        logicalPath: attribute('logicalfilepath') ?? attributesOf(properties.expand(header, file))('logicalfilepath'),
        inTransaction: !is('runintransaction', 'false'),
        runsOnChange: is('runonchange', 'true'),
        runsAlways: is('runalways', 'true'),
      };
      found.push({ changeset, attribute });
      continue;
    }
    if (directive === 'property') properties.define(attributesOf(rest), file);
    else if (directive.startsWith('include') && /^\s*(?:file|path):/.test(rest))
      throw onlyLiquibase('an include', file, index + 1);
    else if (current && directive === 'preconditions') current.onFail = attributesOf(rest)('onfail') ?? 'HALT';
    else if (directive.startsWith('precondition-'))
      current?.preconditions.push({
        type: directive.slice('precondition-'.length),
        text: rest.trim(),
        line: index + 1,
      });
    // Lines of `--rollback` are comments to PostgreSQL too.
    if (current) current.sql += `${line}\n`;
  }
  return found
    .filter(({ attribute }) => applies(attribute))
    .map(({ changeset, attribute }) => ({
      ...changeset,
      written: changeset.sql,
      sql: withSemicolons(changeset.sql, attribute('enddelimiter')),
    }));
}

function unquoted(text: string): string {
  return /^(["']).*\1$/.test(text) ? text.slice(1, -1) : text;
}

function withoutIgnored(lines: string[]): string[] {
  let [left, inRollback] = [0, false];
  return lines.map((line) => {
    const count = IGNORE_LINES.exec(line.trimEnd())?.[1];
    if (inRollback) inRollback = !line.trimEnd().endsWith('*/');
    else if (left > 0) left = count === 'end' ? 0 : left - 1;
    else if (count !== undefined) left = count === 'start' ? Infinity : Number(count);
    else if (LONG_ROLLBACK.test(line)) inRollback = true;
    else return line;
    return '';
  });
}

/**
 * Puts a semicolon for each delimiter that ends a line outside quotes; the driver splits at semicolons in any case.
 * A slash or GO, which need not be declared, has to be alone on its line or to follow a semicolon.
 */
function withSemicolons(sql: string, declared = ''): string {
  // The delimiter is a pattern, which people anchor to its line.
  const delimiter = declared.replace(/\\[nr]|^\^|(?<!\$)\$$|\\/g, '').toLowerCase();
  const candidates = delimiter === '' || delimiter === ';' ? ['/', 'go'] : [delimiter];
  const tokens = tokenize({ bytes: Buffer.from(sql, 'latin1'), standardStrings: true });
  let token = tokens.next().value;
  let offset = 0;
  const lines = sql.split('\n').map((line) => {
    const [text, lineStart] = [line.trimEnd(), offset];
    offset += line.length + 1;
    const found = candidates.find((candidate) => text.toLowerCase().endsWith(candidate));
    if (found === undefined) return line;
    const before = text.slice(0, -found.length);
    const start = lineStart + before.length;
    while (token && token.end <= start) token = tokens.next().value;
    const isCode = token?.start === start && token.kind !== 'string';
    const standsApart = !/^(?:\/|\w+)$/.test(found) || before.trim() === '' || before.trimEnd().endsWith(';');
    return isCode && standsApart ? `${before};` : line;
  });
  return lines.join('\n').trimEnd();
}
