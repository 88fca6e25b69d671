import { isFromStdin } from '../copy-statement.js';
import type { SqlText } from '../statement.js';
import { describe } from './describe.js';

/** Whether it is a COPY whose rows the client sends. */
export function readsStdin(sql: SqlText): boolean {
  const description = describe(sql);
  return description.kind === 'copy' && isFromStdin(description);
}
