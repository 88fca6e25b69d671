import { PgkitError } from '../../errors.js';
import type { Description } from '../../sql/description/description.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import { doBlock, literal, report } from '../plpgsql.js';
import type { SessionMemory } from '../session-memory.js';
import type { Failure, Retry } from './remedy.js';

/** For a default or policy that reads a setting of the application's, which nobody has set. */
export function customSettings({ description, error, compat }: Failure): Retry | undefined {
  if (compat.preset.actions.setting !== 'repair') return undefined;
  const type = typeOfEmptyValue(error);
  if (type !== undefined) return placeholder(description, type);
  const name = /^unrecognized configuration parameter "(.[^.]*\..+)"$/.exec(error.message)?.[1];
  if (name === undefined || !hasSqlState(error, SqlState.undefinedObject)) return undefined;
  compat.memory.noteEmptySetting(name);
  return defineSetting(name, description.traits.changesRows);
}

/** The error to report in place of one about the empty string that stood in for a setting. */
export function blameSetting(error: PgkitError, { emptySettings }: SessionMemory): PgkitError | undefined {
  const { server } = error;
  // An empty string in the input itself comes with its place.
  const isWritten = (server?.position ?? server?.internalPosition) !== undefined || server?.where?.endsWith(': ""');
  if (emptySettings.size === 0 || isWritten || typeOfEmptyValue(error) === undefined) return undefined;
  const names = [...emptySettings];
  return new PgkitError('sql', `the setting ${names.join(' or ')} has no value, and this statement needs one`, {
    server: { ...server, code: SqlState.undefinedObject },
    hint: `import a file with SET ${names[0] ?? ''} = '...' ahead of this one`,
  });
}

function typeOfEmptyValue({ message }: PgkitError): string | undefined {
  return /^invalid input syntax for type ([\w ]+): ""$/.exec(message)?.[1];
}

/** The setting reads as empty for the rest of the session, as it does in any session that has set and reset it. */
function defineSetting(name: string, mayBeStored: boolean): Retry {
  const supplied = report({
    feature: 'setting',
    action: 'supplied',
    kind: 'setting',
    name,
    detail: 'nobody had set it, so it read as empty during the import',
  });
  const message = literal(`nobody has set ${name}, so these rows are stored as if it were empty`);
  const warning = mayBeStored ? `RAISE WARNING USING MESSAGE = ${message};` : '';
  return { way: 'retry', before: doBlock(`${setTo(name, '')} ${supplied} ${warning}`) };
}

function setTo(name: string, value: string): string {
  return `PERFORM pg_catalog.set_config(${literal(name)}, ${literal(value)}, false);`;
}

const PLACEHOLDERS: Partial<Record<string, string>> = {
  uuid: '00000000-0000-0000-0000-000000000000',
  integer: '0',
  bigint: '0',
  smallint: '0',
  numeric: '0',
  boolean: 'f',
};

/** ADD COLUMN evaluates its default even for a table without rows. There any value will do, as none is stored. */
function placeholder(description: Description, type: string): Retry | undefined {
  const name = description.traits.names.settingRead;
  const value = PLACEHOLDERS[type];
  if (description.kind !== 'alter' || description.object !== 'table' || !name || value === undefined) return undefined;
  const table = quoteQualifiedName(description.name);
  const isUnset = `coalesce(pg_catalog.current_setting(${literal(name)}, true), '') = ''`;
  return {
    way: 'retry',
    before: doBlock(`IF ${isUnset} AND NOT EXISTS (TABLE ${table}) THEN ${setTo(name, value)} END IF;`),
    after: doBlock(setTo(name, '')),
  };
}
