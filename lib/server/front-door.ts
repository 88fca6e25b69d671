import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientLogin } from '../engine/engine.js';
import { messageOf, PgkitError } from '../errors.js';
import { SqlState } from '../sqlstate.js';
import { ProtocolViolation } from '../wire/frame-reader.js';
import { Authentication, Backend, encode } from '../wire/messages.js';
import { LOCAL, networkOf, plainAddress } from './addresses.js';
import type { TlsIdentity } from './login/certificate.js';
import { handshake } from './login/handshake.js';
import { ClientGone, LoginChannel } from './login/login-channel.js';
import { LoginGuard } from './login/login-guard.js';
import type { Logins } from './login/logins.js';
import { NEED_TLS } from './login/methods.js';
import { fatalResponse, LookUpFailure, refusal } from './refusal.js';
import { hangUp } from './relay/hang-up.js';
import type { Sessions } from './relay/sessions.js';
import type { ClientIdentity, ServerEvent, ServerOptions } from './server-types.js';

/** Beyond a limit, so many sockets are still heard out: they may bring a cancel request, and are owed a reason. */
const SPARE_SOCKETS = 32;
/** As PostgreSQL's errors call these methods. */
const FAILURE_NAMES: Partial<Record<string, string>> = { peer: 'Peer', ldap: 'LDAP', oauth: 'OAuth bearer' };

export interface DoorSetup {
  options: ServerOptions;
  logins: Logins;
  sessions: Sessions;
  requiresTls: boolean;
  identity: () => Promise<TlsIdentity>;
  emit: (event: ServerEvent) => void;
}

/** Counts connections, in all and by address. */
class Census {
  total = 0;
  private readonly byNetwork = new Map<string, number>();

  of(address: string): number {
    return this.byNetwork.get(networkOf(address)) ?? 0;
  }

  add(address: string, socket: Socket): void {
    const change = (step: number): void => {
      const count = this.of(address) + step;
      this.total += step;
      if (count > 0) this.byNetwork.set(networkOf(address), count);
      else this.byNetwork.delete(networkOf(address));
    };
    if (socket.destroyed) return;
    change(1);
    socket.once('close', () => change(-1));
  }
}

/** Takes a socket through limits, encryption and login, and hands it to a relay. */
export class FrontDoor {
  readonly guard: LoginGuard;
  private readonly loggingIn = new Set<LoginChannel>();
  private readonly sockets = new Census();
  private readonly clients = new Census();
  private readonly limits: { total: number; perAddress: number };

  constructor(private readonly setup: DoorSetup) {
    const {
      maxLoginFailures = 5,
      loginFailureWindow = 300,
      banDuration = 900,
      maxConnections = 200,
      maxConnectionsPerAddress = 150,
    } = setup.options;
    this.guard = new LoginGuard({
      maxFailures: maxLoginFailures,
      windowMs: 1000 * loginFailureWindow,
      banMs: 1000 * banDuration,
    });
    this.limits = { total: maxConnections, perAddress: maxConnectionsPerAddress };
  }

