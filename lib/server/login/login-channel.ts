import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { ProtocolViolation } from '../../wire/frame-reader.js';
import { Frontend } from '../../wire/messages.js';
import type { TlsIdentity } from './certificate.js';

const MAX_MESSAGE_BEFORE_LOGIN = 10_000;
const ALPN = 'postgresql';

/** The client hung up, as psql does to ask its user for a password. */
export class ClientGone extends Error {}

/** A client's connection until it has logged in. It reads no byte more than it is asked for. */
export class LoginChannel {
  identity: TlsIdentity | undefined;

  /** The system's, of the socket under any TLS. */
  readonly descriptor: number;

  constructor(public socket: Socket) {
    this.descriptor = (socket as { _handle?: { fd?: number } })._handle?.fd ?? -1;
    socket.on('error', () => socket.destroy());
  }

  write(bytes: Buffer | string): void {
    if (this.socket.writable) this.socket.write(bytes);
  }

  async peekByte(): Promise<number | undefined> {
    const first = await this.read(1);
    this.socket.unshift(first);
    return first[0];
  }

  /** The body of a message that starts with its length. */
  async readPacket(limit = MAX_MESSAGE_BEFORE_LOGIN): Promise<Buffer> {
    const length = (await this.read(4)).readInt32BE();
    if (length < 4 || length > limit)
      throw new ProtocolViolation(`invalid message length: the limit before login is ${limit} bytes`);
    return this.read(length - 4);
  }

  async readPassword(limit?: number): Promise<Buffer> {
    const [type] = await this.read(1);
    if (type === Frontend.Terminate) throw new ClientGone();
    if (type !== Frontend.Password) throw new ProtocolViolation('expected a password response');
    return this.readPacket(limit);
  }

  /** Without an SSLRequest, the client must name the protocol, so that no other one's traffic can be sent here. */
  async startTls(identity: TlsIdentity, isDirect: boolean): Promise<void> {
    // Anything sent ahead of the handshake could have been put there by someone else.
    if (!isDirect && this.socket.readableLength > 0)
      throw new ProtocolViolation('received unencrypted data after SSL request');
    if (this.socket.readableEnded || this.socket.destroyed) throw new ClientGone();
    if (!isDirect) this.write('S');
    const secure = new TLSSocket(this.socket, {
      isServer: true,
      secureContext: identity.context,
      ALPNProtocols: [ALPN],
    });
    secure.on('error', () => secure.destroy());
    this.socket = secure;
    await this.next('secure');
    this.identity = identity;
    if (isDirect && secure.alpnProtocol !== ALPN)
      throw new ProtocolViolation('direct SSL connections need the ALPN protocol "postgresql"');
  }

  private async read(length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let missing = length; missing > 0;) {
      // Bytes that were left in the socket would announce themselves again and again.
      const bytes = this.socket.read(Math.min(missing, this.socket.readableLength)) as Buffer | null;
      if (bytes) parts.push(bytes);
      else await this.next('readable');
      missing -= bytes?.length ?? 0;
    }
    return Buffer.concat(parts);
  }

  private next(event: string): Promise<void> {
    const { socket } = this;
    return new Promise((resolve, reject) => {
      if (socket.destroyed || socket.readableEnded) return reject(new ClientGone());
      const settle = (error?: Error): void => {
        socket.off(event, happened).off('close', gone).off('end', gone);
        if (error) reject(error);
        else resolve();
      };
      const happened = (): void => settle();
      const gone = (): void => settle(new ClientGone());
      socket.on(event, happened).on('close', gone).on('end', gone);
    });
  }
}
