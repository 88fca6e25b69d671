import { DEFAULT_HOST, DEFAULT_PORT, serverUrl } from '../../lib/server/addresses.js';
import { isPortFree } from '../../lib/server/listen.js';
import { ServerState } from '../../lib/server/server-state.js';
import type { ServerSettings } from '../settings/server.js';

type Address = Pick<ServerSettings, 'host' | 'port' | 'password' | 'database'>;

/** Systems hand out ports from 32768 up to outgoing connections, which could take a stopped server's. */
const [FIRST_PORT, PORT_COUNT] = [20_000, 10_000];

export async function anyFreePort(host = DEFAULT_HOST): Promise<number> {
  for (let attempt = 1; ; attempt++) {
    const port = FIRST_PORT + Math.floor(Math.random() * PORT_COUNT);
    // With a host that cannot be listened on, the server says what is wrong.
    if (attempt === 50 || (await isPortFree(host, port))) return port;
  }
}

/** The port that `pgkit start` last used. */
export function lastPort(dataDir: string): number | undefined {
  return Number(new ServerState(dataDir).read('port')) || undefined;
}

export function rememberPort(dataDir: string, port: number): void {
  new ServerState(dataDir).write('port', `${port}\n`);
}

/** The URL has to stay the same, so a port that was chosen once is kept. */
export async function portToStartOn(dataDir: string, { host = DEFAULT_HOST, port }: Address): Promise<number> {
  if (port) return port;
  const last = lastPort(dataDir);
  if (port === undefined && last !== undefined) return last;
  const liked = port === 0 ? last : DEFAULT_PORT;
  return liked !== undefined && (await isPortFree(host, liked)) ? liked : anyFreePort(host);
}

/** For `--direct-port 0` in the background: the last one if it is free, so that the URL stays the same. */
export async function directPortToStartOn(dataDir: string): Promise<number> {
  const last = Number(new ServerState(dataDir).read('direct-port'));
  return last > 0 && (await isPortFree(DEFAULT_HOST, last)) ? last : 0;
}

export function rememberDirectPort(dataDir: string, port: number): void {
  new ServerState(dataDir).write('direct-port', `${port}\n`);
}

/** The URL that the server will have when it runs. */
export async function futureUrl(dataDir: string, { host, port, password, database }: Address): Promise<string> {
  return serverUrl(
    host ?? DEFAULT_HOST,
    port || (lastPort(dataDir) ?? port ?? DEFAULT_PORT),
    password ?? (await new ServerState(dataDir).secret('password')),
    database ?? 'postgres',
  );
}
