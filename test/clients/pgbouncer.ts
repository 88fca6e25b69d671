import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { isRoot, NOBODY } from '../../lib/engine/embedded/engine-user.js';
import { tempFolder } from '../support/folders.js';
import { start, until } from '../support/processes.js';
import { freePort } from '../support/stock-server.js';
import { PGBOUNCER } from './commands.js';

/** Starts PgBouncer before the server at `url` for the rest of the test, and gives the URL that goes through it. */
export async function startPgBouncer(url: string, mode: 'session' | 'transaction'): Promise<string> {
  const address = new URL(url);
  const port = await freePort();
  const cwd = tempFolder({
    'users.txt': `"${address.username}" "${decodeURIComponent(address.password)}"\n`,
    'pgbouncer.ini': [
      '[databases]',
      `* = host=${address.hostname} port=${address.port}`,
      '[pgbouncer]',
      'listen_addr = 127.0.0.1',
      `listen_port = ${port}`,
      'unix_socket_dir =',
      'auth_type = scram-sha-256',
      'auth_file = users.txt',
      `pool_mode = ${mode}`,
      '',
    ].join('\n'),
  });
  // It refuses to run as root.
  const user = isRoot() ? NOBODY : undefined;
  if (user) for (const name of ['.', ...fs.readdirSync(cwd)]) fs.chownSync(path.join(cwd, name), user.uid, user.gid);
  const { child, finished, output } = start(PGBOUNCER, ['pgbouncer.ini'], { cwd, ...user });
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await finished;
  });
  await until('PgBouncer', () => {
    if (child.exitCode !== null) throw new Error(output.stderr);
    return output.stderr.includes('process up');
  });
  address.port = String(port);
  return address.href;
}
