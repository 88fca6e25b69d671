import { randomInt } from 'node:crypto';
import { abortedError, throwIfAborted } from '../../errors.js';
import type { Connection } from '../connection.js';
import type { ConnectionParameters, Host } from './connection-url.js';
import { addressesOf } from './host-socket.js';
import { logIn, type LoginRequest } from './log-in.js';
import { loginFailure, type HostFailure } from './login-failure.js';

interface Choice {
  host: Host;
  address: string;
}

/**
 * Finds a server among a URL's hosts as libpq does, and then stays with it: a command's sessions work on one server.
 */
export class HostChooser {
  private readonly hosts: Host[];
  private chosen: Choice | undefined;
  private search: Promise<unknown> | undefined;
  private openSessions = 0;

  constructor(private readonly parameters: ConnectionParameters) {
    this.hosts = this.inOrder(parameters.hosts);
  }

  async connect(request: LoginRequest): Promise<Connection> {
    // Two searches side by side could end at two servers.
    while (this.search) await unlessAborted(this.search, request.signal);
    const wanted = this.parameters.target_session_attrs ?? 'any';
    if (this.chosen) return this.tryHosts(request, [this.chosen.host], [wanted === 'prefer-standby' ? 'any' : wanted]);
    const found = this.tryHosts(request, this.hosts, wanted === 'prefer-standby' ? ['standby', 'any'] : [wanted]);
    const end = (): void => void (this.search = undefined);
    this.search = found.then(end, end);
    return found;
  }

  private async tryHosts(request: LoginRequest, hosts: Host[], kinds: string[]): Promise<Connection> {
    let failures: HostFailure[] = [];
    const failure = (): Error => loginFailure(this.parameters, request.database, failures);
    for (const kind of kinds) {
      failures = [];
      for (const host of hosts) {
        let addresses: string[] = await unlessAborted(this.addressesToTry(host), request.signal).catch(
          (error: unknown) => {
            throwIfAborted(request.signal);
            failures.push({ host, errors: [error] });
            return [];
          },
        );
        while (addresses.length > 0) {
          const result = await logIn(request, { host, addresses, kind });
          if ('connection' in result) return this.keep(result.connection, { host, address: result.address });
          failures.push({ host, errors: result.errors });
          if (result.isFinal) throw failure();
          const index = addresses.indexOf(result.address ?? '');
          addresses = index < 0 ? [] : addresses.filter((_, other) => other !== index);
        }
      }
    }
    throw failure();
  }

  /**
   * A name that no longer has the chosen address was moved, as by a failover. It is followed once no session is left.
   */
  private async addressesToTry(host: Host): Promise<string[]> {
    const { chosen } = this;
    if (chosen && this.openSessions > 0) return [chosen.address];
    const addresses = await addressesOf(host);
    return chosen && addresses.includes(chosen.address) ? [chosen.address] : this.inOrder(addresses);
  }

  private keep(connection: Connection, choice: Choice): Connection {
    this.chosen = choice;
    this.openSessions++;
    connection.client.once('end', () => this.openSessions--);
    return connection;
  }

  private inOrder<Item>(items: Item[]): Item[] {
    if (this.parameters.load_balance_hosts !== 'random') return items;
    const left = [...items];
    return items.flatMap(() => left.splice(randomInt(left.length), 1));
  }
}

/** For waits that cannot be cancelled, such as a name's look-up. */
function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortedError());
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}
