import type { Connection } from '../engine/connection.js';
import { isSqlError } from '../errors.js';
import type { Shape } from '../sql/shape.js';
import { hasSqlState, SqlState } from '../sqlstate.js';
import { tentatively } from './tentatively.js';

/** Each takes a round trip. */
const MAX_UNTYPED = 40;

const TYPES = `
  SELECT pg_catalog.format('%I.%I', nspname, t.typname) AS name, t.oid,
         t.typtype NOT IN ('d', 'p') AND e.typtype IS DISTINCT FROM 'd' AND NOT EXISTS (
           SELECT FROM pg_catalog.pg_cast
           WHERE castsource = 1043 AND casttarget = t.oid AND castfunc <> 0 AND oid >= 16384) AS "isCastFromText"
  FROM pg_catalog.pg_prepared_statements s,
    pg_catalog.unnest(parameter_types::pg_catalog.oid[]) WITH ORDINALITY listed (type, place)
  JOIN pg_catalog.pg_type t ON t.oid = type JOIN pg_catalog.pg_namespace n ON n.oid = typnamespace
  LEFT JOIN pg_catalog.pg_type e ON e.oid = t.typelem
  WHERE s.name = 'pgkit shape' ORDER BY place`;

export interface ParameterType {
  /** Qualified and quoted. */
  name: string;
  oid: number;
  /** Whether a cast from text gives what a literal of the type would. */
  isCastFromText: boolean;
}

/**
 * The types that PostgreSQL would give the literals of a shape, in the statement that `around` makes of its SQL.
 * Undefined if it rejects that statement.
 */
export async function resolveTypes(
  connection: Connection,
  shape: Shape,
  around: (sql: string) => string,
): Promise<ParameterType[] | undefined> {
  const sql = around(shape.render((index) => `$${index + 1}`));
  const declared = shape.holes.map(({ type }): string => type);
  for (let attempt = 0; attempt <= MAX_UNTYPED; attempt++) {
    const list = declared.length > 0 ? `(${declared.map((type) => `pg_catalog.${type}`).join()})` : '';
    let untyped = -1;
    const types = await tentatively(connection, async () => {
      await connection.pipeline([Buffer.from(`PREPARE "pgkit shape" ${list} AS ${sql}`)]).then(({ error }) => {
        if (isSqlError(error) && hasSqlState(error, SqlState.indeterminateDatatype))
          untyped = Number(/\$(\d+)/.exec(error.message)?.[1] ?? 0) - 1;
        if (error) throw error;
      });
      const rows = await connection.rows<ParameterType>(TYPES);
      await connection.run('DEALLOCATE "pgkit shape"');
      return rows;
    });
    if (types || declared[untyped] !== 'unknown') return types;
    // A function that takes any type, such as concat, leaves a string without one and reads it as text.
    if (shape.calls.some((name) => name === 'row' || name.startsWith('pg_'))) return undefined;
    declared[untyped] = 'text';
  }
  return undefined;
}
