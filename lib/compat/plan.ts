import type { PgkitError } from '../errors.js';
import type { Adaptation } from './compat-types.js';

/** What to do about a statement, when it is not simply to be run. */
export type Plan =
  | { action: 'reject'; error: PgkitError }
  | { action: 'skip'; tag: string; adaptations: Adaptation[] }
  | {
      action: 'run';
      /** DO blocks to run first, whose tags mean nothing. */
      before: string[];
      sql: Buffer;
      /**
       * Set when `sql` is a DO block that stands for the statement: the tag to answer with, the text that it executes,
       * and its own code.
       */
      wrapped?: { tag: string; inner: string; body: string };
      /** Those that are certain. The rest are reported by notices as the SQL runs. */
      adaptations: Adaptation[];
    };
