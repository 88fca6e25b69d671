import { PgkitError } from '../../errors.js';
import { enclosed } from '../../sql/expression.js';
import type { SubsetOptions } from '../dump-types.js';
import { splitOutsideQuotes } from '../patterns.js';

export interface Condition {
  pattern: string;
  /** In parentheses. */
  sql: string;
}

export interface Sample {
  pattern: string;
  amount: number;
  isPercent: boolean;
}

/** Throws if one is malformed, so that a typo is found before any work. */
export function parseChoices({ where = [], sample = [] }: SubsetOptions): {
  conditions: Condition[];
  samples: Sample[];
} {
  const conditions = where.map((text) => {
    const [pattern = '', condition = ''] = splitOutsideQuotes(text, ':') ?? [];
    const sql = enclosed(condition);
    if (sql !== undefined && pattern.trim() !== '') return { pattern: pattern.trim(), sql };
    throw new PgkitError('usage', `--where takes a table, a colon and one SQL condition, not ${text}`, {
      hint: `as in --where "customer: country = 'NZ'"`,
    });
  });
  const samples = sample.map((text) => {
    const [pattern = '', size = ''] = splitOutsideQuotes(text, '=')?.map((part) => part.trim()) ?? [];
    const [isPercent, amount] = [size.endsWith('%'), parseFloat(size)];
    const isValid = isPercent ? /^(?:\d+(?:\.\d+)?|\.\d+)%$/.test(size) && amount <= 100 : /^\d{1,15}$/.test(size);
    if (isValid && pattern !== '') return { pattern, amount, isPercent };
    throw new PgkitError('usage', `--sample takes TABLE=5% or TABLE=1000, not ${text}`);
  });
  return { conditions, samples };
}
