import { isMachineFailure } from '../../errors.js';
import { commandTag } from '../../sql/description/command-tag.js';
import type { Description } from '../../sql/description/description.js';
import { quoteQualifiedName, textArray } from '../../sql/quote.js';
import { withNoData } from '../../sql/retarget.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import type { Adaptation } from '../compat-types.js';
import { KNOWN_EXTENSIONS } from '../extensions/known-extensions.js';
import { explainRemoval } from '../older-servers/removals.js';
import { doBlock, literal, report } from '../plpgsql.js';
import { dottedName } from './missing.js';
import type { Failure, Omission, Remedy, Retry } from './remedy.js';
import { BUILT_IN_METHODS } from './supply.js';

type Cause = Pick<Adaptation, 'feature' | 'detail'>;

/** Rows come out the same without these. */
const WITHOUT_DATA = `view,materialized view,index,statistics,function,procedure,routine,aggregate,operator,
operator class,operator family,event trigger,default privileges,publication,text search configuration,
text search dictionary`.split(/,\n?/);

/** Those of absent extensions that can be told by their names to change nothing. */
const READING_FUNCTIONS = /^(?:st_|show_|time_bucket)|_(?:version|size|stats)$/;

const LEFT_EMPTY = 'left empty';

/** Whether something was left out or left empty that the real extension would have given. */
export function needsRealExtension({ feature, action, kind, detail }: Adaptation): boolean {
  return detail === LEFT_EMPTY || (feature === 'extension' && action === 'skipped' && WITHOUT_DATA.includes(kind));
}

/** Whether the statement neither stores rows nor decides which may be stored. */
export function holdsNoData(description: Description): boolean {
  if (!('object' in description)) return description.kind === 'refresh' || description.verb === 'load';
  // To leave out a statement about several objects would lose what it does to the others.
  if (description.names.length > 1) return false;
  if (!('name' in description) || description.action[0] === 'owner') return true;
  return WITHOUT_DATA.includes(description.object) && !description.modifiers.includes('unique');
}

/** Leaves out a statement that cannot change the data, and that needs what only the real thing has. */
export async function leaveOut(failure: Failure): Promise<Omission | undefined> {
  const { description, compat } = failure;
  const cause = causeOf(failure);
  if (!cause || !(holdsNoData(description) || concernsOnlyMissing(failure) || (await onlyReads(failure))))
    return undefined;
  const skipped = { ...cause, action: 'skipped' } as const;
  if (description.kind !== 'create' || description.name.length === 0)
    return { way: 'leave-out', adaptation: { ...skipped, kind: 'statement', name: commandTag(description) } };
  const adaptation = { ...skipped, kind: description.object, name: description.name.join('.') };
  compat.memory.noteLeftOut(description.name.at(-1) ?? '', adaptation);
  const warning = `the ${adaptation.kind} ${adaptation.name} is left out: ${cause.detail ?? ''}`;
  return { way: 'leave-out', adaptation, warning };
}

/** PostgreSQL checks a body only as a courtesy. A dump has that switched off. */
export function uncheckedBody(failure: Failure): Retry | undefined {
  if (!failure.description.traits.definesRoutine || !causeOf(failure)) return undefined;
  const set = (value: string): string => `SELECT pg_catalog.set_config('check_function_bodies', '${value}', true)`;
  return failure.missing?.kind === 'library' ? undefined : { way: 'retry', before: set('off'), after: set('on') };
}

