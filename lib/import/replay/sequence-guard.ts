import type { Connection } from '../../engine/connection.js';
import { firstWord, mentions, mentionsInOrder } from '../../sql/glance.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import { TokenCursor } from '../../sql/token-cursor.js';

const OWN_SEQUENCES = `
  FROM pg_catalog.pg_sequence s JOIN pg_catalog.pg_class c ON c.oid = s.seqrelid
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relpersistence <> 't' AND pg_catalog.pg_has_role(c.relowner, 'USAGE') AND pg_catalog.has_schema_privilege(n.oid, 'USAGE')`;

/** The sequence that $2 names or those that its defaults use; all, if $2 is null or its triggers, rules or partitions could reach any. */
const REACHABLE = `
  WITH target AS (
    SELECT t.oid, t.relkind IN ('v', 'p') OR t.relhasrules OR t.relispartition
           OR EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = t.oid AND NOT tgisinternal)
           OR EXISTS (SELECT FROM pg_catalog.pg_attrdef f JOIN pg_catalog.pg_depend d ON d.classid = f.tableoid AND d.objid = f.oid
                      JOIN pg_catalog.pg_proc p ON p.tableoid = d.refclassid AND p.oid = d.refobjid AND p.prolang NOT IN (12, 13)
                      WHERE f.adrelid = t.oid) AS opaque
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

  /** The relation whose sequences have to be pinned before this statement; undefined when there is nothing to do. */
  exposedBy(statement: Statement): string | null | undefined {
    if (this.unpinned.size === 0) return undefined;
    const target = reachOf(statement);
    return target === undefined || this.covered.has(target) ? undefined : target;
  }

  async pin(target: string | null): Promise<void> {
    this.covered.add(target);
    const pins = await this.connection.rows<{ oid: number; pin: string }>(REACHABLE, [[...this.unpinned], target]);
    if (pins.length > 0) await this.connection.run(pins.map(({ pin }) => pin).join('; '));
    for (const { oid } of pins) this.unpinned.delete(oid);
  }
}

function reachOf(statement: Statement): string | null | undefined {
  const verb = firstWord(statement);
  if (['do', 'call', 'with', 'execute', 'refresh'].includes(verb)) return ANY_SEQUENCE;
  // These evaluate expressions as they define something.
  if (verb === 'create')
    return mentionsInOrder(statement, /^create\s[^(]*?(?:table|materialized)/i, /\bselect\b/i)
      ? ANY_SEQUENCE
      : undefined;
  if (verb === 'alter')
    return mentionsInOrder(statement, /\badd\b/i, /\bdefault\b/i, /\w\(/) ||
      mentionsInOrder(statement, /\busing\b/i, /\w\(/)
      ? ANY_SEQUENCE
      : undefined;
  const cursor = new TokenCursor(statement);
  if (cursor.accept('select')) {
    cursor.accept('pg_catalog', '.');
    if (cursor.acceptAny('set_config', 'lo_create', 'lo_open', 'lowrite', 'lo_close')) return undefined;
    const sequence = cursor.accept('setval', '(') ? cursor.string() : undefined;
    return sequence !== undefined && cursor.seek(')') && !cursor.peek() ? sequence : ANY_SEQUENCE;
  }
  if (!['insert', 'copy', 'update', 'delete', 'merge'].includes(verb)) return undefined;
  if (mentions(statement, /(?:next|set)val/i)) return ANY_SEQUENCE;
  cursor.take();
  cursor.acceptAny('into', 'from');
  cursor.accept('only');
  const table = cursor.qualifiedName();
  return table.length > 0 ? quoteQualifiedName(table) : undefined;
}
