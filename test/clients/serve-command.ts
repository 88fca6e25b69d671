import { onTestFinished } from 'vitest';
import type { ServerEvent } from '../../lib/index.js';
import { newDatabase } from '../support/database.js';
import { startPgkit, until } from '../support/processes.js';
import { PASSWORD } from '../support/server.js';

export type Served = Awaited<ReturnType<typeof pgkitServe>>;

/** The built `pgkit serve` on a free port, for a new database of the shared engine. */
export async function pgkitServe(...flags: string[]) {
  const db = await newDatabase();
  const log = ['--log-format', 'json', '--log-level', 'debug'];
  const { child, output, finished } = startPgkit(
    ['serve', '--port', '0', '--shutdown-timeout', '0', ...log, ...db.flags, ...flags],
    { env: { PGKIT_PASSWORD: PASSWORD } },
  );
  onTestFinished(async () => {
    child.kill('SIGTERM');
    const { status, stderr } = await finished;
    if (status !== 0) throw new Error(`pgkit serve exited with ${status}:\n${stderr}`);
  });
  await until('pgkit serve', () => output.stdout.includes('\n') || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error('pgkit serve did not start');

  const url = Object.assign(new URL(output.stdout.trim()), { password: PASSWORD });
  return {
    url: url.href,
    port: Number(url.port),
    db,
    database: db.target.database!,
    /** What it has logged so far. A line may arrive after the client has its answer. */
    events: (): ServerEvent[] =>
      output.stderr
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
  };
}
