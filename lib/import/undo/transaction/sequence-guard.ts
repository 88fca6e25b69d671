import type { Connection } from '../../../engine/connection.js';
import type { Description } from '../../../sql/description/description.js';
import { quoteLiteral, quoteQualifiedName } from '../../../sql/quote.js';
import { tentatively } from '../../../templater/tentatively.js';
import type { Situation } from '../database-undo.js';

const OWN_SEQUENCES = `
  FROM pg_catalog.pg_sequence s JOIN pg_catalog.pg_class c ON c.oid = s.seqrelid
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relpersistence <> 't' AND pg_catalog.pg_has_role(c.relowner, 'USAGE')
    AND pg_catalog.has_schema_privilege(n.oid, 'USAGE')`;

/**
 * The sequence $2, or those that its defaults use. All of them if $2 is null, or if its triggers, rules or
 * partitions could reach any. $1 holds the files that sequences had at first: one with another file is pinned already.
 */
const REACHABLE = `
  WITH target AS (
    SELECT t.oid, t.relkind IN ('v', 'p') OR t.relhasrules OR t.relispartition
           OR EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = t.oid AND NOT tgisinternal)
           OR EXISTS (SELECT FROM pg_catalog.pg_attrdef f
                      JOIN pg_catalog.pg_depend d ON d.classid = f.tableoid AND d.objid = f.oid
                      JOIN pg_catalog.pg_proc p ON p.tableoid = d.refclassid AND p.oid = d.refobjid
                      WHERE f.adrelid = t.oid AND p.prolang NOT IN (12, 13)) AS opaque
    FROM pg_catalog.pg_class t WHERE t.oid = $2::pg_catalog.oid)
  SELECT c.relfilenode AS file,
    pg_catalog.format('ALTER SEQUENCE %I.%I INCREMENT BY %s', n.nspname, c.relname, s.seqincrement) AS pin
  ${OWN_SEQUENCES} AND c.relfilenode = ANY ($1::pg_catalog.oid[])
  AND ($2::pg_catalog.oid IS NULL OR (SELECT opaque FROM target) OR c.oid IN (
    SELECT oid FROM target
    UNION ALL
    SELECT d.objid FROM target JOIN pg_catalog.pg_depend d
      ON d.refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass AND d.refobjid = target.oid
    UNION ALL
    SELECT d.refobjid FROM target JOIN pg_catalog.pg_attrdef f ON f.adrelid = target.oid
    JOIN pg_catalog.pg_depend d ON d.classid = 'pg_catalog.pg_attrdef'::pg_catalog.regclass AND d.objid = f.oid))
  ORDER BY c.oid`;

/** The name is looked up as the script's role, which the search path may depend on. */
const CIRCUMSTANCES = `
  SELECT coalesce(pg_catalog.to_regclass($1)::pg_catalog.oid, 0) AS relation, CURRENT_USER AS "user",
    pg_catalog.current_setting('session_authorization') AS authorization, pg_catalog.current_setting('role') AS role`;

const OWN_RIGHTS = 'SET LOCAL SESSION AUTHORIZATION DEFAULT; SET LOCAL role TO DEFAULT';

/** Fails if the session has drawn from a sequence that has one of these files. No rollback undoes currval. */
const noneDrawn = (files: number[]): string => `DO $$
  DECLARE sequence pg_catalog.oid;
  BEGIN
    FOR sequence IN SELECT oid FROM pg_catalog.pg_class WHERE relkind = 'S' AND relfilenode IN (${files.join()}) LOOP
      BEGIN PERFORM pg_catalog.currval(sequence); RAISE EXCEPTION 'drawn';
      EXCEPTION WHEN object_not_in_prerequisite_state THEN NULL; END;
    END LOOP;
  END $$`;

interface Circumstances {
  relation: number;
  user: string;
  authorization: string;
  role: string;
}

const ANY_SEQUENCE = null;

/**
 * nextval and setval survive a rollback, so a failed or dry run would move the sequences that existed before it.
 * ALTER SEQUENCE gives a sequence new storage that is rolled back with the transaction. It also keeps others from
 * drawing on it until then, so it is done just before a statement that can reach the sequence.
 */
export class SequenceGuard {
  private user: string | undefined;
  /** Sequences go by the files that they had at first. */
  private existing: number[] = [];
  private readonly pinnedInBlock = new Set<number>();
  private unpinned = new Set<number>();
  private readonly covered = new Set<string | null>();

  constructor(private readonly connection: Connection) {}

  /** At the start of a transaction. */
  async start(): Promise<void> {
    const { connection } = this;
    this.user ??= (await connection.texts('SELECT CURRENT_USER')).rows[0]?.[0] ?? undefined;
    const sequences = await this.withOwnRights(null, () =>
      connection.rows<{ file: number }>(`SELECT c.relfilenode AS file ${OWN_SEQUENCES}`),
    );
    this.existing = sequences.map(({ file }) => file);
    this.rolledBack();
  }

  beginBlock(): void {
    this.pinnedInBlock.clear();
  }

  /** After a rollback: whether it took a pin with it, and so gave back values that under psql would stay drawn. */
  async hasGivenBack(): Promise<boolean> {
    const { connection, pinnedInBlock } = this;
    if (pinnedInBlock.size === 0) return false;
    return !(await tentatively(connection, () => connection.run(noneDrawn([...pinnedInBlock])).then(() => true)));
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
    const { connection } = this;
    await this.withOwnRights(target, async (relation) => {
      const values = [[...this.unpinned], target === ANY_SEQUENCE ? null : relation];
      const pins = await connection.rows<{ file: number; pin: string }>(REACHABLE, values);
      if (pins.length > 0) await connection.run(pins.map(({ pin }) => pin).join('; '));
      if (target === ANY_SEQUENCE) this.unpinned.clear();
      for (const { file } of pins) {
        this.unpinned.delete(file);
        this.pinnedInBlock.add(file);
      }
    });
    this.covered.add(target);
  }

  /** The script may have taken a role that can draw from a sequence but not alter it. */
  private async withOwnRights<Result>(
    name: string | null,
    work: (relation: number) => Promise<Result>,
  ): Promise<Result> {
    const { connection } = this;
    const [{ relation, user, authorization, role }] = (await connection.rows(CIRCUMSTANCES, [name])) as [Circumstances];
    if (user === this.user) return work(relation);
    await connection.run(OWN_RIGHTS);
    const result = await work(relation);
    await connection.run(
      `SET LOCAL session_authorization = ${quoteLiteral(authorization)}; SET LOCAL role = ${quoteLiteral(role)}`,
    );
    return result;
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
