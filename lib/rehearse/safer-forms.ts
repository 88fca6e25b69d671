import type { AlterTableCmd, Node } from 'libpg-query';
import { nameParts, nodeOf, parseStatement } from '../compat/parse-tree.js';
import { describe } from '../sql/description/describe.js';
import type { SqlText } from '../sql/statement.js';
import { tokenize } from '../sql/tokens.js';
import type { RehearsedStatement } from './rehearsal-types.js';

const ALONE = 'outside a transaction';
const IN_BATCHES = 'fill it in batches';
const MANY_ROWS = 1000;

export interface Circumstances {
  /** The names of the partitioned tables that the statement has locked. */
  partitioned: string[];
  major: number;
}

interface Harm extends Pick<Circumstances, 'major'> {
  isPartitioned: boolean;
  rewrites: boolean;
  /** Or rewrites. */
  scans: boolean;
}

/** Well-known ways to get the same result with less blocking. Each is given only where its harm was seen. */
export async function saferForms(
  sql: SqlText,
  seen: RehearsedStatement,
  { partitioned, major }: Circumstances,
): Promise<string[]> {
  const { locks, heldLocks, rewrites, scans, updates } = seen;
  if (![...locks, ...heldLocks].some(({ blocksWrites }) => blocksWrites)) return [];
  if (describe(sql).traits.changesRows) {
    const isLong = heldLocks.length > 0 && (scans.length > 0 || updates.some(({ rows }) => rows >= MANY_ROWS));
    return isLong ? ['commit the change of the schema first, and then change the rows in batches'] : [];
  }
  const tree = await parseStatement(sql, Array.from(tokenize(sql)));
  const alteration = nodeOf(tree, 'AlterTableStmt');
  const isPartitioned = partitioned.includes((alteration ?? nodeOf(tree, 'IndexStmt'))?.relation?.relname ?? '');
  const harm = { isPartitioned, major, rewrites: rewrites.length > 0, scans: rewrites.length + scans.length > 0 };
  const commands = alteration?.cmds?.flatMap((node) => nodeOf(node, 'AlterTableCmd') ?? []) ?? [];
  const forms = [forStatement(tree, harm), ...commands.flatMap((command) => forAlteration(command, harm))];
  return [...new Set(forms.flatMap((form) => form ?? []))];
}

function forStatement(tree: Node | undefined, { isPartitioned }: Harm): string | undefined {
  const [index, drop] = [nodeOf(tree, 'IndexStmt'), nodeOf(tree, 'DropStmt')];
  if (index && isPartitioned)
    return 'create the index ON ONLY the parent and CONCURRENTLY on each partition, and then ALTER INDEX ... ATTACH';
  if (index && !index.concurrent) return `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX CONCURRENTLY, ${ALONE}`;
  if (drop?.removeType === 'OBJECT_INDEX' && !drop.concurrent) return `DROP INDEX CONCURRENTLY, ${ALONE}`;
  if (nodeOf(tree, 'ReindexStmt')) return `REINDEX CONCURRENTLY, ${ALONE}`;
  const refresh = nodeOf(tree, 'RefreshMatViewStmt');
  if (refresh && !refresh.concurrent) return 'REFRESH MATERIALIZED VIEW CONCURRENTLY, which needs a unique index';
  const isRepacking = nodeOf(tree, 'ClusterStmt') ?? nodeOf(tree, 'VacuumStmt')?.is_vacuumcmd;
  return isRepacking ? 'the extension pg_repack rewrites a table while it is in use' : undefined;
}

function forAlteration({ subtype, def }: AlterTableCmd, harm: Harm): (string | undefined)[] | string | undefined {
  if (subtype === 'AT_DetachPartition')
    return nodeOf(def, 'PartitionCmd')?.concurrent ? undefined : `DETACH PARTITION ... CONCURRENTLY, ${ALONE}`;
  if (!harm.scans) return undefined;
  switch (subtype) {
    case 'AT_AddConstraint':
      return forConstraint(def, harm);
    case 'AT_AddColumn':
      return harm.rewrites && fillsColumn(def)
        ? `add the column without its values, then set a default and ${IN_BATCHES}`
        : nodeOf(def, 'ColumnDef')?.constraints?.map((node) => forConstraint(node, harm));
    case 'AT_AlterColumnType':
      return harm.rewrites ? `add a column of the new type, ${IN_BATCHES}, and then switch over to it` : undefined;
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

/** A default could not stand in for a generated column. */
function fillsColumn(node: Node | undefined): boolean {
  const { constraints = [], typeName } = nodeOf(node, 'ColumnDef') ?? {};
  const kinds = constraints.map((constraint) => nodeOf(constraint, 'Constraint')?.contype);
  return (
    kinds.includes('CONSTR_DEFAULT') ||
    kinds.includes('CONSTR_IDENTITY') ||
    nameParts(typeName?.names).join().includes('serial')
  );
}

function forConstraint(node: Node | undefined, { isPartitioned, major }: Harm): string | undefined {
  const { contype, skip_validation: isNotValid, indexname } = nodeOf(node, 'Constraint') ?? {};
  const notValid = 'NOT VALID, and then VALIDATE CONSTRAINT in a later transaction';
  const concurrently = `CREATE UNIQUE INDEX CONCURRENTLY ${ALONE}, and then ADD CONSTRAINT ... USING INDEX`;
  // The parent then adopts what its partitions have.
  const onEach = (form: string): string => `on each partition first: ${form}`;
  if (contype === 'CONSTR_FOREIGN' && !isNotValid && isPartitioned && major < 18)
    return onEach(`add the key ${notValid}`);
  if ((contype === 'CONSTR_CHECK' || contype === 'CONSTR_FOREIGN') && !isNotValid)
    return `add the constraint ${notValid}`;
  if ((contype === 'CONSTR_PRIMARY' || contype === 'CONSTR_UNIQUE') && indexname === undefined)
    return isPartitioned ? onEach(concurrently) : concurrently;
  return undefined;
}
