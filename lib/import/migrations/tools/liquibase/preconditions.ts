import type { Connection } from '../../../../engine/connection.js';
import { PgkitError } from '../../../../errors.js';
import { attributesOf, type Changeset, type Precondition } from './formatted-sql.js';
import type { Properties } from './properties.js';
import { onlyLiquibase } from './refusal.js';

const CHECK = /^(?:expectedResult:)?(?:(\w+)|'([^']+)'|"([^"]+)") (.*)/i;
const KINDS: Record<string, string[]> = { table: ['r', 'p'], view: ['v'] };

const EXISTS = `
  SELECT FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
  WHERE pg_catalog.lower(relname) = pg_catalog.lower($1) AND relkind::text = ANY ($3)
    AND pg_catalog.lower(nspname) = pg_catalog.lower(coalesce($2, pg_catalog.current_schema()))`;

/** False if the changeset is to be recorded without being run. */
export async function meetsPreconditions(
  connection: Connection,
  { file, id, preconditions, onFail }: Changeset,
  properties: Properties,
): Promise<boolean> {
  for (const { type, text, line } of preconditions) {
    if (await holds(connection, { type, line, text: properties.expand(text, file) }, file)) continue;
    const action = onFail.toUpperCase();
    if (action === 'MARK_RAN' || action === 'WARN') return action === 'WARN';
    if (action !== 'HALT') throw onlyLiquibase(`a precondition that fails with onFail:${onFail}`, file, line);
    throw new PgkitError('refused', `a precondition of the changeset ${id} does not hold`, {
      location: { file, line },
    });
  }
  return true;
}

async function holds(connection: Connection, { type, text, line }: Precondition, file: string): Promise<boolean> {
  const [, bare, single, double, query] = (type === 'sql-check' && CHECK.exec(text)) || [];
  if (query !== undefined) {
    // As the server writes it, which is what the tool compares.
    const [row] = await connection.rows<{ result: string }>(
      `SELECT pg_catalog.concat(result) AS result FROM (${query.replace(/;$/, '')}\n) checked (result)`,
    );
    return row?.result === (bare ?? single ?? double);
  }
  const object = /^(table|view)-exists$/.exec(type)?.[1];
  const attribute = attributesOf(text);
  if (object === undefined || !attribute(object)) throw onlyLiquibase(`the precondition ${type}`, file, line);
  return (await connection.rows(EXISTS, [attribute(object), attribute('schema') ?? null, KINDS[object]])).length > 0;
}
