import { HISTORY } from '../engine/own-schemas.js';
import { PgkitError } from '../errors.js';
import { describe } from '../sql/description/describe.js';
import { namePrefilter } from '../sql/prefilters.js';
import { quoteLiteral } from '../sql/quote.js';
import type { SqlText } from '../sql/statement.js';
import { SqlState } from '../sqlstate.js';

/** Runs a query of pgkit's own in the client's session, and gives its one value, which is JSON. */
export type Ask = <Answer>(sql: string) => Promise<Answer>;

/** For text that is no SQL: a setting's name, a login's options, a parameter's value. */
export const PAST_SETTING = /pgkit"?\s*\.\s*"?(?:as_?of|since|history)\b/i;

/** With a likely misspelling, which is refused. */
const PAST_SETTINGS = ['pgkit.as_of', 'pgkit.asof', 'pgkit.since', 'pgkit.history'];

export const mayNamePastSetting = namePrefilter(PAST_SETTINGS);

export function namesPastSetting(statement: SqlText): boolean {
  return mayNamePastSetting(statement) && describe(statement).traits.names.hasSetting(PAST_SETTINGS);
}

/** As the client wrote them. */
export interface PastSettings {
  as_of?: string | null;
  since?: string | null;
  history?: string | null;
}

export const READ_SETTINGS = `SELECT pg_catalog.json_build_object(${['as_of', 'since', 'history']
  .map((name) => `'${name}', pg_catalog.current_setting('pgkit.${name}', true)`)
  .join(', ')})`;

/** SQL for the name of history's schema; null where it is off. Another server may have it under its former name. */
export const HISTORY_SCHEMA = `CASE ${[HISTORY.name, HISTORY.formerName]
  .map((name) => `WHEN pg_catalog.to_regnamespace('${name}') IS NOT NULL THEN '${name}'`)
  .join(' ')} END`;

/** The settings, checked. Times are SQL expressions. */
export interface Period {
  /** The schema that holds the history. */
  schema: string;
  asOf: string | undefined;
  since: string | undefined;
  showsVersions: boolean;
}

export function isPast({ as_of, since, history }: PastSettings): boolean {
  return Boolean(as_of) || Boolean(since) || !/^(?:f(?:alse)?|no?|off?|0|)$/i.test(history?.trim() ?? '');
}

export function refusal(code: string, message: string, hint?: string): PgkitError {
  return new PgkitError('sql', message, { server: { code }, hint });
}

export function unanswerable(reason: string): PgkitError {
  return refusal(
    SqlState.featureNotSupported,
    `this query cannot be answered for the past: ${reason}`,
    'RESET ALL returns to the present.',
  );
}

export async function checkPeriod(ask: Ask, settings: PastSettings): Promise<Period> {
  const schema = await ask<string | null | undefined>(`SELECT pg_catalog.to_json(${HISTORY_SCHEMA})`);
  if (!schema)
    throw refusal(
      SqlState.objectNotInPrerequisiteState,
      'this database keeps no history',
      'Turn it on with --keep-history, or pgkit history on.',
    );
  const time = (text: string | null | undefined): string =>
    `${text ? quoteLiteral(text) : 'NULL'}::pg_catalog.timestamptz`;
  const found = await ask<
    Record<'asOf' | 'since' | 'began', string | null> & Record<'isEarly' | 'isLate' | 'showsVersions', boolean | null>
  >(`
    SELECT pg_catalog.json_build_object(
      'asOf', as_of, 'since', since, 'began', began,
      'isEarly', least(as_of, since) < began,
      'isLate', as_of > pg_catalog.clock_timestamp(),
      'showsVersions', ${quoteLiteral(settings.history || 'false')}::boolean)
    FROM (SELECT ${time(settings.as_of)}, ${time(settings.since)}, ${schema}.began())
      AS given (as_of, since, began)`);
  if (found.isEarly)
    throw refusal(
      SqlState.invalidParameterValue,
      `that time is before this database's history began, at ${found.began ?? ''}`,
    );
  if (found.isLate)
    throw refusal(SqlState.invalidParameterValue, `pgkit.as_of lies in the future: ${found.asOf ?? ''}`);
  return {
    schema,
    asOf: found.asOf ? time(found.asOf) : undefined,
    since: found.since ? time(found.since) : undefined,
    showsVersions: found.showsVersions === true,
  };
}
