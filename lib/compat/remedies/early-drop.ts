import { commandTag } from '../../sql/description/command-tag.js';
import type { Description } from '../../sql/description/description.js';
import { withIfExists } from '../../sql/retarget.js';
import { doBlock, report } from '../plpgsql.js';
import type { Failure, Remedy } from './remedy.js';

export function dropsSomething(description: Description): boolean {
  return description.kind === 'drop' || (description.kind === 'alter' && description.action[0] === 'drop');
}

/** For a script that drops what it is about to create. A migration does what it says. */
export function earlyDrop({ description, missing, compat, isMigration, sql }: Failure): Remedy | undefined {
  if (!missing || isMigration || compat.preset.actions.schema !== 'repair' || !dropsSomething(description))
    return undefined;
  const [name, detail] = [commandTag(description), 'there was nothing to drop yet'];
  const adaptation = { feature: 'schema', action: 'skipped', kind: 'statement', name, detail } as const;
  const awaited = missing.name;
  if (description.kind === 'drop' && description.names.length > 1) {
    const before = doBlock(report({ ...adaptation, kind: missing.kind, name: awaited }));
    return { way: 'retry', before, sql: withIfExists(sql, description.object), awaited };
  }
  // The rest of a longer ALTER TABLE would be lost.
  const isWhole = missing.kind === 'relation' || !description.traits.relations.hasSeveralActions;
  return isWhole ? { way: 'leave-out', adaptation, awaited } : undefined;
}
