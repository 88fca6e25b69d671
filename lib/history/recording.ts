import { template } from '../compat/templates.js';
import { commit } from '../engine/commit.js';
import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import { PgkitError } from '../errors.js';

const OLDEST_SERVER = 17;
/** Any number would do: it keeps two commands from turning history on at once. */
const LOCK = 0x70676b68;
const IS_ON = "SELECT FROM pg_catalog.pg_namespace WHERE nspname = 'pg_kit_history'";

const REMOVE = `DO $$ DECLARE member record; BEGIN
  FOR member IN SELECT id.* FROM pg_depend, pg_identify_object(classid, objid, 0) id
    WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'plpgsql')
      AND (id.identity ~ '^(pg_kit_history|pgkit_history_)') AND id.type <> 'type'
  LOOP EXECUTE format('ALTER EXTENSION plpgsql DROP %s %s', member.type, member.identity); END LOOP;
END $$; DROP SCHEMA pg_kit_history CASCADE`;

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
    const connection = await engine.connect(database);
    const stopWatching = connection.abortOn(signal);
    return work(new Recording(connection)).finally(() => (stopWatching(), connection.close()));
  }

  private constructor(readonly connection: Connection) {}

  async isOn(): Promise<boolean> {
    return (await this.connection.rows(IS_ON)).length > 0;
  }

  /** Undefined when it is off. */
  async status(): Promise<HistoryStatus | undefined> {
    if (!(await this.isOn())) return undefined;
    const [status] = await this.connection.rows<HistoryStatus>(
      `SELECT pg_kit_history.began()::pg_catalog.text AS began, pg_catalog.pg_total_relation_size('pg_kit_history.log')::pg_catalog.float8 AS bytes`,
    );
    return status;
  }

  checkPossible(): void {
    const { parameters } = this.connection;
    if (parseInt(parameters.get('server_version') ?? '') < OLDEST_SERVER || parameters.get('is_superuser') !== 'on')
      throw new PgkitError('refused', `history needs PostgreSQL ${OLDEST_SERVER} or later, and a superuser`);
  }

  /** It copies every table's rows, and waits for those who are writing. */
  async turnOn(): Promise<void> {
    this.checkPossible();
    await this.inTransaction(async () => {
      if (!(await this.isOn())) await this.connection.run(template('history'));
    });
  }

  async turnOff(): Promise<void> {
    await this.inTransaction(async () => {
      if (await this.isOn()) await this.connection.run(REMOVE);
    });
  }

  /** Forgets the row versions that ended more than `seconds` ago, and gives their number. */
  async prune(seconds: number): Promise<number> {
    if (!(await this.isOn())) throw new PgkitError('refused', 'this database keeps no history');
    let forgotten = 0;
    await this.inTransaction(async () => {
      const sql = 'SELECT pg_kit_history.prune(now() - make_interval(secs => $1))::float8 AS count';
      forgotten = (await this.connection.rows<{ count: number }>(sql, [seconds]))[0]?.count ?? 0;
    });
    await this.connection.run('VACUUM pg_kit_history.log, pg_kit_history.commits');
    return forgotten;
  }

  /** Whatever the database's own settings and event triggers say. */
  private async inTransaction(work: () => Promise<void>): Promise<void> {
    await this.connection
      .run(`BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE; SET LOCAL search_path = pg_catalog, pg_temp;
      SET LOCAL statement_timeout = 0; SET LOCAL standard_conforming_strings = on; SELECT set_config('event_triggers', 'off', true) WHERE current_setting('event_triggers', true) = 'on';
      SELECT pg_advisory_xact_lock(${LOCK})`);
    await work();
    await commit(this.connection, 'Nothing was changed.');
  }
}
