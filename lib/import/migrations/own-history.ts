import type { Connection } from '../../engine/connection.js';
import type { Warning } from '../../engine/target-options.js';
import { PgkitError } from '../../errors.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import { tentatively } from '../../templater/tentatively.js';
import { HistoryTable } from './history-table.js';
import { sha256 } from './history.js';
import type { Applied, MigrationFolder } from './migration.js';
import { own, ownOnPath, sharedSchema } from './own-tables.js';
import { readSearchPath, type SearchPath } from './search-path.js';

/*
 * One table serves every schema of a database. Its column `tool` holds a label: `plain` for the schema public, and
 * `plain in app` for the schema app. A table without a comment was made before there were labels, so a bare one there
 * may stand for any schema.
 */

const SHARED = `
  SELECT c.oid IS NOT NULL AS "exists", pg_catalog.obj_description(c.oid, 'pg_class') IS NULL AS "predatesLabels",
    CASE WHEN c.oid IS NULL THEN pg_catalog.has_database_privilege(pg_catalog.current_database(), 'CREATE')
        AND coalesce(pg_catalog.has_schema_privilege(n.oid, 'CREATE'), true)
      ELSE pg_catalog.has_schema_privilege(n.oid, 'USAGE') AND pg_catalog.has_table_privilege(c.oid, 'SELECT')
    END AS "isUsable"
  FROM (SELECT) one LEFT JOIN pg_catalog.pg_namespace n ON nspname = $1
    LEFT JOIN pg_catalog.pg_class c ON relnamespace = n.oid AND relname = 'migrations'`;

const labelsIn = (schema: string): string => `
  SELECT tool AS label, pg_catalog.bool_or(key = ANY ($2)) AS "hasKey",
    pg_catalog.bool_or(sha256 = ANY ($3)) AS "hasChecksum",
    tool <> $1 AND NOT EXISTS (SELECT FROM pg_catalog.pg_namespace WHERE tool = $1 || ' in ' || nspname::text)
      AS "isOrphan"
  FROM ${schema}.migrations WHERE pg_catalog.split_part(tool, ' ', 1) = $1 GROUP BY tool ORDER BY tool`;

const SCHEMA = `
  SELECT pg_catalog.pg_has_role(nspowner, 'USAGE') AS "isOwn", EXISTS (
    SELECT FROM pg_catalog.pg_class WHERE relnamespace = n.oid AND relname !~ '^pgkit_migrations') AS "isInUse"
  FROM pg_catalog.pg_namespace n WHERE nspname = $1`;

const ACCESS_HINT =
  'grant this role USAGE on the schema pgkit_history and SELECT, INSERT and UPDATE on its table, ' +
  'or put a schema of its own first on its search path';

interface Label {
  label: string;
  hasKey: boolean;
  hasChecksum: boolean;
  /** Its schema does not exist. */
  isOrphan: boolean;
}

/** Finds pgkit's own record of a folder: the history of a plain one, or the checksums for a tool that keeps none. */
export class OwnHistory {
  constructor(
    private readonly connection: Connection,
    private readonly folder: MigrationFolder,
    private readonly isEmbedded: boolean,
    private readonly warn: (warning: Warning) => void,
  ) {}

  async open(): Promise<HistoryTable> {
    return this.openFor(await readSearchPath(this.connection));
  }

  /** What it lists, without making a table. */
  async peek(): Promise<Applied | undefined> {
    const { connection } = this;
    await connection.run('SAVEPOINT pgkit_peek');
    try {
      return await (await this.open()).read(connection, this.folder.migrations);
    } catch (error) {
      // A role that cannot use the table has recorded nothing in it.
      if (!(error instanceof PgkitError) || error.hint !== ACCESS_HINT) throw error;
      return undefined;
    } finally {
      await connection.run('ROLLBACK TO pgkit_peek; RELEASE pgkit_peek');
    }
  }

  /** The checksums go with the schema that holds the tool's own table. */
  openBeside({ schema }: HistoryTable): Promise<HistoryTable> {
    return this.openFor({ schemas: this.folder.history?.schema === undefined ? [schema] : [], isGiven: true });
  }

  private get isPlain(): boolean {
    return this.folder.history === undefined;
  }

