import type { PgkitError } from '../../errors.js';
import { describe } from '../../sql/description/describe.js';
import type { Description } from '../../sql/description/description.js';
import { isInsert } from '../../sql/prefilters.js';
import type { SqlText } from '../../sql/statement.js';
import type { Compat } from '../compat.js';
import { customSettings } from './custom-settings.js';
import { dropsSomething, earlyDrop } from './early-drop.js';
import { emptyView, leaveOut, uncheckedBody } from './leave-out.js';
import { mayNameMember, missingExtension } from './missing-extension.js';
import { missingSchema, schemaCreatedIn } from './missing-schema.js';
import { readMissing } from './missing.js';
import { findOwner } from './owners.js';
import type { Failure, Remedy, RemedyFinder } from './remedy.js';
import { rightToCreate, roleOfLeftOut } from './rights.js';
import { searchPath } from './search-path.js';
import { supplyFunction } from './supply-function.js';
import { supplyObject } from './supply-object.js';
import { platformOfBlock, supplyTable } from './supply-table.js';

/*
 * Some troubles show only when a statement runs. For those the caller runs it in a savepoint, and on an error asks
 * here what to do.
 */

/** In order: the first with a remedy that has not been tried decides. Those that lose nothing come first. */
const FINDERS: RemedyFinder[] = [
  ({ earlier, error }) => earlier.at(-1)?.retry.amend?.(error),
  customSettings,
  searchPath,
  rightToCreate,
  roleOfLeftOut,
  missingExtension,
  supplyTable,
  platformOfBlock,
  supplyObject,
  supplyFunction,
  missingSchema,
  uncheckedBody,
  emptyView,
  leaveOut,
  earlyDrop,
];

/** Far more than a statement needs, though a table may lack that many columns. */
const MAX_ATTEMPTS = 200;

/** Whether a statement needs a savepoint, which would slow a dump of thousands of tables if every one had it. */
export function mayNeedRemedy(sql: SqlText, compat: Compat): boolean {
  const { memory } = compat;
  if (!compat.isActive) return false;
  if (isInsert(sql) && memory.mayRunUserCode) return true;
  const description = describe(sql);
  if (isInsert(sql) && description.traits.callsNothing) return compat.namesWatchedSchema(sql) || lacksObjects(compat);
  const { execution } = description.traits;
  if (!memory.mayRunUserCode && execution.bringsUserCode) memory.noteUserCode();
  // Only the first thing that is made in a schema can find it missing.
  const schema = schemaCreatedIn(description);
  const isFirstInSchema = schema !== undefined && memory.noteSchema(schema);
  if (isFirstInSchema) return true;
  if (!mayRunInSavepoint(description)) return false;
  return (
    (memory.mayRunUserCode && execution.runsStoredExpressions) ||
    lacksObjects(compat) ||
    mayFailAnywhere(description) ||
    (description.kind === 'create' && memory.hasSwitchedRole) ||
    compat.namesWatchedSchema(sql) ||
    mayNameMember(description)
  );
}

/** Then any statement may fail for want of something that is not the user's. */
export function lacksObjects({ memory }: Compat): boolean {
  return memory.absentExtensions.size > 0 || memory.leftOut.size > 0;
}

/** An enum that is made in a savepoint loses the right to use its new values before a commit. */
export function mayRunInSavepoint(description: Description): boolean {
  return !(description.kind === 'create' && description.object === 'type' && description.action[1] === 'enum');
}

function mayFailAnywhere(description: Description): boolean {
  if (description.kind === 'refresh' || dropsSomething(description)) return true;
  return description.kind === 'create' && ['view', 'materialized view', 'function'].includes(description.object);
}

export async function findRemedy(
  sql: SqlText,
  error: PgkitError,
  situation: Pick<Failure, 'earlier' | 'compat' | 'isDump' | 'isMigration' | 'ask'>,
): Promise<Remedy | undefined> {
  const { earlier } = situation;
  if (earlier.length >= MAX_ATTEMPTS) return undefined;
  const known = { ...situation, sql, description: describe(sql), error, missing: readMissing(error) };
  const failure = { ...known, owner: await findOwner(known) };
  for (const find of FINDERS) {
    const remedy = await find(failure);
    if (remedy?.way === 'leave-out') return remedy;
    if (remedy && !earlier.some(({ retry }) => retry.before === remedy.before)) return remedy;
  }
  return undefined;
}
