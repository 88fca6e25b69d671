import type { PgkitError } from '../../errors.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';

/** An object that the server has reported missing. */
export interface Missing {
  /** In PostgreSQL's words. A table, view, index or sequence is a `relation`, and an aggregate a `function`. */
  kind: string;
  schema: string | undefined;
  /** Empty for a default operator class. */
  name: string;
  /** Of a function or procedure, as the call has them: `text`, or `size => integer`. */
  arguments?: string[];
  /** Of an operator class. */
  method?: string;
  /** Of a column, trigger, policy or constraint; without its schema. */
  table?: string;
}

/** Names have at most 63 bytes, so only a list of arguments makes a message longer. */
const MAX_MESSAGE_LENGTH = 4096;

const STATES = [
  SqlState.undefinedTable,
  SqlState.undefinedColumn,
  SqlState.undefinedFunction,
  SqlState.undefinedObject,
  SqlState.undefinedFile,
  SqlState.invalidSchemaName,
  SqlState.invalidParameterValue,
];
const RELATIONS = ['table', 'view', 'materialized view', 'index', 'sequence', 'foreign table'];
const WITHOUT_SCHEMA = ['schema', 'role', 'access method', 'language', 'foreign-data wrapper', 'extension', 'library'];
const ABSENT = ' does not exist';

/** Reads the server's message, which has to be in English. */
export function readMissing(error: PgkitError): Missing | undefined {
  const { message } = error;
  if (!hasSqlState(error, ...STATES) || message.length > MAX_MESSAGE_LENGTH) return undefined;
  const [first = '', second = '', third = '', fourth = ''] = message.split('"');
  const lead = first.trimEnd();
  if (lead === 'operator class') return { ...named(lead, second), method: fourth };
  if (lead.endsWith('has no default operator class for access method'))
    return { kind: 'operator class', schema: undefined, name: '', method: second };
  if (lead === 'could not access file') return named('library', second);
  if (lead === 'could not find a function named') return named('function', second);
  if (second === 'default_table_access_method') return named('access method', fourth);
  if (second === 'default_text_search_config') return named('text search configuration', fourth);
  if (message.startsWith(`operator${ABSENT}: `)) return readOperator(message);
  if (!message.endsWith(ABSENT)) return undefined;

  const subject = message.slice(0, -ABSENT.length);
  const [word = ''] = subject.split(' ', 1);
  if (subject.endsWith(')') && ['function', 'procedure', 'aggregate'].includes(word))
    return readRoutine(word === 'procedure' ? word : 'function', subject.slice(word.length + 1));
  if (word === 'type')
    return named(
      word,
      subject
        .slice(word.length + 1)
        .replaceAll('"', '')
        .replace('[]', ''),
    );
  if ([' of relation ', ' for table ', ' for relation '].includes(third))
    return { kind: lead, schema: undefined, name: second, table: fourth };
  return second === '' ? undefined : named(RELATIONS.includes(lead) ? 'relation' : lead, second);
}

export function dottedName({ schema, name }: Pick<Missing, 'schema' | 'name'>): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

function named(kind: string, dotted: string): Missing {
  const dot = WITHOUT_SCHEMA.includes(kind) ? -1 : dotted.indexOf('.');
  return { kind, schema: dot < 0 ? undefined : dotted.slice(0, dot), name: dotted.slice(dot + 1) };
}

function readRoutine(kind: string, signature: string): Missing {
  const open = signature.indexOf('(');
  const list = signature.slice(open + 1, -1);
  return { ...named(kind, signature.slice(0, open)), arguments: list === '' ? [] : list.split(', ') };
}

function readOperator(message: string): Missing | undefined {
  const operator = message.split(' ').find((word) => /[-+*/<>=~!@#%^&|`?]$/.test(word));
  return operator === undefined ? undefined : named('operator', operator);
}