/** A materialized view that cannot be filled stays empty. It holds nothing that its tables do not. */
export async function emptyView(failure: Failure): Promise<Remedy | undefined> {
  const { description, error, compat, ask, sql } = failure;
  if (compat.preset.actions.schema !== 'repair' || isMachineFailure(error)) return undefined;
  if (hasSqlState(error, SqlState.queryCanceled) || error.server?.position !== undefined) return undefined;
  const isNew = description.kind === 'create' && description.object === 'materialized view';
  const name = isNew ? description.name : description.kind === 'refresh' ? description.table : undefined;
  const isTheirFault = causeOf(failure) !== undefined || hasSqlState(error, SqlState.objectNotInPrerequisiteState);
  if (!name || (!isTheirFault && (isNew || failure.isMigration))) return undefined;
  const what = { kind: 'materialized view', name: name.join('.') };
  const warning = `the ${what.kind} ${what.name} is left empty: ${error.message}`;
  const adaptation: Adaptation = { feature: 'schema', action: 'changed', ...what, detail: LEFT_EMPTY };
  if (isNew) {
    const before = doBlock(`${report(adaptation)} RAISE WARNING USING MESSAGE = ${literal(warning)};`);
    return { way: 'retry', before, sql: withNoData(sql) };
  }
  // One that has rows would keep them, out of date.
  const empty = await ask(`SELECT 1 FROM pg_catalog.pg_class
    WHERE oid = pg_catalog.to_regclass(${literal(quoteQualifiedName(name))}) AND relkind = 'm' AND NOT relispopulated`);
  return empty.length > 0 ? { way: 'leave-out', adaptation, warning } : undefined;
}

/** Why the statement fails, if that is not its own fault. */
function causeOf({ error, missing, owner, earlier, compat, description, isDump, sql }: Failure): Cause | undefined {
  const { preset, memory } = compat;
  if (isMachineFailure(error)) return undefined;
  if (missing && owner)
    return { feature: owner.feature, detail: `it needs the ${missing.kind} ${dottedName(missing)} of ${owner.name}` };
  const omitted = missing && memory.leftOut.get(missing.name);
  if (omitted) return { feature: omitted.feature, detail: `it needs the ${omitted.kind} ${omitted.name}` };
  const standIn = error.message.includes(' the real extension "');
  if (standIn && preset.actions.extension === 'repair') return { feature: 'extension', detail: error.message };
  const imitated = earlier.findLast(({ retry }) => retry.imitates)?.retry.imitates;
  // Any other error is about the statement, not about what was supplied.
  const mayBeLikeness = !missing || ['function', 'operator', 'operator class'].includes(missing.kind);
  if (imitated && mayBeLikeness) return { feature: imitated.feature, detail: `it needs the real ${imitated.name}` };
  const isIndex = description.kind === 'create' && description.object === 'index';
  if (isIndex && error.message.startsWith('unrecognized parameter ')) {
    const method = description.traits.relations.indexMethod ?? 'btree';
    if (!BUILT_IN_METHODS.includes(method)) return { feature: 'extension', detail: `it needs the real ${method}` };
  }
  if (missing?.kind === 'library' && preset.actions.extension === 'repair')
    return { feature: 'extension', detail: `it needs the library ${missing.name}` };
  const removal = isDump && preset.actions.version === 'repair' ? explainRemoval(error, sql) : undefined;
  return removal === undefined ? undefined : { feature: 'version', detail: removal };
}

/** It drops the missing object, alters it, or puts a trigger, policy or job on it. */
function concernsOnlyMissing({ description, missing, compat }: Failure): boolean {
  if (!missing) return false;
  if (description.kind === 'drop') return description.names.length === 1;
  if (description.kind === 'set') return missing.kind === 'text search configuration';
  const call = description.traits.names.all.find(({ isCalled }) => isCalled)?.parts.at(-1) ?? '';
  if (description.kind === 'query' || description.kind === 'call')
    return [...compat.memory.absentExtensions.keys()].some((name) =>
      KNOWN_EXTENSIONS.get(name)?.administers?.test(call),
    );
  if (description.kind === 'alter' && description.action[0] === 'cluster') return true;
  return description.traits.relations.subject?.at(-1) === missing.name && missing.kind === 'relation';
}

/** Scripts end with queries that show the result. An import drops their rows, so one without side effects is idle. */
async function onlyReads({ description, missing, ask }: Failure): Promise<boolean> {
  if (description.kind !== 'query' || description.verb === 'execute' || description.traits.execution.mayWrite)
    return false;
  if (missing?.arguments && !READING_FUNCTIONS.test(missing.name)) return false;
  const calls = description.traits.names.all.flatMap(({ parts, isCalled }) => (isCalled ? parts.slice(-1) : []));
  const [volatile] = await ask(`SELECT pg_catalog.count(*) FROM pg_catalog.pg_proc
    WHERE proname = ANY (${textArray(calls)}) AND provolatile = 'v' AND proname !~ '_size$'`);
  return volatile === '0';
}
