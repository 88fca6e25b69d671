import { describe, expect, test, type TestContext } from 'vitest';
import { copyProject, type Command, type Project } from './project.js';
import { pgkitServe, type Served } from './serve-command.js';

export interface Client {
  name: string;
  need(context: TestContext): void;
  /** In `projects`. Each has the same migration, and an application that does the same. */
  folders: string[];
  /** It takes its packages from `newer`. */
  isNewer?: boolean;
  /** Puts something between the client and pgkit, and gives its URL. */
  proxy?(url: string): Promise<string>;
  build?: Command;
  migrate: Command[];
  /** What the tool says when there is nothing to do, if it says anything. */
  upToDate?: RegExp;
  /** Commits the note `kept`, adds `undone` and rolls back, and prints the notes before and after that. */
  app: Command[];
  /** The tool's own comparison of the database with the project. */
  isInSync?(project: Project): Promise<boolean>;
  /** What else the tool does with a migrated database. */
  more?(project: Project, server: Served): Promise<void>;
  /** For a tool that fails without saying why: the same migration through its API, which does. */
  migrateAloud?: Command;
  /** It migrates a database of its own first, so the extension is always what fails first. */
  hasShadowDatabase?: boolean;
}

/**
 * A catalog row that is rewritten has a new xmin. A relation goes by its file, since a repeated GRANT rewrites its row.
 */
const CATALOG_VERSIONS = `SELECT oid::regclass::text, concat(relfilenode, relacl) FROM pg_class WHERE oid >= 16384
  UNION ALL SELECT attname, xmin::text FROM pg_attribute WHERE attrelid = 'note'::regclass
  UNION ALL SELECT polname, xmin::text FROM pg_policy
  UNION ALL SELECT extname, xmin::text FROM pg_extension ORDER BY 1`;

export async function expectMigrated({ db }: Served, { reader, writer }: Project): Promise<void> {
  expect(
    await db.rows(`SELECT relrowsecurity, has_table_privilege('${reader}', oid, 'SELECT'),
      (SELECT roles FROM pg_policies WHERE tablename = 'note' AND policyname = 'own_notes'),
      (SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = c.oid AND attname = 'embedding'),
      (SELECT extversion FROM pg_extension WHERE extname = 'vector')
      FROM pg_class c WHERE oid = 'note'::regclass`),
  ).toEqual([['t', 't', `{${writer}}`, 'vector(3)', 'stand-in']]);
}

async function setUp(client: Client, compat: string, context: TestContext) {
  client.need(context);
  const server = await pgkitServe('--compat', compat);
  const project = copyProject(client.folders, (await client.proxy?.(server.url)) ?? server.url, client);
  if (client.build) await project.run(client.build);
  return { server, project };
}

async function expectFailure(client: Client, project: Project, server: Served, code: string, message: string) {
  const { status, output } = await project.attempt(...client.migrate);
  await expect
    .poll(server.events, { timeout: 30_000 })
    .toContainEqual(expect.objectContaining({ kind: 'error', code }));
  expect(status).not.toBe(0);
  expect(client.migrateAloud ? (await project.attempt(client.migrateAloud)).output : output).toContain(message);
  expect(await server.db.rows(`SELECT FROM pg_roles WHERE rolname = '${project.writer}'`)).toEqual([]);
}

export function checkClients(clients: Client[]): void {
  describe.for(clients.map((client) => [client.name, client] as const))('%s', ([, client]) => {
    test('migrates once, writes, reads and rolls back under permissive', async (context) => {
      const { server, project } = await setUp(client, 'permissive', context);
      const { db } = server;
      const first = await project.run(...client.migrate);
      await expectMigrated(server, project);

      expect(await project.run(...client.app)).toMatch(/^kept,undone\nkept$/m);
      const catalog = await db.rows(CATALOG_VERSIONS);
      const second = await project.run(...client.migrate);
      if (client.upToDate) {
        expect(first).not.toMatch(client.upToDate);
        expect(second).toMatch(client.upToDate);
      }
      expect(await db.rows(CATALOG_VERSIONS)).toEqual(catalog);
      expect(await db.rows('TABLE note')).toEqual([['1', 'kept', '[1,2,3]']]);

      await client.more?.(project, server);
      if (!client.isInSync) return;
      expect(await client.isInSync(project)).toBe(true);
      await db.rows('ALTER TABLE note ADD stray integer');
      expect(await client.isInSync(project)).toBe(false);
    });

    test('fails on the extension under strict', async (context) => {
      const { server, project } = await setUp(client, 'strict', context);
      await expectFailure(client, project, server, '0A000', 'extension "vector" is not available');
    });

    if (client.hasShadowDatabase) return;
    test('fails on the role under strict, where the extension is there', async (context) => {
      const { server, project } = await setUp(client, 'strict', context);
      await server.db.import('CREATE EXTENSION vector');
      await expectFailure(client, project, server, '42704', `role "${project.writer}" does not exist`);
    });
  });
}
