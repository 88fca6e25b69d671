import type { ServerErrorFields } from '../errors.js';
import { SqlState } from '../sqlstate.js';
import type { SessionMemory } from './session-memory.js';
import { hasContent, STAND_INS } from './stand-ins.js';

/** An undefined table, function, type or other object, or schema; an unknown storage option. */
const MISSING: string[] = [
  SqlState.undefinedTable,
  SqlState.undefinedFunction,
  SqlState.undefinedObject,
  SqlState.invalidSchemaName,
  SqlState.invalidParameterValue,
];
const OWN_FRAME = /\n?PL\/pgSQL function inline_code_block line \d+ at EXECUTE$/;

/** Where the frame of a repair opens, and where it closes; each with the tag that quotes the repair. */
const REPAIR_OPENS =
  /(?:\nPL\/pgSQL function inline_code_block line \d+ at EXECUTE)?\n?SQL statement "DO (\$pgkit\d*\$)/g;
const REPAIR_CLOSES = /(\$pgkit\d*\$)"(\nPL\/pgSQL function inline_code_block line \d+ at) DO/g;

/** Takes out of an error's context the repairs that were put inside the user's own DO block. */
export function withoutRepairFrames(where: string): string {
  const starts = new Map<string, number>();
  let [kept, copied] = ['', 0];
  const edges = [...where.matchAll(REPAIR_OPENS), ...where.matchAll(REPAIR_CLOSES)].sort((a, b) => a.index - b.index);
  for (const { 0: edge, 1: tag = '', 2: caller, index } of edges) {
    const start = starts.get(tag);
    if (caller === undefined && start === undefined) starts.set(tag, index);
    if (caller === undefined || start === undefined) continue;
    kept += `${where.slice(copied, start)}${caller} SQL statement`;
    copied = index + edge.length;
    starts.clear();
  }
  return kept + where.slice(copied);
}

/** Makes the error of a statement that ran inside a repair's DO block look as if it had run on its own. */
export function unwrapError(
  fields: Pick<ServerErrorFields, 'position' | 'internalPosition' | 'internalQuery' | 'where'>,
): void {
  const frames = (fields.where ?? '').replace(OWN_FRAME, '');
  // PostgreSQL gives either a position in the executed text or a frame that quotes it.
  const pointsIntoStatement = frames === '' && fields.internalPosition !== undefined;
  fields.position = pointsIntoStatement ? fields.internalPosition : undefined;
  if (pointsIntoStatement) fields.internalPosition = fields.internalQuery = undefined;
  const quoted = frames.lastIndexOf('SQL statement "');
  fields.where = (quoted < 0 ? frames : frames.slice(0, quoted)).trimEnd() || undefined;
}

/** A hint that names the extension that a missing object would have come from, if there is one. */
export function blameExtension(code: string, message: string, { absentExtensions }: SessionMemory): string | undefined {
  if (!MISSING.includes(code) || message.startsWith('role ')) return undefined;
  const names = [...absentExtensions.keys()];
  const byName = names.filter(
    (name) => STAND_INS.get(name)?.names.test(message) ?? message.includes(name.replace(/^pg_?/, '')),
  );
  const suspects =
    byName.length > 0 || code === SqlState.invalidParameterValue ? byName : names.filter((name) => !hasContent(name));
  if (suspects.length === 0) return undefined;
  const list = suspects.map((name) => `"${name}"`).join(' or ');
  return (
    `this ${byName.length > 0 ? 'belongs' : 'may belong'} to the extension ${list}, ` +
    'of which this server lacks the real thing; use one that has it: see pgkit engine list, ' +
    'or name another server with --url'
  );
}
