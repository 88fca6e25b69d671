import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { messageOf, PgkitError, systemCode } from '../../errors.js';
import { isSupported, type EngineRecord } from '../installations/choose.js';
import { BUNDLED_MAJOR, OLDEST_MAJOR } from '../installations/installation.js';
import { currentUid } from './engine-user.js';
import { withFile } from './with-file.js';

export const FORMAT_VERSION = 2;
/** That of the first release, which lib/upgrade brings up to date. */
export const FIRST_FORMAT = 1;

const FORMAT_FILE = 'format.json';
/** What may be in a folder that counts as empty. */
const HARMLESS_ENTRY = /^(?:format\.json\.draft-\w+|lost\+found|\.DS_Store|\.gitkeep|\.gitignore)$/;

/** The content of format.json. */
export interface Format extends EngineRecord {
  format: number;
  /** A switch to this engine is decided, and its cluster may not be in place yet. */
  switching?: true;
  upgrade?: UpgradeState;
}

/** How far an upgrade has got that is not finished. */
export interface UpgradeState {
  /** The OIDs of databases that refused connections, and may have been left open. */
  opened: number[];
  /** From here on an earlier version must not have the folder back. */
  hasCommitted: boolean;
}

/** The folder that holds an embedded database. docs/engine.md describes what is in it. */
export class DataFolder {
  /** Sockets by which running commands show that they are alive. */
  readonly users: string;
  /** All that PostgreSQL itself needs to reach. */
  readonly home: string;
  readonly cluster: string;
  readonly log: string;
  /** A short name for `root`, since a socket's path is limited to about 100 bytes. */
  private readonly alias: string;
  private readonly dropAlias: () => void;

  static open(given: string): DataFolder {
    return explained(given, () => new DataFolder(prepareFolder(given)));
  }

  private constructor(readonly root: string) {
    this.users = path.join(root, 'users');
    this.home = path.join(root, 'postgres');
    this.cluster = path.join(this.home, 'data');
    this.log = path.join(root, 'postgres.log');

    fs.mkdirSync(this.users, { recursive: true, mode: 0o700 });
    fs.mkdirSync(this.home, { recursive: true });
    fs.chmodSync(this.home, 0o711);

    if (fs.existsSync('/proc/self/fd')) {
      const descriptor = fs.openSync(root, 'r');
      this.alias = `/proc/self/fd/${descriptor}`;
      this.dropAlias = () => fs.closeSync(descriptor);
    } else {
      const holder = fs.mkdtempSync(path.join(os.tmpdir().length > 55 ? '/tmp' : os.tmpdir(), 'pgkit-'));
      this.alias = path.join(holder, 'd');
      fs.symlinkSync(root, this.alias);
      this.dropAlias = () => fs.rmSync(holder, { recursive: true, force: true });
    }
  }

  /** A path to `file`, which is inside this folder, that is short enough for a socket. */
  shortPath(file: string): string {
    return path.join(this.alias, path.relative(this.root, file));
  }

  /** Also where another has been made in its place. */
  isDeleted(): boolean {
    return ![FORMAT_FILE, 'users'].every((name) => fs.existsSync(path.join(this.alias, name)));
  }

  readFormat(): Format {
    return JSON.parse(fs.readFileSync(path.join(this.root, FORMAT_FILE), 'utf8')) as Format;
  }

  /** For a folder whose cluster is new, or is to be run by another installation. The caller holds the lock. */
  recordEngine(engine: EngineRecord & Pick<Format, 'switching'>): void {
    const { format, upgrade } = this.readFormat();
    this.record({ format, ...engine, ...(upgrade && { upgrade }) });
  }

  isCurrent(): boolean {
    const { format, upgrade } = this.readFormat();
    return format === FORMAT_VERSION && upgrade === undefined;
  }

  recordFormat(format: number, upgrade: UpgradeState | undefined): void {
    this.record({ ...this.readFormat(), format, upgrade });
  }

  close(): void {
    this.dropAlias();
  }

  private record(format: Format): void {
    if (isDeepStrictEqual(format, this.readFormat())) return;
    writeFormat(this.root, format);
    withFile(this.root, 'r', fs.fsyncSync);
  }
}

