import { structuredPatch } from 'diff';
import type { Difference, ObjectChange, RowChange, TableChange } from '../../lib/diff/diff-types.js';
import { counted, grouped, printable } from './printable.js';

const MAX_VALUE_LENGTH = 80;
/** Finding the shortest edit takes the square of this. Beyond it, all lines count as changed. */
const MAX_EDITS = 2000;
const MARKS = { added: '+', dropped: '-', changed: '~' } as const;
/** What they are is plain from their value. */
const UNLABELLED = ['definition', 'type', 'privileges', 'query'];

/** One line of a report. Its text is safe for a terminal. */
export interface DifferenceLine {
  mark: '+' | '-' | '~' | ' ';
  depth: number;
  text: string;
}

type Property = ObjectChange['properties'][number];

const line = (mark: DifferenceLine['mark'], depth: number, text: string): DifferenceLine => ({
  mark,
  depth,
  text: printable(text.replaceAll('\t', '    ')),
});

/** A paragraph for each outermost object, with its parts and its rows. */
export function paragraphsOf({ objects, tables }: Difference): DifferenceLine[][] {
  const paragraphs = new Map<string, DifferenceLine[]>();
  const linesFor = ({ type, name }: { type: string; name: string }, isHeaded: boolean): DifferenceLine[] => {
    const key = `${name}\0${type}`;
    const lines = paragraphs.get(key) ?? (isHeaded ? [] : [line('~', 0, `${type} ${name}`)]);
    paragraphs.set(key, lines);
    return lines;
  };
  for (const change of objects) {
    const lines = linesFor(change.within[0] ?? change, change.within.length === 0);
    for (const each of objectLines(change)) lines.push(each);
  }
  for (const table of tables) {
    const lines = linesFor({ type: 'table', name: table.table }, false);
    for (const each of rowLines(table)) lines.push(each);
  }
  return [...paragraphs].sort(([left], [right]) => (left < right ? -1 : 1)).map(([, lines]) => lines);
}

function objectLines({ action, type, name, within, properties }: ObjectChange): DifferenceLine[] {
  const [mark, depth, inner] = [MARKS[action], Math.min(1, within.length), within[1]];
  const head = `${type} ${name}${inner ? ` on ${inner.type} ${inner.name}` : ''}`;
  if (action === 'changed')
    return [line(mark, depth, head), ...properties.flatMap((property) => propertyLines(property, depth + 1))];
  const values = properties.map(({ name, from, to }) => {
    const value = from ?? to ?? '';
    return value === 'yes' && name !== 'comment' ? name : UNLABELLED.includes(name) ? value : `${name} ${value}`;
  });
  const short = values.filter((value) => !value.includes('\n'));
  const bodies = action === 'added' ? values.filter((value) => value.includes('\n')) : [];
  return [
    line(mark, depth, short.length > 0 ? `${head}: ${short.join(', ')}` : head),
    ...bodies.flatMap((body) => body.split('\n')).map((text) => line(mark, depth + 1, text)),
  ];
}

function propertyLines({ name, from, to }: Property, depth: number): DifferenceLine[] {
  const both = `${from ?? 'none'} → ${to ?? 'none'}`;
  if (!both.includes('\n') && both.length <= MAX_VALUE_LENGTH) return [line(' ', depth, `${name}: ${both}`)];
  const [old, now] = [from, to].map((text) => (text === null ? '' : `${text}\n`)) as [string, string];
  const patch = structuredPatch('', '', old, now, '', '', { context: 2, maxEditLength: MAX_EDITS });
  const marked = (mark: string, text: string | null): string[] => text?.split('\n').map((each) => mark + each) ?? [];
  const lines = patch?.hunks.flatMap((hunk, index) => (index > 0 ? [' ...', ...hunk.lines] : hunk.lines)) ?? [
    ...marked('-', from),
    ...marked('+', to),
  ];
  return [
    line(' ', depth, `${name}:`),
    ...lines.map((text) => line(text[0] as DifferenceLine['mark'], depth + 1, text.slice(1))),
  ];
}

function rowLines(table: TableChange): DifferenceLine[] {
  const counts = (['added', 'removed', 'changed'] as const)
    .filter((kind) => table[kind] > 0)
    .map((kind, index) => `${index === 0 ? counted(table[kind], 'row') : grouped(table[kind])} ${kind}`);
  const columns = table.changed > 0 ? ` (in ${table.changedColumns.join(', ')})` : '';
  const isUncertain = !table.key && table.added > 0 && table.removed > 0;
  const caveat = isUncertain ? ' (no primary key tells which were only changed)' : '';
  return [line(' ', 1, counts.join(', ') + columns + caveat), ...table.examples.map((row) => exampleLine(row, table))];
}

function exampleLine({ from, to }: RowChange, { key }: TableChange): DifferenceLine {
  const pairs = (row: RowChange['from'], names = Object.keys(row ?? {})): string =>
    names.map((name) => `${name}=${shown(row?.[name])}`).join(', ');
  if (!from || !to) return line(from ? '-' : '+', 2, pairs(from ?? to));
  const changes = Object.keys(to)
    .filter((name) => from[name] !== to[name])
    .map((name) => {
      const start = sharedStart(from[name] ?? '', to[name] ?? '');
      return `${name} ${shown(from[name], start)} → ${shown(to[name], start)}`;
    });
  return line('~', 2, `${pairs(to, key ?? [])}: ${changes.join(', ')}`);
}

/** Where to begin two long values, so that their first difference shows. */
function sharedStart(left: string, right: string): number {
  let same = 0;
  while (same < left.length && left[same] === right[same]) same++;
  return same < MAX_VALUE_LENGTH - 10 ? 0 : same - 20;
}

function shown(value: string | null | undefined, start = 0): string {
  if (value === null || value === undefined) return 'NULL';
  if (/^-?\d{1,40}(?:\.\d{1,40})?$/.test(value)) return value;
  const end = start + MAX_VALUE_LENGTH;
  return `${start > 0 ? '...' : ''}'${printable(value.slice(start, end))}'${value.length > end ? '...' : ''}`;
}
