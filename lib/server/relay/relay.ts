import type { Duplex } from 'node:stream';
import type { Compat } from '../../compat/compat.js';
import type { Connection } from '../../engine/connection.js';
import { messageOf } from '../../errors.js';
import { SqlState } from '../../sqlstate.js';
import { FLUSH } from '../../wire/extended-query.js';
import { DROP, FrameReader, ProtocolViolation, type Verdict } from '../../wire/frame-reader.js';
import {
  Backend,
  decodeErrorFields,
  decodeStrings,
  encode,
  encodeReport,
  Frontend,
  TERMINATOR,
} from '../../wire/messages.js';
import { sameBytes } from '../../wire/scram.js';
import type { Backends } from '../backends.js';
import { fatalResponse, refusal } from '../refusal.js';
import type { ClientIdentity } from '../server-types.js';
import { BulkQuery } from './bulk-query.js';
import { examine, type Examination } from './examine.js';
import { hangUp } from './hang-up.js';
import type { Interceptor, Line, ReplyWatcher } from './line.js';
import { PendingAdaptations } from './pending-adaptations.js';
import { reuseReadBuffer } from './read-buffer.js';
import { RepairHints } from './repair-hints.js';
import { ReplyFilter } from './reply-filter.js';
import { RequestQueue } from './request-queue.js';
import type { PositionMap } from './rewriter.js';
import { logStatement } from './statement-log.js';

const MAX_MESSAGE = 256 * 1024 * 1024;
const KNOWN_TYPES = new Set<number>(Object.values(Frontend).filter((type) => type !== Frontend.Password));

export interface RelaySetup {
  backends: Backends;
  client: ClientIdentity;
  interceptor: Interceptor;
  templater?: boolean;
  logStatements?: boolean;
  observeQuery: ((seconds: number) => void) | undefined;
}

/**
 * Joins a client to its own session.
 * Messages stream through untouched, except SQL that compat or the templater wants, and its replies.
 */
export class Relay {
  readonly ended: Promise<void>;
  private readonly engine: Duplex;
  private readonly compat: Compat;
  private readonly adaptations: PendingAdaptations;
  private readonly filter: ReplyFilter;
  private readonly hints: RepairHints | undefined;
  private readonly requests: RequestQueue;
  private readonly fromClient: FrameReader;
  private readonly fromEngine: FrameReader;
  /** Set while pgkit itself uses the session: `driver` has the replies go to the connection, an object gathers them. */
  private borrower:
    'driver' | { replies: Buffer[]; positions?: PositionMap; done: (error?: Error) => void } | undefined;
  private wasCancelled = false;
  private watch: ReplyWatcher | undefined;
  private onReplies: (() => void) | undefined;
  private readonly line: Line;
  private wasToldWhy = false;
  private closesWhenIdle = false;
  private isClosing = false;

  constructor(
    private readonly client: Duplex,
    private readonly connection: Connection,
    private readonly setup: RelaySetup,
  ) {
    const { backends } = setup;
    this.compat = backends.compatFor(connection);
    this.adaptations = new PendingAdaptations(
      (adaptation) => backends.emit({ kind: 'adapted', adaptation, ...setup.client }),
      backends.hasRole,
      (adaptation) => setup.interceptor.adapted?.(adaptation),
    );
    this.filter = new ReplyFilter(this.compat.memory, this.adaptations.add);
    const hint = (reason: string): void => backends.emit({ kind: 'repairable', reason, ...setup.client });
    this.hints = this.compat.isActive ? undefined : new RepairHints(backends.facts, connection.parameters, hint);
    this.requests = new RequestQueue(setup.observeQuery);
    const { socket, feedDriver } = connection.takeOver();
    this.engine = socket;
    for (const each of [client, socket]) reuseReadBuffer(each);
    this.fromClient = new FrameReader({
      wants: (type, size) => this.wantsRequest(type, size),
      handle: (type, frame) => this.request(type, frame),
      pass: (bytes) => forward(bytes, client, socket),
    });
    this.fromEngine = new FrameReader({
      wants: (type) => this.wantsReply(type),
      handle: (type, frame) => {
        const verdict = this.reply(type, frame);
        return (verdict === DROP ? undefined : this.watch?.(type, verdict ?? frame)) ?? verdict;
      },
      pass: (bytes) => forward(bytes, socket, client),
    });

    this.line = {
      parameters: connection.parameters,
      send: this.send,
      settle: this.settle,
      exchange: this.watched,
      answer: (replies) => forward(replies, socket, client),
    };

    socket.on('data', (chunk: Buffer) =>
      this.borrower === 'driver' ? feedDriver(chunk) : this.read(this.fromEngine, chunk),
    );
    socket.on('drain', () => this.fromClient.isHolding || client.resume());
    client.on('data', (chunk: Buffer) => this.read(this.fromClient, chunk));
    client.on('drain', () => socket.resume());
    client.on('end', () => this.fromClient.isHolding || this.leave());
    client.on('close', () => this.leave());
    this.ended = new Promise<void>((resolve) => socket.once('close', () => resolve(this.engineClosed()))).then(
      () => this.hints?.settled,
    );
    client.write(this.greeting());
    client.resume();
    if (client.readableEnded) this.leave();
  }

