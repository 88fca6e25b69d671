import { createHash } from 'node:crypto';
import type { Connection } from '../../../../engine/connection.js';
import { PgkitError } from '../../../../errors.js';
import { quoteName } from '../../../../sql/quote.js';
import { byKey, listing, type Row } from '../../history.js';
import type { History } from '../../migration.js';
import type { Change, Entry, Plan } from './plan.js';

/** A name and an address, for whoever installed, created or committed. */
const PGKIT = `'pgkit', 'pgkit@localhost'`;
const PEOPLE = 'committer_name, committer_email, note, planned_at, planner_name, planner_email';

const plannedOf = ({ note, plannedAt, planner, email }: Entry): string[] => [note, plannedAt, planner, email];

/** Release 1.1 of the registry, which all projects of a database share. */
export function registryFor(plan: Plan, registry: string): History {
  const schema = quoteName(registry);
  const changes = new Map(plan.changes.map((change) => [change.id, change]));
  // An upgraded registry has the ID in place of a hash.
  const deployed = (table: string): string => `SELECT change_id AS key, nullif(script_hash, change_id) AS checksum,
    change AS name FROM ${table} WHERE project = $1 ORDER BY committed_at`;
  return {
    schema: registry,
    table: 'changes',
    companions: ['releases', 'projects', 'tags', 'dependencies', 'events'],
    create: () => definitionOf(schema),
    checksum: (bytes) => createHash('sha1').update(bytes).digest('hex'),
    ...listing(deployed, [plan.project]),
    async read(connection, table) {
      const rows = await connection.rows<Row & { name: string }>(deployed(table), [plan.project]);
      const last = rows.at(-1);
      if (last && !changes.has(last.key))
        throw new PgkitError('refused', `the deployed change ${last.name} is not in ${plan.file}`, {
          detail: "A change's ID depends on its line of the plan, and on all lines before it.",
          hint: 'restore the plan, or start afresh with --replace',
        });
      return byKey(rows);
    },
    async record(connection, _table, { key }, checksum) {
      const change = changes.get(key);
      if (change) await record(connection, schema, plan, change, checksum);
    },
  };
}

async function record(connection: Connection, schema: string, plan: Plan, change: Change, hash: string): Promise<void> {
  const { id, name, requires, conflicts, tags } = change;
  const { project, uri = null } = plan;
  const insert = (table: string, columns: string, entry: Entry, values: unknown[]): Promise<unknown> => {
    const all = [...plannedOf(entry), project, id, ...values];
    const parameters = all.map((_, index) => `$${index + 1}`).join(', ');
    return connection.rows(
      `INSERT INTO ${schema}.${table} (${PEOPLE}, project, change_id, ${columns}) VALUES (${PGKIT}, ${parameters})`,
      all,
    );
  };
  const dependencies: [type: string, dependency: string, id: string | null][] = [];
  for (const [type, list] of Object.entries({ require: requires, conflict: conflicts }))
    for (const dependency of list) {
      const found = await findDeployed(connection, schema, project, dependency);
      if (type === 'require' && found === null)
        throw new PgkitError('refused', `the change ${name} requires ${dependency}, which is not deployed`);
      if (type === 'conflict' && found !== null)
        throw new PgkitError('refused', `the change ${name} conflicts with ${dependency}, which is deployed`);
      dependencies.push([type, dependency, found]);
    }
  await connection.rows(
    `INSERT INTO ${schema}.projects (project, uri, creator_name, creator_email) VALUES ($1, $2, ${PGKIT})
     ON CONFLICT (project) DO NOTHING`,
    [project, uri],
  );
  await insert('changes', 'change, script_hash', change, [name, hash]);
  for (const row of dependencies)
    await connection.rows(`INSERT INTO ${schema}.dependencies VALUES ($1, $2, $3, $4)`, [id, ...row]);
  for (const tag of tags) await insert('tags', 'tag_id, tag', tag, [tag.id, tag.name]);
  const tagNames = tags.map((tag) => tag.name);
  await insert('events', 'event, change, requires, conflicts, tags', change, [
    'deploy',
    name,
    requires,
    conflicts,
    tagNames,
  ]);
}

/** A dependency is an ID, a name, a tag, or a name as of a tag, with or without a project before it. */
async function findDeployed(
  connection: Connection,
  schema: string,
  own: string,
  wanted: string,
): Promise<string | null> {
  const colon = wanted.indexOf(':');
  const [name = '', tag] = wanted.slice(colon + 1).split('@');
  const [row] = await connection.rows<{ id: string }>(
    `SELECT change_id AS id FROM ${schema}.changes
     WHERE change_id = $2 OR project = $1 AND $2 IN ('', change) AND ($3 = '@HEAD' OR committed_at <= (
       SELECT tagged.committed_at FROM ${schema}.tags JOIN ${schema}.changes tagged USING (change_id)
       WHERE tags.project = $1 AND tag = $3))
     ORDER BY committed_at ${tag === undefined ? 'ASC' : 'DESC'} LIMIT 1`,
    [colon < 0 ? own : wanted.slice(0, colon), name, `@${tag ?? 'HEAD'}`],
  );
  return row?.id ?? null;
}

function definitionOf(schema: string): string {
  const now = 'timestamptz NOT NULL DEFAULT clock_timestamp()';
  const person = (role: string): string => `${role}_name text NOT NULL, ${role}_email text NOT NULL`;
  const project = `project text NOT NULL REFERENCES ${schema}.projects ON UPDATE CASCADE`;
  const toChange = `REFERENCES ${schema}.changes ON UPDATE CASCADE`;
  const note = `note text NOT NULL DEFAULT ''`;
  const people = `committed_at ${now}, ${person('committer')}, planned_at timestamptz NOT NULL, ${person('planner')}`;
  const lists = ['requires', 'conflicts', 'tags'].map((column) => `${column} text[] NOT NULL DEFAULT '{}'`).join(', ');
  return `
    CREATE TABLE ${schema}.releases (version real PRIMARY KEY, installed_at ${now}, ${person('installer')});
    INSERT INTO ${schema}.releases VALUES (1.1, DEFAULT, ${PGKIT});
    CREATE TABLE ${schema}.projects (project text PRIMARY KEY, uri text UNIQUE, created_at ${now},
      ${person('creator')});
    CREATE TABLE ${schema}.changes (change_id text PRIMARY KEY, script_hash text, change text NOT NULL, ${project},
      ${note}, ${people}, UNIQUE (project, script_hash));
    CREATE TABLE ${schema}.tags (tag_id text PRIMARY KEY, tag text NOT NULL, ${project},
      change_id text NOT NULL ${toChange}, ${note}, ${people}, UNIQUE (project, tag));
    CREATE TABLE ${schema}.dependencies (change_id text NOT NULL ${toChange} ON DELETE CASCADE, type text NOT NULL,
      dependency text NOT NULL, dependency_id text ${toChange}, PRIMARY KEY (change_id, dependency),
      CONSTRAINT dependencies_check CHECK (
        type = 'require' AND dependency_id IS NOT NULL OR type = 'conflict' AND dependency_id IS NULL));
    CREATE TABLE ${schema}.events (event text NOT NULL CHECK (event IN ('deploy', 'revert', 'fail', 'merge')),
      change_id text NOT NULL, change text NOT NULL, ${project}, ${note}, ${lists}, ${people},
      PRIMARY KEY (change_id, committed_at))`;
}
