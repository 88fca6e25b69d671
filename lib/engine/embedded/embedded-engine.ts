import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError, throwIfAborted } from '../../errors.js';
import { packageRoot } from '../../package-root.js';
import { quoteName } from '../../sql/quote.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import { startWatchdog } from '../../watchdog.js';
import type { Connection } from '../connection.js';
import { folderLocale } from '../database-traits.js';
import type { ClientLogin, DirectPort, Engine, EngineNeeds, ExtensionFolder } from '../engine.js';
import { findInstallation, majorChosen, recordOf } from '../installations/choose.js';
import type { Installation } from '../installations/installation.js';
import type { Journal, UndoRecord } from '../journal-types.js';
import { LockWatch } from '../lock-watch.js';
import { ownStartupOptions } from '../own-settings.js';
import { refuseShadows } from '../shadowing.js';
import type { TargetOptions } from '../target-options.js';
import {
  collationOptions,
  createCluster,
  hasCluster,
  languageTag,
  removeUnusedCluster,
  syncCluster,
} from './create-cluster.js';
import { DataFolder, holdsDatabase } from './data-folder.js';
import { closeAbandonedPort, heldDirectPort, holdDirectPort } from './direct-port.js';
import { extensionFolderOf } from './extension-folder.js';
import { warnOfFolderAbove } from './folder-above.js';
import { engineOf } from './folder-engine.js';
import { Journals } from './journals.js';
import type { Login } from './login.js';
import { Postmaster } from './postmaster.js';
import { announce, withLock, type Presence } from './presence.js';
import { ADMIN_ROLE, admitUserRole, USER_ROLE } from './roles.js';
import { stopIfUnused } from './stop-if-unused.js';
import { settleSwitch } from './switch-folder.js';
import { makeTemporaryFolder, removeIfTemporary } from './temporary-folder.js';
import type { UpgradeGate } from './upgrade-gate.js';

const REAPER = path.join(packageRoot, 'dist/lib/engine/embedded/reaper.js');
const MAX_LOGIN_ATTEMPTS = 4;
/** How long a client waits for a database that is claimed: long enough for most snapshots. */
const CLIENT_PATIENCE_MS = 5000;
/** No such role or no LOGIN, no CONNECT privilege, a connection limit, a preloaded library that is missing. */
const LOCKED_OUT = [
  SqlState.invalidAuthorizationSpecification,
  SqlState.insufficientPrivilege,
  SqlState.tooManyConnections,
  SqlState.undefinedFile,
];

export async function openEmbeddedEngine(options: TargetOptions, needs: EngineNeeds): Promise<Engine> {
  throwIfAborted(options.signal);
  if (options.locale !== undefined) languageTag(options.locale);
  const { dataDir = '.pgkit', postgres } = options;
  if (postgres !== undefined) majorChosen(postgres);
  const exists = !needs.temporary && holdsDatabase(dataDir);
  if (needs.mustExist && !exists) {
    throw new PgkitError('data-folder', `there is no database in ${dataDir}`, {
      hint: 'name its folder with --data-dir, or a server with --url',
    });
  }
  // A mistake has to be found before a data folder is made.
  const forNewFolder = exists ? undefined : findInstallation(postgres);
  if (forNewFolder) collationOptions(forNewFolder.major, options.locale);
  if (!needs.temporary && !fs.existsSync(dataDir)) warnOfFolderAbove(dataDir, options.onWarning);
  const engine = new EmbeddedEngine(needs.temporary ? makeTemporaryFolder() : dataDir, options);
  try {
    await engine.start(forNewFolder, needs);
    return engine;
  } catch (error) {
    // The first error is the one that explains what went wrong.
    await engine.close().catch(() => undefined);
    throw error instanceof PgkitError
      ? error
      : new PgkitError('engine', 'PostgreSQL did not start', { detail: messageOf(error), cause: error });
  }
}

/** It moves whenever a transaction that has written something ends. */
async function transactionHorizon(session: Connection): Promise<string | undefined> {
  const sql = 'SELECT pg_catalog.pg_snapshot_xmax(pg_catalog.pg_current_snapshot()) AS id';
  return (await session.rows<{ id: string }>(sql))[0]?.id;
}

class EmbeddedEngine implements Engine {
  readonly kind = 'embedded';
  readonly database: string;
  installation!: Installation;
  directPort: DirectPort | undefined;
  private readonly folder: DataFolder;
  private readonly postmaster: Postmaster;
  private readonly dismissWatchdog: () => Promise<void>;
  private readonly locks: LockWatch;
  private presence: Presence | undefined;
  private journals!: Journals;
  private closing: Promise<void> | undefined;
  private horizonWhenNew: string | undefined;