  hasKey(processId: number, secretKey: Buffer): boolean {
    const { key } = this.connection;
    return key.processId === processId && sameBytes(secretKey, encode(0, key.secretKey).subarray(5));
  }

  cancel(): Promise<void> {
    this.wasCancelled = true;
    this.setup.interceptor.cancel();
    return this.connection.cancel();
  }

  shutDownWhenIdle(): void {
    this.closesWhenIdle = true;
    if (this.requests.isIdle && this.requests.status === 'I' && !this.fromClient.isHolding) this.shutDown();
  }

  shutDown(): void {
    this.end(refusal(SqlState.adminShutdown, 'terminating connection due to administrator command'));
  }

  private greeting(): Buffer {
    const { parameters, key, loginNotices } = this.connection;
    return Buffer.concat([
      ...loginNotices.map((notice) => encodeReport(Backend.NoticeResponse, notice)),
      ...[...parameters].map((pair) => encode(Backend.ParameterStatus, ...pair)),
      encode(Backend.BackendKeyData, key.processId, key.secretKey),
      this.requests.readyMessage(),
    ]);
  }

  private read(reader: FrameReader, chunk: Buffer | undefined): void {
    try {
      if (chunk) reader.push(chunk);
      else reader.resume();
      this.onReplies?.();
      if (this.closesWhenIdle) this.shutDownWhenIdle();
    } catch (error) {
      this.end(error);
    }
  }

  private wantsRequest(type: number, size: number): boolean {
    if (!KNOWN_TYPES.has(type)) throw new ProtocolViolation(`invalid frontend message type ${type}`);
    if (size > MAX_MESSAGE) throw new ProtocolViolation('invalid message length: the limit is 256 MiB');
    if (type === Frontend.Terminate) this.isClosing = true;
    const isWanted = this.setup.interceptor.wants(type) || type === Frontend.Query || type === Frontend.Parse;
    if (!isWanted) this.requests.sent(type);
    return isWanted;
  }

  private request(type: number, frame: Buffer): Verdict {
    const { backends, client, logStatements, interceptor } = this.setup;
    if (logStatements)
      logStatement(type, frame, this.connection.parameters, (sql) =>
        backends.emit({ kind: 'statement', sql, ...client }),
      );
    this.hints?.sent(type, frame);
    const work = interceptor.take(type, frame, this.line) ?? this.adapt(type, frame);
    if (!work) {
      this.requests.sent(type);
      return undefined;
    }
    this.client.pause();
    this.wasCancelled = false;
    work
      .then(() => {
        this.read(this.fromClient, undefined);
        if (this.fromClient.isHolding) return;
        if (this.client.readableEnded) this.leave();
        else if (!this.engine.writableNeedDrain) this.client.resume();
      })
      .catch((error: unknown) => this.end(error));
    return 'hold';
  }

  /** Undefined for a message that is to pass as it is. */
  private adapt(type: number, frame: Buffer): Promise<void> | undefined {
    const { requests, compat, connection } = this;
    if (type !== Frontend.Query && type !== Frontend.Parse) return undefined;
    const isFree = this.setup.templater !== false && requests.isIdle && requests.status !== 'E' && !this.watch;
    const context = { compat, parameters: connection.parameters, bulkIn: isFree ? requests.status : undefined };
    return examine(type, frame, context)?.then((examination) => this.carryOut(type, frame, examination));
  }

  private readonly send: Line['send'] = (frame) => {
    const type = frame[0] as number;
    return this.adapt(type, frame) ?? this.carryOut(type, frame, { kind: 'send' });
  };

  private readonly settle: Line['settle'] = async () => {
    const { requests } = this;
    if (!requests.state) forward(FLUSH, this.client, this.engine);
    for (;;) {
      if (this.engine.destroyed)
        throw refusal(SqlState.connectionFailure, 'the connection to the database engine was lost');
      // The last reply may still be streaming through.
      if (requests.state && this.fromEngine.isAtRest) return requests.state;
      await new Promise<void>((resolve) => (this.onReplies = resolve));
    }
  };

  private readonly watched: Line['exchange'] = async (frames, watch) => {
    this.watch = watch;
    for (const frame of frames) await this.send(frame);
    await this.settle().finally(() => (this.watch = undefined));
  };

