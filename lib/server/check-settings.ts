import type { ZodType } from 'zod';
import { PgkitError } from '../errors.js';

/** For a setting with parts of its own. Values are never repeated, since they may be secrets. */
export function checked<Value>(name: string, schema: ZodType<Value>, given: unknown): Value {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => `${[name, ...path].join('.')}: ${message}`);
  throw new PgkitError('usage', `the setting ${name} is wrong`, { detail: problems.join('\n') });
}