  constructor(
    readonly label: string,
    private readonly options: TargetOptions,
  ) {
    this.database = options.database ?? 'postgres';
    this.folder = DataFolder.open(label);
    this.postmaster = new Postmaster(this.folder);
    this.locks = new LockWatch(async (database, signal) => {
      const { logIn } = await import('./login.js');
      return logIn({ user: ADMIN_ROLE, database, options: this.ownOptions, host: this.postmaster.host }, signal);
    }, options.onWarning);
    this.dismissWatchdog = startWatchdog([process.execPath, REAPER, this.folder.root]);
  }

  get extensionFolder(): ExtensionFolder {
    return extensionFolderOf(this.folder, this.installation);
  }

  private get ownOptions(): string {
    return ownStartupOptions(this.installation.major);
  }

  async start(forNewFolder: Installation | undefined, needs: EngineNeeds): Promise<void> {
    const { folder, label, options } = this;
    const gate = folder.isCurrent()
      ? undefined
      : await (await import('./upgrade-gate.js')).UpgradeGate.enter(folder, label, options);
    try {
      await this.join(forNewFolder, needs);
      await this.journals.recoverAll();
      if (gate) await this.upgrade(gate);
    } catch (error) {
      gate?.leave(false);
      throw error;
    }
    gate?.leave(true);
    if (options.locale !== undefined) await this.checkLocale(options.locale);
  }

  /** The one call from here into a layer above, since whoever opens a folder has to find it up to date. */
  private async upgrade(gate: UpgradeGate): Promise<void> {
    const { upgradeFolder } = await import('../../upgrade/upgrade-folder.js');
    const login = { user: ADMIN_ROLE, options: this.ownOptions, entersSnapshots: true };
    const connect = (database?: string): Promise<Connection> =>
      database === undefined ? this.logInAsAdmin(undefined) : this.logInOrRestart({ ...login, database }, undefined);
    await upgradeFolder({ ...this.options, label: this.label, gate, connect });
  }

  /** Becomes one of the folder's users, and starts the server if it is the first. */
  private async join(forNewFolder: Installation | undefined, needs: EngineNeeds): Promise<void> {
    const { meanwhile, isSwitching, directPort } = needs;
    const { signal, postgres } = this.options;
    // The driver takes about as long to load as the server does to start.
    const load = (isNearlyReady: boolean): void => {
      void import('./login.js');
      meanwhile?.({ isNearlyReady });
    };
    await withLock(
      this.folder,
      async () => {
        if (!isSwitching) await settleSwitch(this.folder, this.label);
        await closeAbandonedPort(this.folder);
        if (directPort) this.directPort = await holdDirectPort(this.folder, this.label, directPort);
        this.presence = await announce(this.folder, 'user');
        this.journals = new Journals(this.folder, this.presence.name, this.recover, this.options);
        if (!hasCluster(this.folder)) return this.startNewCluster(forNewFolder, () => load(true));
        this.installation = engineOf(this.folder, this.label, postgres);
        await this.ensureRunning(signal, () => load(false));
      },
      this.options,
    );
  }

  /** `meanwhile` is called once all that is left is to wait, for the server and for the disk. */
  private async startNewCluster(installation: Installation | undefined, meanwhile: () => void): Promise<void> {
    const { folder, postmaster } = this;
    const { signal, locale, postgres } = this.options;
    await postmaster.stop();
    this.installation = installation ?? findInstallation(postgres);
    folder.recordEngine(recordOf(this.installation));
    let started = Promise.resolve();
    const spawn = (): Promise<void> =>
      new Promise((onSpawn) => void (started = this.ensureRunning(signal, onSpawn)).then(onSpawn, () => onSpawn()));
    try {
      await createCluster(folder, this.installation, locale, spawn);
    } catch (error) {
      await Promise.allSettled([started]);
      await postmaster.stop();
      removeUnusedCluster(folder);
      throw error;
    }
    // The server is up before the files are on disk, so the role costs no time here, and saves the first login some.
    const steps = [syncCluster(folder), started.then(() => this.createUserRole())];
    meanwhile();
    await Promise.allSettled(steps);
    await Promise.all(steps);
  }

  async connect(database = this.database): Promise<Connection> {
    return refuseShadows(await this.connectPlain(database), this.options.signal);
  }

  connectPlain(database = this.database): Promise<Connection> {
    return this.journals.enter(database, Infinity, () => this.logInAsUser(database, this.options.signal));
  }

  connectOwn(database = this.database): Promise<Connection> {
    const logIn = (): Promise<Connection> => this.logInAsUser(database, this.options.signal, this.ownOptions);
    return this.journals.enter(database, Infinity, logIn);
  }

  connectInPassing(database: string): Promise<Connection> {
    return this.logInAsUser(database, undefined, this.ownOptions);
  }

  newJournal(): Journal {
    return this.journals.open();
  }

  connectAsAdmin(): Promise<Connection> {
    return this.logInAsAdmin(this.options.signal);
  }

  connectClient(login: ClientLogin): Promise<Connection> {
    return this.journals.enter(login.database, CLIENT_PATIENCE_MS, () =>
      this.logInOrRestart(login, this.options.signal),
    );
  }

