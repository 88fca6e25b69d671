import type { ClientLogin } from '../../engine/engine.js';
import { SqlState } from '../../sqlstate.js';
import { ProtocolViolation } from '../../wire/frame-reader.js';
import { Backend, encode } from '../../wire/messages.js';
import { decodeStartup, PROTOCOL_3_0, type StartupPacket } from '../../wire/startup.js';
import { refusal } from '../refusal.js';
import type { TlsIdentity } from './certificate.js';
import type { LoginChannel } from './login-channel.js';

const TLS_HANDSHAKE_RECORD = 0x16;

export type Request = Extract<StartupPacket, { kind: 'cancel' }> | ({ kind: 'login' } & ClientLogin);

/** Settles encryption and the protocol version, up to the point where the client says what it wants. */
export async function handshake(channel: LoginChannel, identity: () => Promise<TlsIdentity>): Promise<Request> {
  const asked = new Set<string>();
  if ((await channel.peekByte()) === TLS_HANDSHAKE_RECORD) await channel.startTls(await identity(), true);
  for (;;) {
    const packet = decodeStartup(await channel.readPacket());
    if (packet.kind === 'cancel') return packet;
    if (packet.kind === 'startup') return login(channel, packet);
    if (packet.kind === 'unsupported')
      throw refusal(
        SqlState.featureNotSupported,
        `unsupported frontend protocol ${packet.major}.${packet.minor}: server supports 3.0`,
      );
    if (asked.has(packet.kind) || channel.identity) throw new ProtocolViolation('encryption was requested twice');
    asked.add(packet.kind);
    if (packet.kind === 'gss') channel.write('N');
    else await channel.startTls(await identity(), false);
  }
}

function login(channel: LoginChannel, { minor, parameters }: Extract<StartupPacket, { kind: 'startup' }>): Request {
  const extensions = [...parameters.keys()].filter((name) => name.startsWith('_pq_.'));
  if (minor > 0 || extensions.length > 0)
    channel.write(encode(Backend.NegotiateProtocolVersion, PROTOCOL_3_0, extensions.length, ...extensions));
  const user = parameters.get('user');
  if (!user)
    throw refusal(SqlState.invalidAuthorizationSpecification, 'no PostgreSQL user name specified in startup packet');
  if (!/^(?:false|off|no|0)$/i.test(parameters.get('replication') ?? '0'))
    throw refusal(SqlState.featureNotSupported, 'replication connections are not supported');
  const database = parameters.get('database') || user;
  for (const name of ['user', 'database', 'replication', ...extensions]) parameters.delete(name);
  return { kind: 'login', user, database, parameters };
}
