import type { AlterTableCmd, Node } from 'libpg-query';
import { nodeOf, parseStatement } from '../compat/parse-tree.js';
import { describe } from '../sql/description/describe.js';
import type { SqlText } from '../sql/statement.js';
import { tokenize } from '../sql/tokens.js';
import type { RehearsedStatement } from './rehearsal-types.js';

const ALONE = 'outside a transaction';
const IN_BATCHES = 'fill it in batches';

/** Well-known ways to get the same result with less blocking. Each is given only where its harm was seen. */
export async function saferForms(sql: SqlText, seen: RehearsedStatement): Promise<string[]> {
  const { locks, heldLocks, rewrites, scans } = seen;
  if (![...locks, ...heldLocks].some(({ blocksWrites }) => blocksWrites)) return [];
  if (describe(sql).traits.changesRows)
    return heldLocks.length > 0 ? ['commit the change of the schema first, and then change the rows in batches'] : [];
  const tree = await parseStatement(sql, Array.from(tokenize(sql)));
  const commands = nodeOf(tree, 'AlterTableStmt')?.cmds?.flatMap((node) => nodeOf(node, 'AlterTableCmd') ?? []) ?? [];
  const work = { rewrites: rewrites.length > 0, scans: rewrites.length + scans.length > 0 };
  const forms = [forStatement(tree, locks.length), ...commands.flatMap((command) => forAlteration(command, work))];
  return [...new Set(forms.flatMap((form) => form ?? []))];
}

function forStatement(tree: Node | undefined, tablesLocked: number): string | undefined {
  const [index, drop] = [nodeOf(tree, 'IndexStmt'), nodeOf(tree, 'DropStmt')];
  if (index && tablesLocked > 1)
    return 'create the index ON ONLY the parent and CONCURRENTLY on each partition, and then ALTER INDEX ... ATTACH';
  if (index && !index.concurrent) return `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX CONCURRENTLY, ${ALONE}`;
  if (drop?.removeType === 'OBJECT_INDEX' && !drop.concurrent) return `DROP INDEX CONCURRENTLY, ${ALONE}`;
  if (nodeOf(tree, 'ReindexStmt')) return `REINDEX CONCURRENTLY, ${ALONE}`;
  const refresh = nodeOf(tree, 'RefreshMatViewStmt');
  if (refresh && !refresh.concurrent) return 'REFRESH MATERIALIZED VIEW CONCURRENTLY, which needs a unique index';
  const isRepacking = nodeOf(tree, 'ClusterStmt') ?? nodeOf(tree, 'VacuumStmt')?.is_vacuumcmd;
  return isRepacking ? 'the extension pg_repack rewrites a table while it is in use' : undefined;
}

function forAlteration(
  { subtype, def }: AlterTableCmd,
  work: { rewrites: boolean; scans: boolean },
): (string | undefined)[] | string | undefined {
  if (subtype === 'AT_DetachPartition')
    return nodeOf(def, 'PartitionCmd')?.concurrent ? undefined : `DETACH PARTITION ... CONCURRENTLY, ${ALONE}`;
  if (!work.scans) return undefined;
  switch (subtype) {
    case 'AT_AddConstraint':
      return forConstraint(def);
    case 'AT_AddColumn':
      return work.rewrites
        ? [fillsColumn(def) ? `add the column without its values, then set a default and ${IN_BATCHES}` : undefined]
        : nodeOf(def, 'ColumnDef')?.constraints?.map(forConstraint);
    case 'AT_AlterColumnType':
      return work.rewrites ? `add a column of the new type, ${IN_BATCHES}, and then switch over to it` : undefined;
    case 'AT_SetNotNull':
      return 'add CHECK (column IS NOT NULL) NOT VALID and VALIDATE it later; SET NOT NULL then needs no scan';
    case 'AT_ValidateConstraint':
      return 'VALIDATE CONSTRAINT in a transaction of its own, where it blocks neither reads nor writes';
    case 'AT_AttachPartition':
      return 'first give the table a valid CHECK that matches its bounds; ATTACH PARTITION then needs no scan';
    default:
      return undefined;
  }
}

function fillsColumn(column: Node | undefined): boolean {
  const kinds = nodeOf(column, 'ColumnDef')?.constraints?.map((node) => nodeOf(node, 'Constraint')?.contype) ?? [];
  // A default could not stand in for a generated column.
  return !kinds.includes('CONSTR_GENERATED');
}

function forConstraint(node: Node | undefined): string | undefined {
  const { contype, skip_validation: isNotValid, indexname } = nodeOf(node, 'Constraint') ?? {};
  if ((contype === 'CONSTR_CHECK' || contype === 'CONSTR_FOREIGN') && !isNotValid)
    return 'add the constraint NOT VALID, and then VALIDATE CONSTRAINT in a later transaction';
  if ((contype === 'CONSTR_PRIMARY' || contype === 'CONSTR_UNIQUE') && indexname === undefined)
    return `CREATE UNIQUE INDEX CONCURRENTLY ${ALONE}, and then ADD CONSTRAINT ... USING INDEX`;
  return undefined;
}
