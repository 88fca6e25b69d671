import { once } from 'node:events';
import net from 'node:net';
import { messageOf, PgkitError, systemCode } from '../errors.js';

export function checkPort(port: number, flag: string): void {
  if (!Number.isInteger(port) || port < 0 || port > 65535)
    throw new PgkitError('usage', `${flag} must be from 0 to 65535`);
}

export async function listen<Listener extends net.Server>(
  server: Listener,
  host: string,
  port: number,
  flag: string,
): Promise<Listener> {
  checkPort(port, flag);
  try {
    await once(server.listen({ host, port, backlog: 1024 }), 'listening');
    return server;
  } catch (error) {
    const isTaken = systemCode(error) === 'EADDRINUSE';
    throw new PgkitError(
      'connection',
      isTaken ? `port ${port} is already in use` : `cannot listen on ${host}, port ${port}`,
      {
        detail: isTaken ? undefined : messageOf(error),
        hint: `choose another with ${flag}; ${flag} 0 picks a free one`,
      },
    );
  }
}

export function portOf(server: net.Server): number {
  return (server.address() as net.AddressInfo).port;
}

export async function isPortFree(host: string, port: number): Promise<boolean> {
  const probe = await listen(net.createServer(), host, port, '--port').catch(() => undefined);
  if (probe) await once(probe.close(), 'close');
  return probe !== undefined;
}
