import type { Adaptation } from '../../lib/compat/compat-types.js';
import { isStandIn, lackOf } from '../../lib/compat/stand-ins.js';
import { counted, printable } from './printable.js';

const NAMES_SHOWN = 8;

function list(names: string[]): string {
  const more = names.length - NAMES_SHOWN;
  return names.slice(0, NAMES_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** Adaptations that make one line of the summary share a key. */
function groupKey({ action, kind, name, detail, feature }: Adaptation): string {
  if (kind === 'file') return kind;
  if (kind === 'statement' || kind === 'clause') return JSON.stringify([feature, kind, name]);
  return JSON.stringify([action, kind, kind === 'extension' ? name : '', detail]);
}

function describe(group: Adaptation[]): string {
  const [{ action, kind, name, detail }] = group as [Adaptation];
  const names = [...new Set(group.map((adaptation) => adaptation.name))];
  if (kind === 'statement' || kind === 'clause') {
    const reasons = [...new Set(group.flatMap((adaptation) => adaptation.detail ?? []))];
    const why = reasons.length > 0 ? `: ${reasons[0] ?? ''}${reasons.length > 1 ? ', and the like' : ''}` : '';
    return `skipped ${counted(group.length, `${name.replace(/(?: 0){1,2}$/, '')} ${kind}`)}${why}`;
  }
  if (group.some(isStandIn)) return `${name}: ${detail ?? ''} (${lackOf(name)})`;
  if (kind === 'extension') return `${name}: ${action === 'skipped' ? 'not installed: ' : ''}${detail ?? ''}`;
  if (kind === 'psql command')
    return `passed over ${counted(group.length, kind)} with no effect on data: ${list(names)}`;
  if (kind === 'file') {
    const files = [...new Set(group.map((file) => `${file.detail ?? ''} for ${file.name}`))];
    return `found ${counted(files.length, kind)} near the script: ${list(files)}`;
  }
  if (kind === 'platform') return `supplied ${list(names)}`;
  if (kind.endsWith(' table') || group.some(({ rows }) => rows !== undefined)) {
    return `skipped ${counted(
      group.reduce((total, { rows = 0 }) => total + rows, 0),
      'row',
    )} of ${counted(names.length, kind)}: ${list(names)}`;
  }
  if (detail !== undefined) return `${kind} ${list(names)}: ${action === 'skipped' ? 'skipped, since ' : ''}${detail}`;
  return `${action === 'supplied' ? 'created' : action} ${counted(names.length, kind)}: ${list(names)}`;
}

/** One line for each kind of thing that was adapted, in the order in which they first came up. */
export function summariseAdaptations(adaptations: readonly Adaptation[]): string {
  const groups = new Map<string, Adaptation[]>();
  for (const adaptation of adaptations) {
    const key = groupKey(adaptation);
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(adaptation);
  }
  return [...groups.values()].map((group) => `  ${printable(describe(group))}\n`).join('');
}