  async ensureDatabase(): Promise<boolean> {
    const existing = await this.connectOwn().catch((error: unknown) => {
      if (!hasSqlState(error, SqlState.invalidCatalogName)) throw error;
    });
    if (existing) return existing.close().then(() => false);
    // Users may drop the database postgres like any other.
    const owner = await this.connectInPassing('postgres').catch(() => this.connectInPassing('template1'));
    await owner.run(`CREATE DATABASE ${quoteName(this.database)}`).finally(() => owner.close());
    return true;
  }

  async isUntouched(session: Connection): Promise<boolean> {
    return this.horizonWhenNew !== undefined && this.horizonWhenNew === (await transactionHorizon(session));
  }

  isDeleted(): boolean {
    if (this.folder.isDeleted()) return true;
    // Another command may have restarted the server, and once the folder is gone nothing names its process.
    this.postmaster.remember();
    return false;
  }

  close(): Promise<void> {
    this.closing ??= (async () => {
      try {
        this.directPort?.release();
        this.presence?.withdraw();
        if (this.folder.isDeleted()) await this.postmaster.abandon();
        else if (this.presence) await stopIfUnused(this.folder, this.options.onWarning);
        else removeIfTemporary(this.folder);
      } finally {
        await this.dismissWatchdog();
        this.folder.close();
      }
    })();
    return this.closing;
  }

  private async ensureRunning(signal: AbortSignal | undefined, onSpawn?: () => void): Promise<void> {
    const { installation, database, options } = this;
    const choice = {
      installation,
      database,
      directPort: await heldDirectPort(this.folder),
      onWarning: options.onWarning,
    };
    return this.postmaster.ensureRunning(choice, signal, onSpawn);
  }

  private async createUserRole(): Promise<void> {
    const { logIn } = await import('./login.js');
    const login = { user: ADMIN_ROLE, database: 'postgres', options: this.ownOptions, host: this.postmaster.host };
    const admin = await logIn(login, this.options.signal);
    try {
      await admitUserRole(admin);
      this.horizonWhenNew = await transactionHorizon(admin);
    } finally {
      await admin.close();
    }
  }

  private async checkLocale(locale: string): Promise<void> {
    const admin = await this.connectAsAdmin();
    const stored = await folderLocale(admin).finally(() => admin.close());
    if (stored === undefined || languageTag(stored) !== languageTag(locale)) {
      throw new PgkitError(
        'usage',
        `--locale ${locale} does not match ${this.label}, which was created with ${stored ?? 'C.UTF-8'}`,
        {
          hint: 'the locale is fixed when a data folder is made: leave --locale out, or choose a new --data-dir',
        },
      );
    }
  }

  private readonly recover = async (journal: Journal, record: UndoRecord): Promise<string[]> => {
    const { DatabaseChanges } = await import('../database-changes.js');
    return new DatabaseChanges(this, undefined, journal, record).recover();
  };

  private async logInAsUser(database: string, signal: AbortSignal | undefined, options?: string): Promise<Connection> {
    try {
      return await this.logInOrRestart({ user: USER_ROLE, database, options }, signal);
    } catch (error) {
      if (!hasSqlState(error, ...LOCKED_OUT)) throw error;
    }
    const admin = await this.logInAsAdmin(signal);
    await withLock(this.folder, () => admitUserRole(admin), { ...this.options, signal }).finally(() => admin.close());
    return this.logInOrRestart({ user: USER_ROLE, database, options }, signal);
  }

  private logInAsAdmin(signal: AbortSignal | undefined): Promise<Connection> {
    // A session in template1 would hold up CREATE DATABASE, so that is only the fallback.
    const login = { user: ADMIN_ROLE, options: this.ownOptions };
    return this.logInOrRestart({ ...login, database: 'postgres' }, signal).catch(() =>
      this.logInOrRestart({ ...login, database: 'template1' }, signal),
    );
  }

  private async logInOrRestart(login: Omit<Login, 'host'>, signal: AbortSignal | undefined): Promise<Connection> {
    const { logIn } = await import('./login.js');
    for (let attempt = 1; ; attempt++) {
      try {
        const connection = await logIn({ ...login, host: this.postmaster.host }, signal);
        // What a client of the server waits for is its own affair.
        return login.parameters ? connection : connection.behave({ watchRequest: this.locks.watcherFor(connection) });
      } catch (error) {
        const hasDied =
          error instanceof PgkitError &&
          error.code === 'connection' &&
          (error.server?.code ?? SqlState.adminShutdown) === SqlState.adminShutdown;
        if (!hasDied || attempt === MAX_LOGIN_ATTEMPTS || this.closing || this.folder.isDeleted()) throw error;
        await withLock(this.folder, () => this.ensureRunning(signal), { ...this.options, signal });
      }
    }
  }
}
