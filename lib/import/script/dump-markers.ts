import { PgkitError, type SourceLocation } from '../../errors.js';
import type { ImportContext } from '../import-context.js';

const LAST_LINE = '-- PostgreSQL database dump complete';
const OPENING = /^ PostgreSQL database (?:cluster )?dump\s*$/;
const SERVER_VERSION = /^ Dumped from database version (\d{1,2})\b/;
const CLOSING = /^ PostgreSQL database (?:cluster )?dump complete\s*$/;

/**
 * Follows the comments with which pg_dump opens and closes its output: a dump cut between two statements shows no other
 * sign.
 */
export class DumpMarkers {
  isDump = false;
  isCluster = false;
  /** The header is pg_dump's own, not just a title that someone kept or typed. */
  isVersioned = false;
  /** The major version of the dump's server. */
  dumpedFrom: number | undefined;
  private open = 0;

  get lacksClosing(): boolean {
    return this.open > 0;
  }

  /** Tells whether a dump begins here. */
  comment(text: string): boolean {
    const opens = OPENING.test(text);
    if (opens) {
      this.isDump = true;
      this.isCluster ||= text.includes('cluster');
      this.open++;
    } else if (CLOSING.test(text)) {
      this.open = Math.max(0, this.open - 1);
    } else if (/^ Dumped by (?:pg_dump version|pgkit)/.test(text)) {
      this.isDump = this.isVersioned = true;
    } else if (SERVER_VERSION.test(text)) {
      this.dumpedFrom ??= Number(SERVER_VERSION.exec(text)?.[1]);
    }
    return opens;
  }

  /** At the end of the file. `isRestricted`: a `\restrict` is still open, which only pg_dump writes. */
  checkComplete(location: SourceLocation, isRestricted: boolean, context: ImportContext): void {
    if (!this.lacksClosing) return;
    const missing = `it begins like the output of pg_dump but lacks the last line, "${LAST_LINE}"`;
    if (!this.isVersioned && !isRestricted)
      return context.warn({ message: `the input may be truncated: ${missing}`, location });
    const lines = this.open === 1 ? 'that line' : `that line ${this.open} times, once for each dump that is open,`;
    // A fragment never replaces a database, so there the option would not help.
    const orGoOn = context.options.replace ? '' : ', or pass --on-error continue to load it as it is';
    const hint =
      'if it was cut short, make or copy the dump again\n' +
      `if only the comment was removed, add ${lines} at the end of the file${orGoOn}`;
    context.fail(new PgkitError('truncated', `the input is truncated: ${missing}`, { location, hint }));
  }
}
