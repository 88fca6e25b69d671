import type { ZodType } from 'zod';
import { PgkitError } from '../errors.js';

/** For a setting with parts of its own. Values are never repeated, since they may be secrets. */
export function checked<Value>(name: string, schema: ZodType<Value>, given: unknown): Value {
  const result = schema.safeParse(given, { error: ({ input }) => (input === undefined ? 'is missing' : undefined) });
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => `${[name, ...path].join('.')}: ${message}`);
  // Errors name options as the settings file does.
  const detail = problems.join('\n').replace(/(?<=[a-z])[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  throw new PgkitError('usage', `the setting ${name} is wrong`, { detail });
}
