import { ONE_CONNECTION_PER_NODE } from '../compat/citus.js';
import { Compat } from '../compat/compat.js';
import { Facts } from '../compat/facts.js';
import { supplySupabase } from '../compat/platform-parts.js';
import type { Preset } from '../compat/presets.js';
import { SessionMemory } from '../compat/session-memory.js';
import { STAND_IN_VERSION } from '../compat/stand-ins.js';
import type { Connection } from '../engine/connection.js';
import type { ClientLogin, Engine } from '../engine/engine.js';
import { messageOf, PgkitError } from '../errors.js';
import { quoteName } from '../sql/quote.js';
import { hasSqlState, SqlState } from '../sqlstate.js';
import { AdaptationLog } from './intercept/built-in-tables.js';
import type { ServerEvent } from './server-types.js';

/** Short, since a session in a database keeps it from being dropped or used as a template. */
const ADMIN_IDLE_MS = 500;
const ROLE_MEMORY_MS = 1000;

/** The server's way to the engine: sessions for clients, and one of its own for look-ups. */
export class Backends {
  readonly facts: Facts;
  readonly adaptations = new AdaptationLog();
  private admin: Connection | undefined;
  private adminWork: Promise<unknown> = Promise.resolve();
  private idleTimer: NodeJS.Timeout | undefined;
  private readonly rolesSeen = new Map<string, number>();
  private readonly platformsReady = new Map<string, Promise<void>>();
  private recovery: Promise<void> | undefined;
  private closed = false;

  constructor(
    readonly engine: Engine,
    readonly preset: Preset,
    private readonly onEvent: (event: ServerEvent) => void,
  ) {
    this.facts = new Facts((sql) => this.lookUp(sql), engine.extensionFolder, engine.database);
  }

  emit(event: ServerEvent): void {
    this.adaptations.note(event);
    this.onEvent(event);
  }

  /** One at a time. A session that has gone stale is replaced once. */
  asAdmin<Result>(work: (admin: Connection) => Promise<Result>): Promise<Result> {
    const attempt = async (): Promise<Result> => work((this.admin ??= await this.engine.connectAsAdmin()));
    const result = this.adminWork.then(async () => {
      clearTimeout(this.idleTimer);
      try {
        return await attempt().catch(async (error: unknown) => {
          if (!(error instanceof PgkitError && error.code === 'connection' && this.admin)) throw error;
          await this.dropAdmin();
          return attempt();
        });
      } finally {
        this.idleTimer = setTimeout(() => void this.dropAdmin(), ADMIN_IDLE_MS).unref();
      }
    });
    this.adminWork = result.catch(() => undefined);
    return result;
  }

  lookUp<Row extends object>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return this.asAdmin((admin) => admin.rows<Row>(sql, values));
  }

  readonly hasRole = async (name: string): Promise<boolean> =>
    !this.closed && (await this.lookUp('SELECT FROM pg_catalog.pg_roles WHERE rolname = $1', [name])).length > 0;

  /** Applications switch roles on every request, so a role that was just seen is taken to be there still. */
  readonly roleExists = async (name: string): Promise<boolean> => {
    if (performance.now() - (this.rolesSeen.get(name) ?? -Infinity) < ROLE_MEMORY_MS) return true;
    const exists = await this.hasRole(name);
    if (exists) this.rolesSeen.set(name, performance.now());
    return exists;
  };

  /** For one client's session. Its database's stand-ins are looked up once, when needed; a failure counts as none. */
  compatFor({ client }: Connection): Compat {
    const lookUp = async (): Promise<string[]> => {
      const own = await this.engine.connectInPassing(client.database ?? this.engine.database);
      const query = 'SELECT extname AS name FROM pg_extension WHERE extversion = $1';
      const found = await own.rows<{ name: string }>(query, [STAND_IN_VERSION]).finally(() => own.close());
      return found.map(({ name }) => name);
    };
    let standIns: Promise<string[]> | undefined;
    return new Compat(this.preset, this.facts, this.roleExists, () => (standIns ??= lookUp().catch(() => [])));
  }

  /** A session for a client who has logged in. */
  async open(login: ClientLogin, createsDatabase: boolean): Promise<Connection> {
    const attempt = async (): Promise<Connection> => {
      await this.preparePlatform(login.database);
      const mayCreateRoles = this.preset.actions.role === 'repair' && !this.facts.isEmbedded;
      const isOnCitus = mayCreateRoles && (await this.facts.has('citusMode', 'parallel'));
      const session = await this.engine.connectClient(login);
      if (isOnCitus) await session.attempt(ONE_CONNECTION_PER_NODE);
      return session;
    };
    try {
      return await attempt();
    } catch (error) {
      if (!createsDatabase || !hasSqlState(error, SqlState.invalidCatalogName)) throw error;
    }
    // As the client, so that PostgreSQL decides who may.
    // If it fails, the next attempt says that there is no such database.
    const maker = await this.engine.connectClient({
      user: login.user,
      database: this.engine.database,
      parameters: new Map(),
    });
    await maker.attempt(`CREATE DATABASE ${quoteName(login.database)}`).finally(() => maker.close());
    return attempt();
  }

  /** Called when a session ends without a reason. Connecting is what brings the engine back. */
  checkEngine(): void {
    if (this.closed || this.engine.isDeleted?.()) return;
    this.recovery ??= (async () => {
      this.emit({ kind: 'engine-lost' });
      try {
        await this.lookUp('SELECT');
        this.emit({ kind: 'engine-ready' });
      } catch (error) {
        if (!this.engine.isDeleted?.()) this.emit({ kind: 'failure', reason: messageOf(error) });
      }
      this.recovery = undefined;
    })();
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.adminWork;
    clearTimeout(this.idleTimer);
    await this.dropAdmin();
  }

  /** By OID, since a database may be dropped and made again under the same name. */
  private async preparePlatform(database: string): Promise<void> {
    if (!this.preset.platforms.includes('supabase')) return;
    const [found] = await this.lookUp<{ id: string }>(
      `SELECT oid::pg_catalog.text AS id FROM pg_catalog.pg_database
       WHERE datname = $1 AND datallowconn AND NOT datistemplate`,
      [database],
    );
    if (!found) return;
    const supply = async (): Promise<void> => {
      const sql = await supplySupabase({ preset: this.preset, facts: this.facts, memory: new SessionMemory() });
      const owner = await this.engine.connectOwn(database);
      await owner.run(sql).finally(() => owner.close());
    };
    const ready = this.platformsReady.get(found.id) ?? supply();
    this.platformsReady.set(found.id, ready);
    await ready.catch((error: unknown) => {
      this.platformsReady.delete(found.id);
      throw error;
    });
  }

  private async dropAdmin(): Promise<void> {
    const { admin } = this;
    this.admin = undefined;
    await admin?.close();
  }
}
