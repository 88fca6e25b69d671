import type { PgkitError } from '../../errors.js';
import type { SqlText } from '../../sql/statement.js';
import { tokenize } from '../../sql/tokens.js';
import { SqlState } from '../../sqlstate.js';
import {
  describeRemoval,
  ORDINARY_COLUMN_NAMES,
  REMOVED_CATALOGS,
  REMOVED_COLUMNS,
  REMOVED_FUNCTIONS,
  REMOVED_OPERATOR_CLASSES,
  REMOVED_READ_ONLY_SETTINGS,
  REMOVED_SETTINGS,
  REMOVED_TYPES,
  type Removal,
} from './removed-names.js';

/** Messages that name something missing, each with what to call it and the names that have gone. */
const MISSING_NAMES: [message: RegExp, kind: string, names: ReadonlyMap<string, Removal>][] = [
  [/^function (?:\w+\.)?(\w+)\(/, 'the function', REMOVED_FUNCTIONS],
  [/^type "?(?:pg_catalog\.)?(\w+)(?:\[\])?"? does not exist$/, 'the type', REMOVED_TYPES],
  [/^relation "(?:pg_catalog\.)?(\w+)" does not exist$/, 'the catalog', REMOVED_CATALOGS],
  [/^operator class "(\w+)" does not exist/, 'the operator class', REMOVED_OPERATOR_CLASSES],
  [/^unrecognized configuration parameter "(\w+)"$/, 'the setting', REMOVED_SETTINGS],
  [/^unrecognized configuration parameter "(\w+)"$/, 'the setting', REMOVED_READ_ONLY_SETTINGS],
];

/** Each pattern is tried on the message and on the detail. */
const REFUSALS: [text: RegExp, hint: string][] = [
  [
    /^syntax error at or near "=>"$/,
    "PostgreSQL 9.5 removed => as an operator; for hstore, use hstore('key', 'value')",
  ],
  [/^Role names starting with "pg_" are reserved/, 'PostgreSQL 9.6 reserved these names; give the role another'],
  [
    /^set-returning functions are not allowed in (?:CASE|COALESCE|UPDATE)$/,
    'PostgreSQL 10 removed set-returning functions from this place; call the function in FROM, with LATERAL',
  ],
  [
    /^source for a multiple-column UPDATE item must be /,
    'PostgreSQL 10 removed SET (a) = (1) for a single column; write SET a = 1',
  ],
  [/^column ".*" has pseudo-type unknown$/, 'PostgreSQL 10 removed columns of the type unknown; use text'],
  [
    /^constraint \d+ is not a foreign key constraint$/,
    'PostgreSQL 13 removed foreign keys that are written as triggers; use ALTER TABLE ... ADD FOREIGN KEY',
  ],
  [
    /^wrong flag in flag array: "strin[^"]"$/i,
    'PostgreSQL 13 removed the misspellings of "string" that json_to_tsvector let pass; correct the flag',
  ],
  [
    /^function array_(?:append|prepend|cat|positions?|remove|replace)\((?:anyelement, )?anyarray\b/,
    'PostgreSQL 14 changed the arguments of this function; use anycompatiblearray and anycompatible',
  ],
  [/^Postfix operators are not supported/, 'PostgreSQL 14 removed postfix operators; call the function instead'],
  [/^operator does not exist: !! (?:bigint|integer|smallint)$/, 'PostgreSQL 14 removed !!; use factorial()'],
  [
    /^operator does not exist: (?:\w+\.)?(?:box|circle|polygon|point|path|lseg|cube|seg|hstore|integer\[\]) [@~] /,
    'PostgreSQL 14 removed @ and ~ as operators of containment; use <@ and @>',
  ],
  [
    /^unit "\w+" not supported for type date$/,
    'PostgreSQL 14 removed the units of time from EXTRACT of a date; cast the date to timestamp',
  ],
  [
    /^relation ".*" does not have a composite type$/,
    'PostgreSQL 14 removed the row types of sequences, and 10 most of their columns; use pg_sequences',
  ],
  [
    /^Custom parameter names must be two or more simple identifiers/,
    'PostgreSQL 14 removed such names of custom settings; use letters, digits and underscores',
  ],
  [
    /^cannot change collation of view column /,
    'PostgreSQL 15 removed this from CREATE OR REPLACE VIEW; give the column its collation in the first definition',
  ],
  [
    /^(?:lexeme array may not contain empty strings$|syntax error in tsvector: "''[ :"])/,
    "PostgreSQL 15 removed empty lexemes; take '' out of the value, or out of the array with array_remove()",
  ],
  [/^character number must be positive$/, 'PostgreSQL 15 removed chr() of a negative number; give a code point'],
  [/^zero-length delimited identifier at or near "U&""/i, 'PostgreSQL 15 removed the empty name U&""; choose another'],
  [
    /^"\w+" is a reserved prefix\.$/,
    "PostgreSQL 15 removed custom settings under a loaded extension's name; give the setting another prefix",
  ],
  [
    /^could not find function "xml_is_well_formed" in file /,
    'PostgreSQL 15 removed this function from xml2; use the built-in one of the same name',
  ],
  [
    /^(?:language|extension) "plpython2?u" (?:does not exist|is not available)$/,
    'PostgreSQL 15 removed Python 2; port the functions to plpython3u',
  ],
  [
    /^trailing junk after numeric literal .* of jsonpath input$/,
    'PostgreSQL 15 removed 1.type() and its like from JSON paths; put the number in parentheses',
  ],
  [
    /^trailing junk after numeric literal /,
    'PostgreSQL 15 removed the reading of 1x as two words; put a space after the number',
  ],
  [
    /^relation ".*" cannot have ON SELECT rules$/,
    'PostgreSQL 16 removed the rule that made a table a view; use CREATE VIEW in place of the table and its rule',
  ],
  [
    /^(?:child column ".*" specifies generation expression|column ".*" in child table must not be a generated column)$/,
    'PostgreSQL 16 removed columns that only a child generates; generate it in the parent too, or use a trigger',
  ],
  [/^syntax error at or near "system_user"$/i, 'PostgreSQL 16 made system_user a keyword; put the name in quotes'],
  [
    /^primary keys cannot use NULLS NOT DISTINCT indexes$/,
    'PostgreSQL 16 removed NULLS NOT DISTINCT from primary keys, where it had no effect; leave it out of the index',
  ],
  [
    /If either collation is nondeterministic, then both collations have to be the same/,
    'PostgreSQL 18 removed foreign keys between such collations; give both columns the same one',
  ],
  [
    /^end-of-copy marker is not alone on its line$/,
    'PostgreSQL 18 removed \\. as an end of data within a line; put it on its own line, or write \\\\. for the text',
  ],
];

/**
 * A hint for an error that comes of a change in some release of PostgreSQL. With the `statement` that failed, it also
 * knows IS OF, and a catalog's column with a name as ordinary as `total_time` behind an alias.
 */
export function explainRemoval(error: PgkitError, statement?: SqlText): string | undefined {
  const { server, message, detail = '' } = error;
  if (!server) return undefined;
  if (server.code === SqlState.undefinedColumn) return explainColumn(message, statement);
  if (/^syntax error at or near "of"$/i.test(message) && statement && hasIsOf(statement))
    return 'PostgreSQL 14 removed IS OF; compare pg_typeof() with the type';
  for (const [pattern, kind, names] of MISSING_NAMES) {
    const name = pattern.exec(message)?.[1] ?? '';
    const removal = names.get(name);
    if (removal && /does not exist|^unrecognized/.test(message)) return describeRemoval(`${kind} ${name}`, removal);
  }
  return REFUSALS.find(([pattern]) => pattern.test(message) || pattern.test(detail))?.[1];
}

function explainColumn(message: string, statement: SqlText | undefined): string | undefined {
  const qualified = /^column ([^."]+)\.(\w+) does not exist$/.exec(message);
  const plain = /^column "(\w+)" (?:of relation "([^"]+)" )?/.exec(message);
  const [name = '', owner] = qualified ? [qualified[2], qualified[1]] : [plain?.[1], plain?.[2]];
  if (name === 'oid')
    return 'PostgreSQL 12 removed the hidden column oid of tables; use the primary key, or add an identity column';
  const removal = REMOVED_COLUMNS.get(name);
  if (!removal) return undefined;
  const { relation } = removal;
  const isSource = (text: string): boolean => (relation === undefined ? text.endsWith('_seq') : text === relation);
  const names = [owner ?? '', ...(statement ? wordsOf(statement) : [])];
  if (ORDINARY_COLUMN_NAMES.has(name) && !names.some(isSource)) return undefined;
  return describeRemoval(relation === undefined ? `the column ${name} of sequences` : `${relation}.${name}`, removal);
}

function hasIsOf(statement: SqlText): boolean {
  const words = wordsOf(statement).filter((word) => word !== 'not');
  return words.some((word, index) => word === 'is' && words[index + 1] === 'of');
}

function wordsOf(statement: SqlText): string[] {
  return Array.from(tokenize(statement), ({ text }) => text);
}