/** In the middle of a switch of engines, the cluster may have another name. */
export function holdsDatabase(given: string): boolean {
  return ['data', 'data-old'].some((cluster) => fs.existsSync(path.join(given, 'postgres', cluster)));
}

/**
 * Makes the folder if it is absent or empty, and gives its full path.
 * One that pgkit cannot vouch for is refused and left as it is.
 */
export function prepareFolder(given: string): string {
  return explained(given, () => {
    const root = path.resolve(given);
    if (!fs.existsSync(path.join(root, FORMAT_FILE))) adopt(root, given);
    checkFormat(root, given);
    // This mode is what keeps other users out, and a copy or an archive may have lost it.
    if ((fs.statSync(root).mode & 0o077) !== 0) fs.chmodSync(root, 0o700);
    const ignoreFile = path.join(root, '.gitignore');
    if (!fs.existsSync(ignoreFile)) fs.writeFileSync(ignoreFile, '*\n');
    return root;
  });
}

function explained<Result>(given: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (error instanceof PgkitError) throw error;
    throw new PgkitError('data-folder', `cannot use the data folder ${given}`, {
      detail: messageOf(error),
      hint: 'choose another with --data-dir',
      cause: error,
    });
  }
}

function adopt(root: string, given: string): void {
  fs.mkdirSync(root, { recursive: true });
  const entries = fs.readdirSync(root);
  // Another command got there first.
  if (entries.includes(FORMAT_FILE)) return;
  // Deleting the folder under a running server can leave this much of it.
  const remains = entries.filter((entry) => entry === 'postgres' && holdsNoFile(path.join(root, entry)));
  if (!entries.every((entry) => HARMLESS_ENTRY.test(entry) || remains.includes(entry))) {
    throw new PgkitError('data-folder', `${given} is not a pgkit data folder, and it is not empty`, {
      hint: 'pass --data-dir with a new or empty folder',
    });
  }
  writeFormat(root, { format: FORMAT_VERSION, postgres: BUNDLED_MAJOR }, false);
}

export function holdsNoFile(folder: string): boolean {
  return (
    fs.lstatSync(folder).isDirectory() && fs.readdirSync(folder).every((entry) => holdsNoFile(path.join(folder, entry)))
  );
}

function writeFormat(root: string, format: Format, replaces = true): void {
  const draft = path.join(root, `${FORMAT_FILE}.draft-${randomBytes(6).toString('hex')}`);
  fs.writeFileSync(draft, `${JSON.stringify(format)}\n`, { flush: true });
  const file = path.join(root, FORMAT_FILE);
  // A command that adopts the folder at the same moment may have recorded its engine already.
  if (replaces || !fs.existsSync(file)) fs.renameSync(draft, file);
  else fs.rmSync(draft);
}

function checkFormat(root: string, given: string): void {
  const file = path.join(root, FORMAT_FILE);
  let recorded: unknown = null;
  try {
    recorded = JSON.parse(fs.readFileSync(file, 'utf8'));
  } catch (error) {
    if (systemCode(error) !== undefined) throw error;
  }
  const { format, postgres, bin = '' } = (recorded ?? {}) as Record<string, unknown>;
  const isKnown = format === FORMAT_VERSION || format === FIRST_FORMAT;
  if (!isKnown || typeof postgres !== 'number' || !isSupported(postgres) || typeof bin !== 'string') {
    throw new PgkitError('data-folder', `the data folder ${given} has a format version that this pgkit does not know`, {
      detail:
        `${FORMAT_FILE} says ${JSON.stringify(recorded)}; ` +
        `this pgkit reads formats ${FIRST_FORMAT} and ${FORMAT_VERSION}, ` +
        `PostgreSQL ${OLDEST_MAJOR} to ${BUNDLED_MAJOR}. The folder was not changed.`,
      hint: 'upgrade pgkit, or choose another folder with --data-dir',
    });
  }
  const { uid } = fs.statSync(file);
  if (uid !== currentUid() && process.platform !== 'win32') {
    throw new PgkitError('data-folder', `the data folder ${given} belongs to another user (id ${uid})`, {
      hint: 'run pgkit as that user, take the folder over with chown -R, or choose another with --data-dir',
    });
  }
}
