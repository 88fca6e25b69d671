import { PgkitError } from '../../errors.js';
import { unquoteName } from '../../sql/quote.js';
import type { Key } from '../model.js';
import type { Reference } from '../references.js';
import { guessRule } from './auto.js';
import type { MaskableColumn, Shape } from './columns.js';
import { parseMasks, parseRule, type Mask, type Rule } from './rules.js';

/** One rule, and the columns that keys and inheritance tie together under it. */
export interface Group {
  rule: Rule;
  ruleText: string;
  /** The first is the one that the rule was given for. */
  columns: [MaskableColumn, ...MaskableColumn[]];
}

export interface Assignment {
  /** The columns of all tables, by the key of their table. */
  byTable: Map<Key, MaskableColumn[]>;
  isAuto: boolean;
  groups: Map<MaskableColumn, Group>;
  /** The rules for places inside each JSON column. */
  paths: Map<MaskableColumn, Mask[]>;
}

/** A column that has to be masked when another is. */
interface Tie {
  other: MaskableColumn;
  /** `other` is the column that is referred to. */
  isUpward: boolean;
  isKey: boolean;
}

/** Only a rule that keeps distinct values apart can be carried to the column that is referred to. */
function keepsKeys({ name }: Rule): boolean {
  return name !== 'null' && name !== 'constant' && name !== 'sql';
}

/** Decides which rule each column gets. It throws rather than leave a column that was meant as it is. */
export function assignRules(
  byTable: Map<Key, MaskableColumn[]>,
  references: Reference[],
  given: readonly string[],
): Assignment {
  const { masks, isAuto } = parseMasks(given);
  const columns = [...byTable.values()].flat();
  const ties = tiesAmong(byTable, references);
  const named = new Map<MaskableColumn, Mask>();
  const paths = new Map<MaskableColumn, Mask[]>();
  for (const mask of masks) {
    const withChildren = new Set(matchedBy(mask, columns));
    for (const column of withChildren)
      for (const { other, isKey } of ties.get(column) ?? []) if (!isKey) withChildren.add(other);
    for (const column of withChildren) {
      if (mask.path) paths.set(column, [...(paths.get(column) ?? []), mask]);
      else named.set(column, mask);
    }
  }

  const groups = new Map<MaskableColumn, Group>();
  const spread = (start: MaskableColumn, rule: Rule, ruleText: string, isGuess: boolean): void => {
    const members = new Set([start]);
    for (const column of members) {
      for (const { other, isUpward } of ties.get(column) ?? []) {
        const own = named.get(other);
        // A key that is null refers to nothing, whatever becomes of its target.
        if ((isUpward && !keepsKeys(rule)) || (!isUpward && own?.rule.name === 'null' && rule.name !== 'null'))
          continue;
        if (own && own.ruleText !== ruleText) {
          if (isGuess) return;
          throw new PgkitError(
            'input',
            `${start.label} and ${other.label} are joined by a key, and need the same mask`,
            {
              detail: `They have ${ruleText} and ${own.ruleText}.`,
            },
          );
        }
        members.add(other);
      }
    }
    const group: Group = { rule, ruleText, columns: [...members] as Group['columns'] };
    for (const column of members) if (!(isGuess && groups.has(column))) groups.set(column, group);
  };
  for (const [column, { rule, ruleText }] of named)
    if (rule.name !== 'keep' && !groups.has(column)) spread(column, rule, ruleText, false);
  for (const column of isAuto ? columns : []) {
    const guess =
      named.has(column) || groups.has(column) ? undefined : guessRule(column, byTable.get(column.relation) ?? []);
    if (guess !== undefined) spread(column, parseRule(guess) as Rule, guess, true);
  }
  return { byTable, isAuto, groups, paths };
}

function matchedBy(mask: Mask, columns: MaskableColumn[]): MaskableColumn[] {
  const found = columns.filter(({ table, name }) => mask.matches(table.schema ?? '', table.name, unquoteName(name)));
  if (found.length === 0) throw matchesNoColumn(mask);
  const fitting = mask.path ? found.filter(({ kind, isGenerated }) => kind === 'json' && !isGenerated) : found;
  if (fitting.length > 0) return fitting;
  throw new PgkitError('input', `--mask ${mask.text} names a place inside a column that is not stored as JSON`);
}

function matchesNoColumn({ text }: Mask): PgkitError {
  const [column = ''] = text.split('=');
  const capitals =
    /[A-Z]/.test(column) && !column.includes('"')
      ? `capitals need double quotes, as in '"User"."fullName"=name'`
      : undefined;
  return new PgkitError('input', `--mask ${text} matches no column of a table`, {
    hint: capitals ?? "check the spelling; a view is masked through its tables' columns",
  });
}

function tiesAmong(byTable: Map<Key, MaskableColumn[]>, references: Reference[]): Map<MaskableColumn, Tie[]> {
  const ties = new Map<MaskableColumn, Tie[]>();
  const find = (table: Key, name: string): MaskableColumn | undefined =>
    byTable.get(table)?.find((column) => column.name === name);
  const tie = (
    column: MaskableColumn | undefined,
    other: MaskableColumn | undefined,
    isUpward: boolean,
    isKey: boolean,
  ): void => {
    if (column && other && !ties.get(column)?.push({ other, isUpward, isKey }))
      ties.set(column, [{ other, isUpward, isKey }]);
  };
  for (const { referring, referred, pairs } of references) {
    for (const pair of pairs) {
      const [from, to] = [find(referring.key, pair.referring), find(referred.key, pair.referred)];
      tie(from, to, true, true);
      tie(to, from, false, true);
    }
  }
  for (const column of [...byTable.values()].flat()) {
    const { table } = column;
    for (const parent of table.kind === 'relation' ? table.parentKeys : []) {
      tie(find(parent, column.name), column, false, false);
      // Partitions are one table to its keys.
      if (table.kind === 'relation' && table.isPartition) tie(column, find(parent, column.name), false, false);
    }
  }
  return ties;
}

/** What suits all the columns of a group. */
export function shapeOf({ columns }: Group): Shape {
  const lengths = columns.flatMap(({ maxLength }) => maxLength ?? []);
  return {
    kind: columns.find(({ kind }) => kind !== 'text')?.kind ?? 'text',
    maxLength: lengths.length > 0 ? Math.min(...lengths) : null,
    isUnique: columns.some(({ isUnique }) => isUnique),
    ignoresCase: columns.some(({ ignoresCase }) => ignoresCase),
  };
}
