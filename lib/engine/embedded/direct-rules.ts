import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { systemCode } from '../../errors.js';
import type { DataFolder } from './data-folder.js';
import { JournalFolder } from './journal-folder.js';
import { Postmaster } from './postmaster.js';
import { ADMIN_ROLE } from './roles.js';
import { DIRECT_RULES_FILE } from './server-settings.js';

const STATE_FILE = 'direct-port.json';
const LOOPBACK = '127.0.0.0/8';
/** What every version reads as a plain name between quotes. A leading slash would make it a pattern. */
const QUOTABLE = /^(?!\/)[^"\\\p{Cc}]+$/u;

export interface DirectState {
  port: number;
  admitsClients: boolean;
}

/** Who may log in on the direct port. Any command can bring the engine's pg_hba.conf up to date from the folder. */
export class DirectRules {
  constructor(private readonly folder: DataFolder) {}

  /** Undefined in a folder that has no direct port. */
  get state(): DirectState | undefined {
    const text = this.read(STATE_FILE);
    return text === undefined ? undefined : (JSON.parse(text) as DirectState);
  }

  set(state: DirectState): void {
    this.write(STATE_FILE, JSON.stringify(state));
    this.refresh();
  }

  /** Another command may write at the same time, so each goes on until the file is right. */
  refresh(): void {
    for (let rules = this.rules(); rules && rules !== this.read(DIRECT_RULES_FILE); rules = this.rules()) {
      this.write(DIRECT_RULES_FILE, rules);
      new Postmaster(this.folder).reload();
    }
  }

  /** For an engine that no longer listens. */
  remove(): void {
    for (const name of [DIRECT_RULES_FILE, STATE_FILE]) fs.rmSync(this.pathOf(name), { force: true });
  }

  /** The first line that fits a login decides it. */
  private rules(): string | undefined {
    const { state } = this;
    if (!state) return undefined;
    // What a client wrote to a claimed database would be lost in an undo, and its session would block a copy.
    const claimed = new JournalFolder(this.folder).entries().flatMap(({ record }) => record.claimed);
    return [
      'local all all trust',
      `host all ${ADMIN_ROLE} ${LOOPBACK} reject`,
      ...claimed.sort().map((name) => `host ${QUOTABLE.test(name) ? `"${name}"` : 'all'} all ${LOOPBACK} reject`),
      `host all all ${LOOPBACK} ${state.admitsClients ? 'scram-sha-256' : 'reject'}\n`,
    ].join('\n');
  }

  private read(name: string): string | undefined {
    try {
      return fs.readFileSync(this.pathOf(name), 'utf8');
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return undefined;
      throw error;
    }
  }

  private write(name: string, text: string): void {
    const draft = this.pathOf(`${name}.${randomBytes(6).toString('hex')}`);
    try {
      fs.writeFileSync(draft, text, { flush: name === STATE_FILE });
      // The engine may run as another user, whatever the umask.
      fs.chmodSync(draft, 0o644);
      fs.renameSync(draft, this.pathOf(name));
    } finally {
      fs.rmSync(draft, { force: true });
    }
  }

  private pathOf(name: string): string {
    return this.folder.shortPath(path.join(this.folder.home, name));
  }
}
