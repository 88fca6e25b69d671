import { describe, expect, test, type TestContext } from 'vitest';
import { until } from '../support/processes.js';
import { clients, need } from '../support/requirements.js';
import { connect } from '../support/server.js';
import { bin, node } from './commands.js';
import { copyProject } from './project.js';
import { pgkitServe } from './serve-command.js';
import { expectMigrated } from './shared-check.js';

const MIGRATORS = [
  {
    name: 'node-pg-migrate (session lock)',
    folder: 'node-pg-migrate',
    command: bin('node-pg-migrate', 'up', '--advisory-lock-mode', 'wait'),
    history: 'pgmigrations',
    upToDate: /No migrations to run/,
  },
  {
    name: 'Kysely (transaction lock)',
    folder: 'kysely',
    command: node('migrate.mjs'),
    history: 'kysely_migration',
    upToDate: /^0 applied/,
  },
];

describe.for(MIGRATORS)('$name', ({ folder, command, history, upToDate }) => {
  /**
   * The first migrator has the lock and is held up at CREATE TABLE until `gate` rolls back.
   * The second waits for the lock.
   */
  async function race(context: TestContext) {
    need(context, clients);
    const server = await pgkitServe('--compat', 'permissive');
    const project = copyProject([folder], server.url);
    const waitingFor = (event: string) =>
      server.db.value(
        `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = '${event}'`,
      );
    const holders = async () =>
      (
        await server.db.rows(`SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted
          AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`)
      ).flat();

    const gate = await connect(server.url);
    await gate.query('BEGIN; CREATE TABLE note ()');
    const first = project.launch(command);
    const firstPid = await until('the first migrator', () => waitingFor('transactionid'));
    const second = project.launch(command);
    const secondPid = await until('the second migrator', () => waitingFor('advisory'));
    expect(await holders()).toEqual([firstPid]);

    async function expectAppliedOnce() {
      await expectMigrated(server, project);
      expect(await server.db.value(`SELECT count(*) FROM ${history}`)).toBe('1');
    }
    return { gate, first, second, secondPid, holders, expectAppliedOnce };
  }

  test('of two that race, one migrates and the other finds nothing to do', async (context) => {
    const { gate, first, second, expectAppliedOnce } = await race(context);
    await gate.query('ROLLBACK');
    expect(await first.finished).toMatchObject({ status: 0, stdout: expect.not.stringMatching(upToDate) });
    expect(await second.finished).toMatchObject({ status: 0, stdout: expect.stringMatching(upToDate) });
    await expectAppliedOnce();
  });

  test('one that is killed in the middle of a statement lets the other have the lock', async (context) => {
    const { gate, first, second, secondPid, holders, expectAppliedOnce } = await race(context);
    first.child.kill('SIGKILL');
    await until('the lock to change hands', async () => (await holders()).includes(secondPid));
    await gate.query('ROLLBACK');
    expect(await second.finished).toMatchObject({ status: 0, stdout: expect.not.stringMatching(upToDate) });
    await expectAppliedOnce();
  });
});
