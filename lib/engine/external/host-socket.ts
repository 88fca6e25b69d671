import dns from 'node:dns/promises';
import net from 'node:net';
import { ServerSocket } from '../server-socket.js';
import { isSocketFolder, type Host } from './connection-url.js';

/** The IP addresses of a host, or the folder of its socket. */
export async function addressesOf(host: Host): Promise<string[]> {
  if (host.hostaddr !== undefined) return [host.hostaddr];
  if (isSocketFolder(host) || net.isIP(host.name)) return [host.name];
  return [...new Set((await dns.lookup(host.name, { all: true })).map(({ address }) => address))];
}

/** Connects to the first of a host's addresses that answers, wherever the driver tells it to. */
export class HostSocket extends ServerSocket {
  /** The address that answered, once one has. */
  reached: string | undefined;

  constructor(
    private readonly addresses: readonly string[],
    private readonly port: string,
  ) {
    super();
    // Node may spell an address otherwise than it was given.
    this.once('connect', () => (this.reached = addresses.length === 1 ? addresses[0] : this.remoteAddress));
  }

  override connect(): this {
    const [first = '', ...others] = this.addresses;
    const port = Number(this.port);
    if (first.startsWith('/')) return super.connect(`${first}/.s.PGSQL.${port}`);
    if (others.length === 0) return super.connect(port, first);
    // Node's own way of trying them does not wait long for an IPv6 route that leads nowhere.
    const found = this.addresses.map((address) => ({ address, family: net.isIP(address) }));
    const lookup: net.LookupFunction = (_name, _options, done) => process.nextTick(done, null, found);
    return super.connect({ port, host: 'server', autoSelectFamily: true, lookup });
  }
}
