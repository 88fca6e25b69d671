import { messageOf, PgkitError, throwIfAborted } from '../../errors.js';
import type { Connection } from '../connection.js';
import type { Engine, ExtensionFolder } from '../engine.js';
import type { TargetOptions } from '../target-options.js';
import { findPlatformPackage, prepareBinaries } from './binaries.js';
import { createCluster, hasCluster, languageTag, syncCluster } from './create-cluster.js';
import { DataFolder } from './data-folder.js';
import { extensionFolderOf } from './extension-folder.js';
import { Postmaster } from './postmaster.js';
import { announce, withLock, type Presence } from './presence.js';
import { ADMIN_ROLE, admitUserRole, USER_ROLE } from './roles.js';
import { stopIfUnused } from './stop-if-unused.js';
import { startWatchdog } from './watchdog.js';

const MAX_LOGIN_ATTEMPTS = 4;
const SHUTTING_DOWN = '57P01';
/** No such role or no LOGIN, no CONNECT privilege, a connection limit, a preloaded library that is missing. */
const LOCKED_OUT = ['28000', '42501', '53300', '58P01'];

export async function openEmbeddedEngine(options: TargetOptions): Promise<Engine> {
  throwIfAborted(options.signal);
  if (options.locale !== undefined) languageTag(options.locale);
  const platformPackage = findPlatformPackage();
  const engine = new EmbeddedEngine(options.dataDir ?? '.pgkit', platformPackage, options);
  try {
    await engine.start();
    return engine;
  } catch (error) {
    // The first error is the one that explains what went wrong.
    await engine.close().catch(() => undefined);
    throw error instanceof PgkitError
      ? error
      : new PgkitError('engine', 'PostgreSQL did not start', { detail: messageOf(error), cause: error });
  }
}

class EmbeddedEngine implements Engine {
  readonly kind = 'embedded';
  readonly database: string;
  readonly extensionFolder: ExtensionFolder;
  private readonly folder: DataFolder;
  private readonly postmaster: Postmaster;
  private readonly dismissWatchdog: () => Promise<void>;
  private presence: Presence | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    readonly label: string,
    private readonly platformPackage: string,
    private readonly options: TargetOptions,
  ) {
    this.database = options.database ?? 'postgres';
    this.folder = DataFolder.open(label);
    this.extensionFolder = extensionFolderOf(this.folder);
    this.postmaster = new Postmaster(this.folder);
    this.dismissWatchdog = startWatchdog(this.folder);
  }

  async start(): Promise<void> {
    const { signal, locale } = this.options;
    const findBinaries = (): string => prepareBinaries(this.platformPackage);
    await withLock(
      this.folder,
      async () => {
        this.presence = await announce(this.folder, 'user');
        const isNew = !hasCluster(this.folder);
        if (isNew) {
          await this.postmaster.stop();
          await createCluster(this.folder, this.platformPackage, locale);
        }
        const synced = isNew ? syncCluster(this.folder) : undefined;
        // The driver takes about as long to load as the server does to start.
        const running = this.postmaster.ensureRunning(findBinaries, signal, () => void import('./login.js'));
        await Promise.allSettled([synced, running]);
        await Promise.all([synced, running]);
      },
      signal,
    );
    if (locale !== undefined) await this.checkLocale(locale);
  }

  async connect(database = this.database): Promise<Connection> {
    const { signal } = this.options;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.logIn(USER_ROLE, database);
      } catch (error) {
        if (!(error instanceof PgkitError) || error.code === 'aborted' || attempt === MAX_LOGIN_ATTEMPTS) throw error;
        if (LOCKED_OUT.includes(error.server?.code ?? '')) {
          await withLock(this.folder, () => this.asAdmin(admitUserRole), signal);
        } else if (!error.server || error.server.code === SHUTTING_DOWN) {
          // The server has died since it was last seen.
          await withLock(
            this.folder,
            () => this.postmaster.ensureRunning(() => prepareBinaries(this.platformPackage), signal),
            signal,
          );
        } else throw error;
      }
    }
  }

  close(): Promise<void> {
    this.closing ??= (async () => {
      try {
        this.presence?.withdraw();
        if (this.presence) await stopIfUnused(this.folder);
      } finally {
        await this.dismissWatchdog();
        this.folder.close();
      }
    })();
    return this.closing;
  }

  private async asAdmin<Result>(work: (admin: Connection) => Promise<Result>): Promise<Result> {
    // These settings beat whatever a script has attached to the role or the database.
    const settings =
      '-c default_transaction_read_only=off -c statement_timeout=0 -c search_path=pg_catalog -c event_triggers=off';
    const admin = await this.logIn(ADMIN_ROLE, 'template1', settings).catch(() =>
      this.logIn(ADMIN_ROLE, 'postgres', settings),
    );
    try {
      return await work(admin);
    } finally {
      await admin.close();
    }
  }

  private async checkLocale(locale: string): Promise<void> {
    const [stored] = await this.asAdmin((admin) =>
      admin.rows<{ name: string; icu: boolean }>(
        "SELECT datlocale AS name, datlocprovider = 'i' AS icu FROM pg_database WHERE datname = 'template0'",
      ),
    );
    if (stored && !(stored.icu && languageTag(stored.name) === languageTag(locale))) {
      throw new PgkitError(
        'usage',
        `--locale ${locale} does not match ${this.label}, which was created with ${stored.name}`,
        {
          hint: 'the locale is fixed when a data folder is made: leave --locale out, or choose a new --data-dir',
        },
      );
    }
  }

  private async logIn(user: string, database: string, options?: string): Promise<Connection> {
    const { logIn } = await import('./login.js');
    return logIn({ host: this.postmaster.host, user, database, options }, this.options.signal);
  }
}
