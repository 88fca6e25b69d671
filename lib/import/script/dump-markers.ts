const OPENING = /^ PostgreSQL database (?:cluster )?dump\s*$/;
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
    }
    return opens;
  }
}
