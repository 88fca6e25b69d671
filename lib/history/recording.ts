import { template } from '../compat/templates.js';
import { ADVISORY_LOCKS } from '../engine/advisory-locks.js';
import { commit } from '../engine/commit.js';
import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import { allowingOwnSchemas, HISTORY } from '../engine/own-schemas.js';
import { PgkitError } from '../errors.js';
import { HISTORY_SCHEMA } from './past-settings.js';

const OLDEST_SERVER = 17;

const remove = (schema: string): string => `DO $$ DECLARE member record; BEGIN
  FOR member IN SELECT id.* FROM pg_depend, pg_identify_object(classid, objid, 0) id
    WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'plpgsql')
      AND (id.identity ~ '^(${schema}|pgkit_history_)') AND id.type <> 'type'
  LOOP EXECUTE format('ALTER EXTENSION plpgsql DROP %s %s', member.type, member.identity); END LOOP;
END $$; DROP SCHEMA ${schema} CASCADE`;

export interface HistoryStatus {
  /** The earliest time that can be asked for, as PostgreSQL prints it. */
  began: string;
  bytes: number;
}

/** Turns a database's history on and off, and prunes it. */
export class Recording {
  static async with<Result>(
    engine: Engine,
    database: string,
    signal: AbortSignal | undefined,
    work: (recording: Recording) => Promise<Result>,
  ): Promise<Result> {
    const connection = await engine.connectOwn(database);
    const stopWatching = connection.abortOn(signal);
    return work(new Recording(connection)).finally(() => (stopWatching(), connection.close()));
  }

  private constructor(readonly connection: Connection) {}

  async isOn(): Promise<boolean> {
    return (await this.schema()) !== undefined;
  }

  /** Undefined when it is off. */
  async status(): Promise<HistoryStatus | undefined> {
    const schema = await this.schema();
    if (!schema) return undefined;
    const [status] = await this.connection.rows<HistoryStatus>(
      `SELECT ${schema}.began()::pg_catalog.text AS began,
              pg_catalog.pg_total_relation_size('${schema}.log')::pg_catalog.float8 AS bytes`,
    );
    return status;
  }

  checkPossible(): void {
    const { parameters, majorVersion } = this.connection;
    if (majorVersion < OLDEST_SERVER || parameters.get('is_superuser') !== 'on')
      throw new PgkitError('refused', `history needs PostgreSQL ${OLDEST_SERVER} or later, and a superuser`);
  }

  /** It copies every table's rows, and waits for those who are writing. Where it is on, this renews its code. */
  async turnOn(): Promise<void> {
    this.checkPossible();
    await this.inTransaction(async () => {
      const schema = await this.schema();
      const reconcile = template('history-reconcile');
      await this.connection.run(
        schema
          ? reconcile.replaceAll(HISTORY.name, schema)
          : `${allowingOwnSchemas(`CREATE SCHEMA ${HISTORY.name}`)}; ${reconcile}${template('history')}`,
      );
    });
  }

  async turnOff(): Promise<void> {
    await this.inTransaction(async () => {
      const schema = await this.schema();
      if (schema) await this.connection.run(remove(schema));
    });
  }

  /** Forgets the row versions that ended more than `seconds` ago, and gives their number. */
  async prune(seconds: number): Promise<number> {
    const schema = await this.schema();
    if (!schema) throw new PgkitError('refused', 'this database keeps no history');
    let forgotten = 0;
    await this.inTransaction(async () => {
      const sql = `SELECT ${schema}.prune(now() - make_interval(secs => $1))::float8 AS count`;
      forgotten = (await this.connection.rows<{ count: number }>(sql, [seconds]))[0]?.count ?? 0;
    });
    await this.connection.runAlone(`VACUUM ${schema}.log, ${schema}.commits`);
    return forgotten;
  }

  private async schema(): Promise<string | undefined> {
    const [found] = await this.connection.rows<{ name: string | null }>(`SELECT ${HISTORY_SCHEMA} AS name`);
    return found?.name ?? undefined;
  }

  private async inTransaction(work: () => Promise<void>): Promise<void> {
    await this.connection.run(
      `BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE; SELECT pg_advisory_xact_lock(${ADVISORY_LOCKS.history.key})`,
    );
    await work();
    await commit(this.connection, 'Nothing was changed.');
  }
}