  private async carryOut(type: number, frame: Buffer, examination: Examination): Promise<void> {
    const { requests, engine, connection, compat } = this;
    if (examination.kind === 'send') {
      for (const adaptation of examination.adaptations ?? []) this.adaptations.add(adaptation);
      requests.sent(type, examination.positions);
      return forward(examination.frame ?? frame, this.client, engine);
    }
    const { backends, client } = this.setup;
    const templated = (rows: number): void =>
      rows > 0 ? backends.emit({ kind: 'templated', rows, ...client }) : undefined;
    const bulk = new BulkQuery(
      {
        connection,
        compat,
        exchange: (sql, positions) => this.exchange(encode(Frontend.Query, Buffer.from(sql), TERMINATOR), positions),
        exchangeMessages: this.exchange,
        isCancelled: () => this.wasCancelled,
        adapted: (adaptation) => this.adaptations.add(adaptation),
        templated,
      },
      examination.query,
    );
    requests.sent(type);
    this.borrower = 'driver';
    engine.resume();
    const replies = await bulk.run(requests.status === 'T');
    this.borrower = undefined;
    requests.answered();
    if (this.client.writable) this.client.write(Buffer.concat([...replies, requests.readyMessage()]));
  }

  private readonly exchange = (messages: Buffer, positions?: PositionMap): Promise<Buffer[]> =>
    this.connection.settled().then(
      () =>
        new Promise((resolve, reject) => {
          const replies: Buffer[] = [];
          this.borrower = { replies, positions, done: (error) => (error ? reject(error) : resolve(replies)) };
          this.engine.write(messages);
        }),
    );

  private wantsReply(type: number): boolean {
    if (
      type === Backend.ReadyForQuery ||
      type === Backend.ErrorResponse ||
      type === Backend.ParameterStatus ||
      this.borrower
    )
      return true;
    this.requests.received(type);
    if (this.watch) return true;
    return type === Backend.CommandComplete
      ? this.filter.isInsideRepair || !this.adaptations.isEmpty
      : type === Backend.NoticeResponse && this.compat.isActive;
  }

  private reply(type: number, frame: Buffer): Buffer | undefined {
    const { requests, filter } = this;
    const borrower = typeof this.borrower === 'object' ? this.borrower : undefined;
    let replacement: Buffer | undefined;
    if (type === Backend.ReadyForQuery) {
      requests.status = String.fromCharCode(frame[5] ?? 0);
      this.adaptations.ready(requests.status);
      if (!borrower) {
        requests.answered();
        if (requests.isIdle) this.hints?.idle();
        return undefined;
      }
      this.borrower = 'driver';
      borrower.done();
      return DROP;
    } else if (type === Backend.ErrorResponse) {
      const fields = decodeErrorFields(frame);
      const { backends, client } = this.setup;
      this.wasToldWhy = fields.get('V') === 'FATAL';
      // The postmaster has died, and the engine's sessions are following it.
      if (this.wasToldWhy && fields.get('M')?.includes('postmaster')) backends.checkEngine();
      backends.emit({ kind: 'error', code: fields.get('C') ?? '', ...client });
      this.hints?.failed(fields);
      replacement = filter.error(fields, borrower ? borrower.positions : requests.positions);
      requests.failed();
      this.adaptations.failed();
    } else if (type === Backend.ParameterStatus) {
      const [name = '', value = ''] = decodeStrings(frame.subarray(5)) ?? [];
      this.connection.parameters.set(name, value);
    } else if (type === Backend.NoticeResponse && this.compat.isActive) {
      replacement = filter.notice(frame);
    } else if (type === Backend.CommandComplete) {
      this.adaptations.completed(frame.toString('latin1', 5, frame.length - 1));
      if (filter.isInsideRepair) replacement = filter.commandComplete();
    }
    if (!borrower) return replacement;
    if (replacement !== DROP) borrower.replies.push(replacement ?? frame);
    return DROP;
  }

  /** The client has gone. What it sent before still runs, as it would on PostgreSQL. */
  private leave(): void {
    this.isClosing = true;
    if (this.borrower || this.watch) void this.connection.abort();
    else if (this.client.destroyed) this.engine.end(() => this.engine.destroy());
    else this.engine.end();
  }

  private end(reason: unknown): void {
    if (this.isClosing && !this.client.writable) return void this.connection.abort();
    const { backends, client } = this.setup;
    if (reason instanceof ProtocolViolation)
      backends.emit({ kind: 'protocol-error', reason: messageOf(reason), ...client });
    this.isClosing = true;
    hangUp(this.client, this.fromEngine.isBetweenMessages ? fatalResponse(reason) : undefined);
    void this.connection.abort();
  }

  private engineClosed(): void {
    this.onReplies?.();
    const lost = refusal(
      SqlState.connectionFailure,
      'the connection to the database engine was lost',
      'Connect again in a moment.',
    );
    if (typeof this.borrower === 'object') this.borrower.done(lost);
    if (this.isClosing || this.wasToldWhy) return hangUp(this.client);
    hangUp(this.client, this.fromEngine.isBetweenMessages ? fatalResponse(lost) : undefined);
    this.setup.backends.checkEngine();
  }
}

/** The source is resumed when the target has drained. */
function forward(bytes: Buffer, source: Duplex, target: Duplex): void {
  if (target.writable && !target.write(bytes)) source.pause();
}
