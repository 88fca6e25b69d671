import net from 'node:net';

export const DEFAULT_HOST = '127.0.0.1';
export const DEFAULT_PORT = 5432;

/** The address of a client of the Unix socket. */
export const LOCAL = 'local';

export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '');
}

export function isLoopback(address: string): boolean {
  const plain = plainAddress(address);
  return plain === LOCAL || plain === '::1' || (net.isIPv4(plain) && plain.startsWith('127.'));
}

export function hostOf(url: string): string {
  return new URL(url).hostname.replace(/^\[|\]$/g, '');
}

export function isLoopbackHost(host: string): boolean {
  return host === 'localhost' || (net.isIP(host) > 0 && isLoopback(host));
}

/** What limits count by. One IPv6 host can use any address in its /64. */
export function networkOf(address: string): string {
  const plain = plainAddress(address);
  if (!net.isIPv6(plain) || isLoopback(plain)) return plain;
  const [head = [], tail = []] = plain.split('::').map((part) => part.split(':').filter(Boolean));
  return [...head, ...Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0'), ...tail]
    .slice(0, 4)
    .join(':');
}

export function serverUrl(address: string, port: number, password: string, database: string): string {
  const host =
    address === '0.0.0.0' || address === '::' ? DEFAULT_HOST : net.isIPv6(address) ? `[${address}]` : address;
  const tls = isLoopback(address) ? '' : '?sslmode=require';
  return `postgresql://postgres:${encodeURIComponent(password)}@${host}:${port}/${encodeURIComponent(database)}${tls}`;
}