  /** Never rejects: whatever a client does ends only its own connection. */
  async admit(socket: Socket, address = plainAddress(socket.remoteAddress ?? '')): Promise<void> {
    const { emit, options } = this.setup;
    const client: ClientIdentity = { address };
    const channel = new LoginChannel(socket);
    if (this.isOverLimit(this.sockets, client.address, SPARE_SOCKETS)) {
      emit({ kind: 'refused', reason: 'too many connections', ...client });
      return void socket.destroy();
    }
    this.sockets.add(client.address, socket);
    this.loggingIn.add(channel);
    const timer = setTimeout(
      () =>
        hangUp(
          channel.socket,
          fatalResponse(refusal(SqlState.queryCanceled, 'canceling authentication due to timeout')),
        ),
      1000 * (options.loginTimeout ?? 30),
    );
    try {
      const request = await handshake(channel, this.setup.identity);
      if (request.kind === 'cancel') {
        await this.setup.sessions.cancel(request.processId, request.secretKey);
        return hangUp(channel.socket);
      }
      Object.assign(client, { user: request.user, database: request.database });
      const login = await this.logIn(channel, request, client, socket);
      await this.setup.sessions.start(channel.socket, login, client);
    } catch (error) {
      if (error instanceof LookUpFailure) emit({ kind: 'failure', reason: `${error.message}: ${error.reason}` });
      if (error instanceof ProtocolViolation) emit({ kind: 'protocol-error', reason: error.message, ...client });
      else if (error instanceof PgkitError && error.server) emit({ kind: 'error', code: error.server.code, ...client });
      else if (!(error instanceof ClientGone)) emit({ kind: 'failure', reason: messageOf(error) });
      hangUp(channel.socket, error instanceof ClientGone ? undefined : fatalResponse(error));
    } finally {
      clearTimeout(timer);
      this.loggingIn.delete(channel);
    }
  }

  /** Turns away those who have not got in yet. */
  close(): void {
    for (const { socket } of this.loggingIn) socket.destroy();
  }

  private isOverLimit(census: Census, address: string, spare = 0): boolean {
    return census.total >= this.limits.total + spare || census.of(address) >= this.limits.perAddress + spare;
  }

  private async logIn(
    channel: LoginChannel,
    request: ClientLogin,
    client: ClientIdentity,
    socket: Socket,
  ): Promise<ClientLogin> {
    const { emit, logins, requiresTls } = this.setup;
    const { user, database } = request;
    const { address } = client;
    const refuseIf = (condition: boolean, code: string, reason: string): void => {
      if (!condition) return;
      emit({ kind: 'refused', reason, ...client });
      throw refusal(code, reason);
    };
    const refuseIfBanned = (): void =>
      refuseIf(
        this.guard.isBanned(address),
        SqlState.invalidAuthorizationSpecification,
        'too many failed logins from this address; try again later',
      );
    refuseIfBanned();
    refuseIf(this.isOverLimit(this.clients, address), SqlState.tooManyConnections, 'sorry, too many clients already');
    const method = logins.methodFor({ user, database, address });
    if (method === 'reject') {
      const reason = `the rules admit no user "${user}" to the database "${database}" from ${address}`;
      emit({ kind: 'refused', reason, ...client });
      throw refusal(SqlState.invalidAuthorizationSpecification, reason);
    }
    if (!channel.identity && address !== LOCAL && (requiresTls || NEED_TLS.includes(method)))
      throw refusal(
        SqlState.invalidAuthorizationSpecification,
        'this server requires TLS',
        'Connect with sslmode=require.',
      );
    this.clients.add(address, socket);

    const outcome = await logins.prove(channel, method, request, address);
    // Guesses made side by side get no answer once the ban has begun,
    // and a slowed guesser learns nothing from the wait.
    refuseIfBanned();
    const delay = this.guard.delayMs(address);
    if (delay > 0) await sleep(delay);
    if ('login' in outcome) {
      this.guard.succeeded(address);
      client.user = outcome.role ?? user;
      channel.write(
        Buffer.concat([outcome.proof ?? Buffer.alloc(0), encode(Backend.Authentication, Authentication.Ok)]),
      );
      return outcome.login;
    }
    emit({ kind: 'login-failed', reason: outcome.reason, ...client });
    if (this.guard.failed(address)) emit({ kind: 'banned', ...client });
    if (method === 'trust')
      throw refusal(SqlState.invalidAuthorizationSpecification, `role "${user}" is not permitted to log in`);
    const name = FAILURE_NAMES[method];
    const code = name ? SqlState.invalidAuthorizationSpecification : SqlState.invalidPassword;
    throw refusal(code, `${name ?? 'password'} authentication failed for user "${user}"`);
  }
}
