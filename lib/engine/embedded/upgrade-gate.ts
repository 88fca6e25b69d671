import { setTimeout as sleep } from 'node:timers/promises';
import { PgkitError, throwIfAborted } from '../../errors.js';
import { SILENT_WAIT_MS } from '../lock-watch.js';
import type { TargetOptions } from '../target-options.js';
import { FIRST_FORMAT, FORMAT_VERSION, type DataFolder, type UpgradeState } from './data-folder.js';
import { announce, present, withLock, type Presence } from './presence.js';

/** How long an earlier pgkit gets to leave the folder: enough for a query, or for a watchdog that is clearing up. */
const PATIENCE_MS = 3000;
const POLL_MS = 50;

type Options = Pick<TargetOptions, 'signal' | 'onWarning'>;

/**
 * Gives one command a data folder of an earlier format to itself. Commands of this version wait at the gate. Those of
 * an earlier one are kept out by format.json, which has the new number from the start, with a note of how far it got.
 */
export class UpgradeGate {
  private constructor(
    private readonly folder: DataFolder,
    private readonly label: string,
    private readonly presence: Presence,
    private state: UpgradeState,
  ) {}

  /** Undefined once the folder is current, whichever command has seen to that. */
  static async enter(folder: DataFolder, label: string, options: Options): Promise<UpgradeGate | undefined> {
    let [patientSince, hasWarned] = [Date.now(), false];
    for (const started = Date.now(); !folder.isCurrent(); await sleep(POLL_MS)) {
      throwIfAborted(options.signal);
      const attempt = async (): Promise<UpgradeGate | 'upgrading' | 'in use'> => {
        if (folder.isCurrent() || (await present(folder, 'upgrade')).length > 0) return 'upgrading';
        if ((await present(folder, 'user')).length > 0) return 'in use';
        const state = folder.readFormat().upgrade ?? { opened: [], hasCommitted: false };
        const presence = await announce(folder, 'upgrade');
        const gate = new UpgradeGate(folder, label, presence, state);
        try {
          gate.note({});
        } catch (error) {
          presence.withdraw();
          throw error;
        }
        return gate;
      };
      const outcome = await withLock(folder, attempt, options);
      if (outcome instanceof UpgradeGate) return outcome;
      if (outcome === 'upgrading') patientSince = Date.now();
      else if (Date.now() - patientSince > PATIENCE_MS) throw inUse(label);
      if (outcome === 'upgrading' && !hasWarned && Date.now() - started > SILENT_WAIT_MS) {
        hasWarned = true;
        options.onWarning?.({ message: `waiting for another pgkit command, which is bringing ${label} up to date` });
      }
    }
    return undefined;
  }

  /** The OIDs of the databases that are to refuse connections again. */
  get opened(): readonly number[] {
    return this.state.opened;
  }

  get hasCommitted(): boolean {
    return this.state.hasCommitted;
  }

  noteOpened(opened: number[]): void {
    this.note({ opened });
  }

  /** An earlier pgkit may have read format.json just before it changed. This command is one of the users. */
  async beforeCommit(): Promise<void> {
    if (this.hasCommitted) return;
    if ((await present(this.folder, 'user')).length > 1) throw inUse(this.label);
    this.note({ hasCommitted: true });
  }

  /** After a failure that has changed nothing, the folder goes back to the earlier version. */
  leave(hasSucceeded: boolean): void {
    try {
      if (hasSucceeded) this.folder.recordFormat(FORMAT_VERSION, undefined);
      else if (!this.hasCommitted)
        this.folder.recordFormat(FIRST_FORMAT, this.opened.length > 0 ? this.state : undefined);
    } finally {
      this.presence.withdraw();
    }
  }

  private note(change: Partial<UpgradeState>): void {
    const state = { ...this.state, ...change };
    this.folder.recordFormat(FORMAT_VERSION, state);
    this.state = state;
  }
}

function inUse(label: string): PgkitError {
  return new PgkitError('data-folder', `an earlier version of pgkit is using ${label}`, {
    detail: 'This version has to bring the folder up to date first, which the earlier one could not go on with.',
    hint: 'stop that command, which is likely pgkit serve, and try again',
  });
}
