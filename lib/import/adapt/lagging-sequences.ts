import type { Connection } from '../../engine/connection.js';
import type { Description } from '../../sql/description/description.js';
import { tentatively } from '../../templater/tentatively.js';

/** The sequences behind the integer columns of some tables and of their ancestors: owned, or named in a default. */
const SEQUENCES = `
  WITH uses (sequence, relation, number) AS (
    SELECT objid, refobjid, refobjsubid FROM pg_catalog.pg_depend
    WHERE classid = 'pg_catalog.pg_class'::pg_catalog.regclass AND refclassid = classid AND deptype = 'i'
    UNION
    SELECT refobjid, adrelid, adnum FROM pg_catalog.pg_depend
    JOIN pg_catalog.pg_attrdef f ON (classid, objid) = (f.tableoid, f.oid)
    WHERE refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass
      AND pg_catalog.pg_get_expr(adbin, adrelid) ~ '^nextval[(][^()]*[)]$')
  SELECT seqrelid::pg_catalog.regclass::pg_catalog.text AS sequence, s.relname AS "sequenceName",
         relation::pg_catalog.regclass::pg_catalog.text AS table, t.relname AS "tableName",
         pg_catalog.quote_ident(attname) AS column,
         seqincrement > 0 AS ascends, seqmin::pg_catalog.text AS min, seqmax::pg_catalog.text AS max
  FROM uses JOIN pg_catalog.pg_sequence ON seqrelid = sequence
  JOIN pg_catalog.pg_attribute ON (attrelid, attnum) = (relation, number)
  JOIN pg_catalog.pg_class s ON s.oid = sequence JOIN pg_catalog.pg_class t ON t.oid = relation
  WHERE atttypid IN (20, 21, 23) AND relation IN (
    SELECT oid FROM pg_catalog.unnest($1::pg_catalog.oid[]) oid
    UNION SELECT relid FROM pg_catalog.unnest($1::pg_catalog.oid[]) oid, pg_catalog.pg_partition_ancestors(oid))`;

type Use = Record<'sequence' | 'sequenceName' | 'tableName' | 'table' | 'column' | 'min' | 'max', string> & {
  ascends: boolean;
};

/** Moves the sequences that a script did not set past the ids that it loaded, so that the next INSERT works. */
export class LaggingSequences {
  /** Those that the script sets, and the tables whose sequences it sets. */
  private readonly named = new Set<string>();
  private readonly tablesNamed = new Set<string>();

  observe({ kind, traits }: Description): void {
    const set = kind === 'insert' || kind === 'create' ? undefined : traits.sequencesSet;
    for (const name of set?.sequences ?? []) this.named.add(name);
    for (const name of set?.tables ?? []) this.tablesNamed.add(name);
  }

  async advance(connection: Connection, tables: number[]): Promise<void> {
    if (tables.length === 0) return;
    for (const { sequence, sequenceName, tableName, table, column, ascends, min, max } of await connection.rows<Use>(
      SEQUENCES,
      [tables],
    )) {
      if (this.named.has(sequenceName) || this.tablesNamed.has(tableName)) continue;
      const [furthest, beyond] = ascends ? ['max', '>'] : ['min', '<'];
      // A role that may not do this could not have been asked to.
      await tentatively(connection, () =>
        connection.rows(
          `SELECT pg_catalog.setval($1, id) FROM ${sequence}, (
             SELECT pg_catalog.${furthest}(${column}) FROM ${table}
             WHERE ${column} BETWEEN $2::pg_catalog.int8 AND $3::pg_catalog.int8) loaded (id)
           WHERE id ${beyond} last_value OR (id = last_value AND NOT is_called)`,
          [sequence, min, max],
        ),
      );
    }
  }
}
