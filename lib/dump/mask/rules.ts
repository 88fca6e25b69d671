import { PgkitError } from '../../errors.js';
import { enclosed } from '../../sql/expression.js';
import { compile, splitOutsideQuotes } from '../patterns.js';

/** These make a value from the original, and always the same one under one secret. */
const PLAIN_RULES = [
  'email',
  'name',
  'first-name',
  'last-name',
  'phone',
  'address',
  'city',
  'text',
  'hash',
  'scramble',
] as const;
const DEFAULT_DAYS = 365;

export type PlainRule = (typeof PLAIN_RULES)[number];

export type Rule =
  | { name: PlainRule | 'null' | 'keep' }
  | { name: 'date'; days: number }
  | { name: 'constant'; value: string }
  | { name: 'sql'; expression: string };

export interface Mask {
  /** As the user wrote it. */
  text: string;
  ruleText: string;
  matches(schema: string, table: string, column: string): boolean;
  /** Keys inside a JSON value, where `*` is any. */
  path: string[] | undefined;
  rule: Rule;
}

export function parseRule(text: string): Rule | undefined {
  const [name = '', argument] = text.split(/:(.*)/s);
  if (name === 'constant' && argument !== undefined) return { name, value: argument };
  if (name === 'date' && /^[1-9]\d{0,3}$/.test(argument ?? '1'))
    return { name, days: Number(argument ?? DEFAULT_DAYS) };
  const expression = name === 'sql' ? enclosed(argument ?? '') : undefined;
  if (expression !== undefined) return { name: 'sql', expression };
  const plain = [...PLAIN_RULES, 'null' as const, 'keep' as const].find((each) => each === text);
  return plain && { name: plain };
}

/** Throws if one is malformed, so that a typo is found before any work. */
export function parseMasks(given: readonly string[] = []): { masks: Mask[]; isAuto: boolean } {
  const masks = given
    .filter((text) => text !== 'auto')
    .map((text): Mask => {
      const [place = '', ruleText = ''] = splitOutsideQuotes(text, '=') ?? [];
      const [pattern, path] = splitOutsideQuotes(place.trim(), '/') ?? [place.trim()];
      const [column, table, schema, more] = compile(pattern, '--mask').reverse();
      if (!column || !table || more)
        throw new PgkitError('usage', `--mask takes TABLE.COLUMN=RULE or auto, not ${text}`);
      const rule = parseRule(ruleText.trimStart());
      if (!rule && ruleText.trimStart().startsWith('date:'))
        throw new PgkitError('usage', `--mask ${text}: the days must be from 1 to 9999`);
      if (!rule)
        throw new PgkitError('usage', `--mask ${text} has no rule that pgkit knows`, {
          hint:
            `the rules are ${PLAIN_RULES.join(', ')}, ` +
            'date, date:DAYS, null, constant:VALUE, sql:EXPRESSION and keep',
        });
      if (path !== undefined && rule.name === 'sql')
        throw new PgkitError('usage', `--mask ${text}: an SQL expression gives a whole column`, {
          hint: 'use jsonb_set in it',
        });
      return {
        ...{ text, ruleText: ruleText.trimStart(), rule, path: path?.split('/') },
        matches: (schemaName, tableName, columnName) =>
          column(columnName) && table(tableName) && (schema?.(schemaName) ?? true),
      };
    });
  return { masks, isAuto: given.includes('auto') };
}
