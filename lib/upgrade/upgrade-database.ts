import { hasContent, STAND_IN_VERSION } from '../compat/stand-ins.js';
import { template } from '../compat/templates.js';
import { ADVISORY_LOCKS } from '../engine/advisory-locks.js';
import type { Connection } from '../engine/connection.js';
import { allowingOwnSchemas, HISTORY, MIGRATIONS, SUPPORT } from '../engine/own-schemas.js';
import { renewStandIn, type InstalledStandIn } from './renew-stand-in.js';
import { replacementsIn } from './run-again.js';

/** What is stored with the database or a role could change what a script means, or cut it short. */
const PLAIN_SETTINGS = `
  SELECT set_config(name, boot_val, false) FROM pg_settings
  WHERE source IN ('global', 'database', 'user', 'database user') AND context IN ('user', 'superuser')`;

/** A killed upgrade's session may still be at work, or about to commit. Users' triggers are not to see a rewrite. */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE;
  SELECT pg_advisory_xact_lock(${ADVISORY_LOCKS.upgrade.key});
  SET LOCAL lock_timeout = '30s'; SET LOCAL session_replication_role = replica; SET LOCAL check_function_bodies = off`;

/** Each part shows by itself whether it is old, so a database that has been upgraded is left alone the next time. */
const SURVEY = `
  SELECT to_regprocedure('${SUPPORT.formerName}.give_sql_body(regproc, text)') IS NOT NULL AS "hasOldSupport",
    to_regnamespace('${SUPPORT.name}') IS NOT NULL AS "hasNewSupport",
    to_regnamespace('${HISTORY.formerName}') IS NOT NULL AS "hasOldHistory",
    to_regclass('${MIGRATIONS.formerName}.migrations') IS NOT NULL AS "hasOldMigrations"`;

const STAND_INS = `
  SELECT extname AS name, extnamespace::regnamespace::text AS schema,
    (SELECT quote_ident(rolname) FROM pg_roles r WHERE r.oid = extowner AND rolsuper) AS owner
  FROM pg_extension WHERE extversion = '${STAND_IN_VERSION}' ORDER BY oid`;

type Survey = Record<'hasOldSupport' | 'hasNewSupport' | 'hasOldHistory' | 'hasOldMigrations', boolean>;

/** Brings one database of the first release up to date, in a transaction that is the caller's to end. */
export class DatabaseUpgrade {
  static async begin(connection: Connection): Promise<DatabaseUpgrade> {
    await connection.run(PLAIN_SETTINGS);
    await connection.run(BEGIN);
    const [survey] = (await connection.rows<Survey>(SURVEY)) as [Survey];
    const standIns = survey.hasNewSupport ? [] : await connection.rows<InstalledStandIn>(STAND_INS);
    return new DatabaseUpgrade(
      connection,
      { ...survey, hasOldSupport: survey.hasOldSupport && !survey.hasNewSupport },
      standIns.filter(({ name }) => hasContent(name)),
    );
  }

  private constructor(
    private readonly connection: Connection,
    private readonly survey: Survey,
    private readonly standIns: InstalledStandIn[],
  ) {}

  get isDue(): boolean {
    const { hasOldSupport, hasOldHistory, hasOldMigrations } = this.survey;
    return hasOldSupport || hasOldHistory || hasOldMigrations || this.standIns.length > 0;
  }

  /** Gives the names of the user's own objects that are kept in the place of a stand-in's. */
  async run(): Promise<string[]> {
    const { connection, survey, standIns } = this;
    // First, since its triggers fire for every row that is written below.
    if (survey.hasOldHistory) await this.moveHistory();
    if (survey.hasOldMigrations) await connection.run(template('hide-migrations'));
    if (survey.hasOldSupport)
      await connection.run(template('upgrades/move-support').replaceAll('@former@', SUPPORT.formerName));
    if (survey.hasOldSupport || standIns.length > 0) await connection.run(template('support'));
    const kept: string[] = [];
    for (const standIn of standIns) kept.push(...(await renewStandIn(connection, standIn)));
    if (survey.hasOldHistory) await connection.run(template('upgrades/settle-history'));
    // What is deferred has to fail in a rehearsal too.
    await connection.run('SET CONSTRAINTS ALL IMMEDIATE');
    return kept;
  }

  /** The functions that read a view's past name the schema in their bodies, and are made again when needed. */
  private async moveHistory(): Promise<void> {
    await this.connection.run(`${allowingOwnSchemas(`ALTER SCHEMA ${HISTORY.formerName} RENAME TO ${HISTORY.name}`)};
      SET LOCAL search_path = ${HISTORY.name};
      ${replacementsIn(template('history-reconcile') + template('history'))};
      SELECT drop_view_functions(ARRAY(SELECT oid FROM pg_class WHERE relkind = 'v'));
      SET LOCAL search_path = pg_catalog, pg_temp`);
  }
}
