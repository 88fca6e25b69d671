import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { onTestFinished } from 'vitest';
import { decodeErrorFields, encode, encodeUntyped, TERMINATOR } from '../../lib/wire/messages.js';

const message = (letter: string, ...fields: (string | number | Buffer)[]) => encode(letter.charCodeAt(0), ...fields);
const int16 = (...values: number[]) => Buffer.from(values.flatMap((value) => [value >> 8, value & 255]));

export const send = {
  raw: message,
  startup: (parameters: Record<string, string>, version = 3 << 16) =>
    encodeUntyped(version, ...Object.entries(parameters).flat(), TERMINATOR),
  query: (sql: string | Buffer) => message('Q', Buffer.from(sql), TERMINATOR),
  parse: (sql: string, name = '') => message('P', name, sql, int16(0)),
  bind: (name = '', values: Buffer[] = [], format = 0) =>
    message(
      'B',
      '',
      name,
      int16(1, format, values.length),
      ...values.flatMap((value) => [value.length, value]),
      int16(1, format),
    ),
  describe: (kind: 'S' | 'P', name = '') => message('D', kind + name),
  execute: (rows = 0) => message('E', '', rows),
  sync: () => message('S'),
  extended: (sql: string) => Buffer.concat([send.parse(sql), send.bind(), send.describe('P'), send.execute()]),
};

/** A message as text that can be compared. Where in PostgreSQL's source an error arose is left out. */
export function show(frame: Buffer): string {
  const type = String.fromCharCode(frame[0]!);
  if (type !== 'E' && type !== 'N') return `${type} ${frame.toString('latin1', 5).replace(/\0$/, '')}`.trimEnd();
  return `${type} ${[...decodeErrorFields(frame)]
    .filter(([letter]) => !'FLRV'.includes(letter))
    .sort()
    .map((field) => field.join(':'))
    .join(' ')}`;
}

/** Speaks the protocol byte by byte, for what no driver will send. */
export class WireClient {
  private buffer = Buffer.alloc(0);
  private wake = () => {};
  closed = false;

  static async connect(target: number | string): Promise<WireClient> {
    const socket = typeof target === 'number' ? net.connect(target, '127.0.0.1') : net.connect(target);
    onTestFinished(() => void socket.destroy());
    await once(socket, 'connect');
    return new WireClient(socket);
  }

  /** For a server that asks for no password. */
  static async logIn(target: number | string, database = 'postgres', more: Record<string, string> = {}) {
    const client = await WireClient.connect(target);
    return Object.assign(client, { greeting: await client.ask(send.startup({ user: 'postgres', database, ...more })) });
  }

  constructor(public socket: net.Socket) {
    this.listen();
  }

  async startTls(options: tls.ConnectionOptions = {}): Promise<void> {
    this.socket = tls.connect({
      socket: this.socket.removeAllListeners('data'),
      rejectUnauthorized: false,
      ...options,
    });
    await once(this.socket, 'secureConnect');
    this.listen();
  }

  async bytes(length: number): Promise<Buffer | undefined> {
    while (this.buffer.length < length && !this.closed) await new Promise<void>((resolve) => (this.wake = resolve));
    if (this.buffer.length < length) return undefined;
    const taken = this.buffer.subarray(0, length);
    this.buffer = this.buffer.subarray(length);
    return taken;
  }

  /** The messages up to the `count`th of type `last`, or to the end of the connection. */
  async read(last = 'Z', count = 1): Promise<string[]> {
    const messages: string[] = [];
    for (let seen = 0; seen < count;) {
      const header = await this.bytes(5);
      const body = header && (await this.bytes(header.readInt32BE(1) - 4));
      if (!body) break;
      messages.push(show(Buffer.concat([header, body])));
      if (header[0] === last.charCodeAt(0)) seen++;
    }
    return messages;
  }

  ask(bytes: Buffer | Buffer[], last = 'Z', count = 1): Promise<string[]> {
    this.socket.write(Buffer.concat([bytes].flat()));
    return this.read(last, count);
  }

  private listen(): void {
    this.socket.on('error', () => undefined);
    this.socket.on('data', (chunk: Buffer) => {
      this.buffer = Buffer.concat([this.buffer, chunk]);
      this.wake();
    });
    this.socket.on('close', () => {
      this.closed = true;
      this.wake();
    });
  }
}
