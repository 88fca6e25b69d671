import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { isRoot, NOBODY } from '../../lib/engine/embedded/engine-user.js';
import { start, until } from './processes.js';
import { freePort } from './stock-server.js';

const PGBOUNCER = '/usr/sbin/pgbouncer';

/** Starts PgBouncer before the server at `url`, and gives the URL that goes through it. */
export async function launchPgBouncer(url: string, mode: 'session' | 'transaction', settings: string[] = []) {
  const address = new URL(url);
  const port = await freePort();
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), 'pgkit-bouncer-'));
  const files = {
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
      ...settings,
      '',
    ].join('\n'),
  };
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(path.join(cwd, name), content);
  // It refuses to run as root.
  const user = isRoot() ? NOBODY : undefined;
  if (user) for (const name of ['.', ...fs.readdirSync(cwd)]) fs.chownSync(path.join(cwd, name), user.uid, user.gid);
  const { child, finished, output } = start(PGBOUNCER, ['pgbouncer.ini'], { cwd, ...user });
  const stop = async () => {
    child.kill('SIGKILL');
    await finished;
    fs.rmSync(cwd, { recursive: true });
  };
  await until('PgBouncer', () => {
    if (child.exitCode !== null) throw new Error(output.stderr);
    return output.stderr.includes('process up');
  });
  address.port = String(port);
  return { url: address.href, stop };
}
