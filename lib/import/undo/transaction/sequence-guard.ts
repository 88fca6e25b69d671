import type { Connection } from '../../../engine/connection.js';
import type { Description } from '../../../sql/description/description.js';
import { quoteQualifiedName } from '../../../sql/quote.js';
import { tentatively } from '../../../templater/try-copy.js';
import type { Situation } from '../database-undo.js';

const OWN_SEQUENCES = `
  FROM pg_catalog.pg_sequence s JOIN pg_catalog.pg_class c ON c.oid = s.seqrelid
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relpersistence <> 't' AND pg_catalog.pg_has_role(c.relowner, 'USAGE')
    AND pg_catalog.has_schema_privilege(n.oid, 'USAGE')`;

/**
 * The sequence that $2 names, or those that its defaults use. All of them if $2 is null, or if its triggers, rules or
 * partitions could reach any.
 */
const REACHABLE = `
  WITH target AS (
    SELECT t.oid, t.relkind IN ('v', 'p') OR t.relhasrules OR t.relispartition
           OR EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = t.oid AND NOT tgisinternal)
           OR EXISTS (SELECT FROM pg_catalog.pg_attrdef f
                      JOIN pg_catalog.pg_depend d ON d.classid = f.tableoid AND d.objid = f.oid
                      JOIN pg_catalog.pg_proc p ON p.tableoid = d.refclassid AND p.oid = d.refobjid
                      WHERE f.adrelid = t.oid AND p.prolang NOT IN (12, 13)) AS opaque
    FROM pg_catalog.pg_class t WHERE t.oid = pg_catalog.to_regclass($2))
  SELECT c.oid, pg_catalog.format('ALTER SEQUENCE %I.%I INCREMENT BY %s', n.nspname, c.relname, s.seqincrement) AS pin
  ${OWN_SEQUENCES} AND c.oid = ANY ($1::pg_catalog.oid[]) AND ($2 IS NULL OR (SELECT opaque FROM target) OR c.oid IN (
    SELECT oid FROM target
    UNION ALL
    SELECT d.objid FROM target JOIN pg_catalog.pg_depend d
      ON d.refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass AND d.refobjid = target.oid
    UNION ALL
    SELECT d.refobjid FROM target JOIN pg_catalog.pg_attrdef f ON f.adrelid = target.oid
    JOIN pg_catalog.pg_depend d ON d.classid = 'pg_catalog.pg_attrdef'::pg_catalog.regclass AND d.objid = f.oid))
  ORDER BY c.oid`;

const ANY_SEQUENCE = null;

/**
 * nextval and setval survive a rollback, so a failed or dry run would move the sequences that existed before it.
 * ALTER SEQUENCE gives a sequence new storage that is rolled back with the transaction. It also keeps others from
 * drawing on it until then, so it is done just before a statement that can reach the sequence.
 */
export class SequenceGuard {
  private existing: number[] = [];
  private unpinned = new Set<number>();
  private readonly covered = new Set<string | null>();

  constructor(private readonly connection: Connection) {}

  /** At the start of a transaction. */
  async start(): Promise<void> {
    this.existing = (await this.connection.rows<{ oid: number }>(`SELECT c.oid ${OWN_SEQUENCES}`)).map(
      ({ oid }) => oid,
    );
    this.rolledBack();
  }

  /** A rollback to a savepoint may have undone pins. */
  rolledBack(): void {
    this.unpinned = new Set(this.existing);
    this.covered.clear();
  }

  /** A name may now stand for another table. */
  namesChanged(): void {
    this.covered.clear();
  }

  /** Pins the sequences that the statement can reach. */
  async guard(description: Description, situation: Situation): Promise<void> {
    const target = this.unpinned.size > 0 ? reachOf(description) : undefined;
    if (target === undefined || this.covered.has(target) || !(await situation.catchUp())) return;
    // If this fails, on a name that is malformed or off limits, so will the statement.
    await tentatively(this.connection, () => this.pin(target));
  }

  private async pin(target: string | null): Promise<void> {
    this.covered.add(target);
    const pins = await this.connection.rows<{ oid: number; pin: string }>(REACHABLE, [[...this.unpinned], target]);
    if (pins.length > 0) await this.connection.run(pins.map(({ pin }) => pin).join('; '));
    for (const { oid } of pins) this.unpinned.delete(oid);
  }
}

/** The relation whose sequences the statement can reach; undefined for none. */
function reachOf(description: Description): string | null | undefined {
  const { traits } = description;
  if (description.kind === 'query' && description.builtInCall) {
    const { name, subject } = description.builtInCall;
    return name === 'setval' ? (subject ?? ANY_SEQUENCE) : undefined;
  }
  if (!traits.changesRows) return traits.evaluates ? ANY_SEQUENCE : undefined;
  const table = 'table' in description ? description.table : [];
  if (traits.usesSequences) return ANY_SEQUENCE;
  return table.length > 0 ? quoteQualifiedName(table) : undefined;
}
