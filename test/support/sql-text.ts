import type { Statement } from '../../lib/sql/statement.js';

export function sql(text: string, standardStrings = true): Statement {
  return { kind: 'statement', bytes: Buffer.from(text), standardStrings, file: 'test.sql', line: 1 };
}

/** `count` lines, made from the numbers 1 to `count`. */
export function lines(count: number, line: (number: number) => string): string {
  return Array.from({ length: count }, (_, index) => `${line(index + 1)}\n`).join('');
}
