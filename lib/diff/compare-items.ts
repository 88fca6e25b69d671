import { maskPasswords } from '../sql/mask-passwords.js';
import type { ObjectChange } from './diff-types.js';
import type { Item, Value } from './item.js';
import { differOnlyInSpelling } from './spelling.js';

type Property = ObjectChange['properties'][number];

/** The parts of a dropped object are not listed. */
export async function compareItems(before: Item[], after: Item[]): Promise<ObjectChange[]> {
  const [old, now] = [byId(before), byId(after)];
  const changes: ObjectChange[] = [];
  const note = (action: ObjectChange['action'], item: Item, properties: Property[]): void =>
    void changes.push({ action, type: item.type, name: item.name, within: holdersOf(item), properties });

  for (const item of before) {
    const { holder } = item;
    const goesWithHolder = holder && !holder.isOnlyHolder && !now.has(holder.id);
    if (!now.has(item.id) && !item.isOnlyHolder && !goesWithHolder) note('dropped', item, described(item, 'from'));
  }
  for (const item of after) {
    const earlier = old.get(item.id);
    const properties = earlier ? await differences(earlier, item) : [];
    if (properties.length > 0) note('changed', item, properties);
    const isImplied = item.isOnlyHolder || (item.isImplied && item.holder && !old.has(item.holder.id));
    if (!earlier && !isImplied) note('added', item, described(item, 'to'));
  }
  return changes.sort(inReadingOrder);
}

function byId(items: Item[]): Map<string, Item> {
  return new Map(items.map((item) => [item.id, item]));
}

function holdersOf({ holder }: Item): ObjectChange['within'] {
  return holder ? [...holdersOf(holder), { type: holder.type, name: holder.name }] : [];
}

function shown(value: Value): string | null {
  if (value === null || value === undefined) return null;
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  return maskPasswords(typeof value === 'string' ? value : value.text);
}

function described({ properties }: Item, side: 'from' | 'to'): Property[] {
  return Object.entries(properties).flatMap(([name, value]) =>
    value && name !== 'owner' ? { name, from: null, to: null, [side]: shown(value) } : [],
  );
}

async function differences(before: Item, after: Item): Promise<Property[]> {
  const found: Property[] = [];
  for (const [name, to] of Object.entries(after.properties)) {
    const from = before.properties[name];
    if (await areSame(from, to)) continue;
    const [was, is] = [shown(from), shown(to)];
    found.push({ name, from: was, to: was === is ? (is?.replaceAll('***', '*** (changed)') ?? null) : is });
  }
  const common = ({ columns = [] }: Item, other: Item): string => {
    const others = new Set(other.columns);
    return columns.filter((name) => others.has(name)).join(', ');
  };
  const order = { name: 'column order', from: common(before, after), to: common(after, before) };
  return order.from === order.to ? found : [...found, order];
}

async function areSame(from: Value, to: Value): Promise<boolean> {
  if (from === to || from === undefined || to === undefined) return true;
  if (typeof from !== 'object' || typeof to !== 'object' || !from || !to) return false;
  return from.text === to.text || differOnlyInSpelling(from.statement, to.statement);
}

/** By the outermost object. Within it come the object itself, its columns in their order, and then the rest. */
function inReadingOrder(left: ObjectChange, right: ObjectChange): number {
  const keyOf = ({ within: [outer, inner], ...own }: ObjectChange): string[] => {
    const [top, part] = [outer ?? own, outer && (inner ?? own)];
    const inside = !part ? [] : part.type === 'column' ? ['1'] : ['2', part.type, part.name];
    return [top.name, top.type, ...inside];
  };
  const [first, second] = [keyOf(left).join('\0'), keyOf(right).join('\0')];
  return Number(first > second) - Number(first < second);
}
