import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { isRoot, NOBODY } from '../../lib/engine/embedded/engine-user.js';
import { findPlatformPackage, prepareBinaries } from '../../lib/engine/installations/binaries.js';
import { start, succeed, until } from './processes.js';

export const STOCK_PASSWORD = 'stock-secret';

export interface StockServer {
  port: number;
  url(database?: string, login?: string): string;
  /** Restarts it as a hot standby, of a primary that has gone quiet. */
  becomeStandby(): Promise<void>;
  stop(): Promise<void>;
}

interface StockOptions {
  /** Default: the binaries that pgkit embeds. */
  bin?: string;
  settings?: Record<string, string>;
  /** Written into the cluster before it starts. */
  files?: Record<string, string | Buffer>;
}

export async function freePort(): Promise<number> {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as net.AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A plain PostgreSQL at default settings on a loopback port: the other end of --url, and the benchmark's baseline. */
export async function startStockServer({
  bin = prepareBinaries(findPlatformPackage()),
  settings,
  files,
}: StockOptions = {}): Promise<StockServer> {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'pgkit-stock-'));
  const user = isRoot() ? NOBODY : undefined;
  const write = (name: string, content: string | Buffer) => {
    fs.writeFileSync(path.join(folder, name), content, { mode: 0o600 });
    if (user) fs.chownSync(path.join(folder, name), user.uid, user.gid);
  };
  if (user) fs.chownSync(folder, user.uid, user.gid);
  write('password', STOCK_PASSWORD);
  const options = { ...user, cwd: folder, env: { TZ: 'UTC', LC_ALL: 'C' } };
  const initdb = [
    '-D',
    'data',
    '-U',
    'postgres',
    '--pwfile=password',
    '--auth=scram-sha-256',
    '-E',
    'UTF8',
    '--locale=C',
    '--no-sync',
  ];
  await succeed(path.join(bin, 'initdb'), initdb, options);
  for (const [name, content] of Object.entries(files ?? {})) write(`data/${name}`, content);

  const port = await freePort();
  const all = { listen_addresses: '127.0.0.1', unix_socket_directories: '', port, ...settings };
  const launch = async () => {
    const flags = Object.entries(all).map(([name, value]) => `--${name}=${value}`);
    const running = start(path.join(bin, 'postgres'), ['-D', 'data', ...flags], options);
    await until('the stock server', () => {
      if (running.child.exitCode !== null) throw new Error(running.output.stderr);
      return /ready to accept (?:read[- ]only )?connections/.test(running.output.stderr);
    });
    return running;
  };
  let server = await launch();
  return {
    port,
    url: (database = 'postgres', login = `postgres:${STOCK_PASSWORD}`) =>
      `postgresql://${login}@127.0.0.1:${port}/${database}`,
    async becomeStandby() {
      server.child.kill('SIGINT');
      await server.finished;
      write('data/standby.signal', '');
      server = await launch();
    },
    async stop() {
      server.child.kill('SIGQUIT');
      await server.finished;
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
}