  private labelFor(schema = 'public'): string {
    return schema === 'public' ? this.folder.tool : `${this.folder.tool} in ${schema}`;
  }

  private async openFor(path: SearchPath): Promise<HistoryTable> {
    const { connection, folder } = this;
    const { tool, migrations } = folder;
    const home = await sharedSchema(connection, this.isEmbedded);
    const [shared] = await connection.rows<{ exists: boolean; predatesLabels: boolean; isUsable: boolean }>(SHARED, [
      home,
    ]);
    if (!shared?.isUsable) return this.openOnPath(shared?.exists === true && this.isPlain, path);
    const values = [tool, migrations.map(({ key }) => key), migrations.map(({ bytes }) => sha256(bytes))];
    const labels = shared.exists ? await connection.rows<Label>(labelsIn(home), values) : [];
    const onPath = path.schemas
      .map((schema) => this.labelFor(schema))
      .find((wanted) => labels.some(({ label }) => label === wanted));
    const local = ownOnPath(tool);
    if (onPath === undefined && (await tentatively(connection, () => local.knows(connection, local.table, migrations))))
      return this.openOnPath(false, path);
    const label = onPath ?? (await this.labelOffPath(labels, path, shared.predatesLabels));
    return HistoryTable.open(connection, own(label ?? this.labelFor(path.schemas[0]), home), migrations);
  }

  /** A migration may have changed the search path since its row was written. */
  private async labelOffPath(labels: Label[], path: SearchPath, predatesLabels: boolean): Promise<string | undefined> {
    // Every project has a version 1, so where the keys are versions, only a checksum tells.
    const knowing = labels.filter(({ hasKey, hasChecksum }) => (this.isPlain ? hasKey : hasChecksum));
    const found = knowing.filter(({ label }) => !path.isGiven || (predatesLabels && label === this.folder.tool));
    if (found.length > 1)
      throw new PgkitError('refused', 'pgkit_history.migrations records these migrations for several schemas', {
        detail: found.map(({ label }) => label).join(', '),
        hint: "put the schema that is meant on the search path: by ALTER DATABASE, or by ?schema= in the server's URL",
      });
    const [home = 'public'] = path.schemas;
    const orphan = knowing.find(({ isOrphan }) => isOrphan);
    if (this.isPlain && path.isGiven && found[0] && !(await this.describe(home))?.isInUse)
      this.warn({
        message: `the schema ${home} has no tables, yet migrations of this folder count as applied`,
        detail:
          'An earlier pgkit recorded them without their schema. If that was another, say which: ' +
          "UPDATE pgkit_history.migrations SET tool = 'plain in NAME' WHERE tool = 'plain'",
      });
    else if (this.isPlain && !found[0] && orphan && (await this.describe(home))?.isInUse)
      throw new PgkitError('refused', `these migrations are recorded as "${orphan.label}", a schema that is gone`, {
        hint:
          `in pgkit_history.migrations, set tool to '${this.labelFor(home)}' in those rows if the schema was ` +
          'renamed, or else delete them',
      });
    return found[0]?.label;
  }

  /** For a role that cannot use the shared table. With `mayBeRecorded`, that might list these very migrations. */
  private async openOnPath(mayBeRecorded: boolean, { schemas: [home = 'public'] }: SearchPath): Promise<HistoryTable> {
    const { connection } = this;
    const { tool, migrations } = this.folder;
    const table = await HistoryTable.open(connection, ownOnPath(tool), migrations).catch((error: unknown) => {
      if (error instanceof PgkitError && hasSqlState(error, SqlState.insufficientPrivilege)) error.hint = ACCESS_HINT;
      throw error;
    });
    if (!mayBeRecorded || (await table.read(connection, migrations)).size > 0) return table;
    const schema = await this.describe(home);
    const message = 'this role cannot read pgkit_history.migrations, which may list these migrations as applied';
    if (home === 'public' || !schema?.isOwn) throw new PgkitError('refused', message, { hint: ACCESS_HINT });
    if (schema.isInUse) this.warn({ message, detail: `A new history begins in the schema ${home}.` });
    return table;
  }

  private async describe(schema: string): Promise<{ isOwn: boolean; isInUse: boolean } | undefined> {
    return (await this.connection.rows<{ isOwn: boolean; isInUse: boolean }>(SCHEMA, [schema]))[0];
  }
}
