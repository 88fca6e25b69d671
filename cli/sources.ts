import { PgkitError } from '../lib/errors.js';
import type { Source } from '../lib/input/source-type.js';

export function sourcesOf(operands: readonly string[]): Source[] {
  if (operands.filter((operand) => operand === '-').length > 1)
    throw new PgkitError('usage', 'standard input (-) can be read only once');
  return operands.map((operand) => (operand === '-' ? { name: 'stdin', content: process.stdin } : operand));
}
