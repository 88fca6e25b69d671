import { createHash } from 'node:crypto';
import { mayAskForCache, readCacheRequest, type CacheRequest } from '../../sql/cache-request.js';
import type { SqlText } from '../../sql/statement.js';
import { decodeLeading, SYNC } from '../../wire/extended-query.js';
import { Frontend } from '../../wire/messages.js';
import { SideChannel, unlessAnswered } from '../intercept/side-channel.js';
import type { Interceptor, Line } from '../relay/line.js';
import { hasStandardStrings, splitQuery } from '../relay/statements.js';
import { circumstancesOf, type Asker } from './circumstances.js';
import { Recording } from './recording.js';
import type { ResultCache } from './result-cache.js';

export interface CacheHost {
  cache: ResultCache;
  database: string;
  /** What the server itself adds to the meaning of a statement. Undefined if its answer is not all PostgreSQL's. */
  meaningOf(sql: SqlText): string | undefined;
  count(isHit: boolean): void;
}

interface Request extends CacheRequest {
  sql: SqlText;
  /** The message's text, and the types of its parameters. */
  bytes: Buffer;
}

interface Lookup extends Pick<CacheRequest, 'ttlSeconds'> {
  /** Gives the key, and the snapshot for which it holds. */
  locate(): Promise<{ key: string; snapshot: string } | undefined>;
  place: Awaited<ReturnType<Lookup['locate']>>;
}

/** Answers the queries that ask for it from the cache. All else is for the interceptor inside it. */
export class CachingInterceptor implements Interceptor {
  private readonly prepared = new Map<string, Request>();
  private readonly portals = new Map<string, Lookup>();

  constructor(
    private readonly inner: Interceptor,
    private readonly host: CacheHost,
  ) {}

  wants(type: number): boolean {
    if (type === Frontend.Sync) this.portals.clear();
    return this.inner.wants(type) || (this.prepared.size > 0 && (type === Frontend.Bind || type === Frontend.Execute));
  }

  cancel(): void {
    this.inner.cancel();
  }

  take(type: number, frame: Buffer, line: Line): Promise<void> | undefined {
    const isText = type === Frontend.Query || type === Frontend.Parse;
    const mayAsk = isText && mayAskForCache(frame);
    if (!mayAsk && this.prepared.size === 0) return this.inner.take(type, frame, line);
    const [first = '', second = ''] = (decodeLeading(frame, type === Frontend.Bind ? 2 : 1)?.strings ?? []).map(String);
    if (isText) this.prepared.delete(type === Frontend.Parse ? first : '');
    if (type === Frontend.Query) this.portals.clear();
    const request = type === Frontend.Bind ? this.prepared.get(second) : undefined;
    const lookup = type === Frontend.Execute ? this.portals.get(first) : undefined;
    if (type === Frontend.Bind || type === Frontend.Execute) this.portals.delete(first);
    // A limit on the rows makes it a cursor.
    const isWhole = lookup !== undefined && frame.readInt32BE(frame.length - 4) === 0;
    if (!mayAsk && !request && !isWhole) return this.inner.take(type, frame, line);

    const pass = (through: Line): Promise<void> => this.inner.take(type, frame, through) ?? through.send(frame);
    // The relay passes on the messages before this one only when it has been told to hold it.
    return Promise.resolve().then(async () => {
      if ((await line.settle()) === 'skipping') return line.send(frame);
      const channel = await SideChannel.open(line);
      try {
        if (type === Frontend.Query) return await this.query(frame, channel, pass);
        if (lookup) return await this.answer(lookup, line, pass, false);
        if (type === Frontend.Parse) this.parse(frame, first, channel);
        const bound = decodeLeading(frame, 2)?.rest ?? frame;
        if (request) this.portals.set(first, await this.lookUp(request, bound, { channel, statement: second }));
        await pass(line);
      } catch (error) {
        unlessAnswered(error);
        if (type === Frontend.Query) await line.send(SYNC);
      }
    });
  }

  private parse(frame: Buffer, name: string, channel: SideChannel): void {
    const { strings: [, text] = [], rest = frame } = decodeLeading(frame, 2) ?? {};
    const request = text && requestIn(text, channel);
    if (request) this.prepared.set(name, { ...request, bytes: Buffer.concat([request.bytes, rest]) });
  }

  private async query(frame: Buffer, channel: SideChannel, pass: (line: Line) => Promise<void>): Promise<void> {
    const request = requestIn(frame.subarray(5, -1), channel);
    if (!request) return pass(channel.line);
    return this.answer(
      await this.lookUp(request, Buffer.alloc(0), { channel, statement: '' }),
      channel.line,
      pass,
      true,
    );
  }

  private async lookUp(request: Request, bound: Buffer, where: Pick<Asker, 'channel' | 'statement'>): Promise<Lookup> {
    const { cache, database } = this.host;
    const { sql, bytes, settings, ttlSeconds } = request;
    // The message's memory is used again.
    const own = createHash('sha256').update(`${bytes.length} `).update(bytes).update(bound).digest('base64');
    const locate: Lookup['locate'] = async () => {
      const meaning = this.host.meaningOf(sql);
      const found = meaning === undefined ? undefined : await circumstancesOf(cache, { ...where, database, settings });
      const key = createHash('sha256')
        .update(JSON.stringify([own, database, meaning, found?.session]))
        .digest('base64');
      return found && { key, snapshot: found.snapshot };
    };
    return { ttlSeconds, locate, place: await locate() };
  }

  private async answer(
    lookup: Lookup,
    line: Line,
    pass: (line: Line) => Promise<void>,
    isQuery: boolean,
  ): Promise<void> {
    const { cache } = this.host;
    const { place, ttlSeconds } = lookup;
    const known = place && cache.get(place.key, place.snapshot);
    this.host.count(known !== undefined);
    if (known) {
      line.answer(known);
      return isQuery ? line.send(SYNC) : undefined;
    }
    if (!place) return pass(line);
    const expiresAt = performance.now() + 1000 * ttlSeconds;
    const recording = new Recording(line, cache.maxEntryBytes);
    await pass(recording.line);
    const replies = recording.result();
    if (!replies) return;
    // A commit meanwhile, or a write or change of settings by the query itself, leaves it unknown what the rows are of.
    const after = await lookup.locate();
    if (after?.key === place.key && after.snapshot === place.snapshot)
      cache.put(place.key, place.snapshot, { replies, expiresAt });
  }
}

function requestIn(raw: Buffer, { coder, line }: SideChannel): Request | undefined {
  const bytes = Buffer.from(coder.toUtf8(raw));
  const standardStrings = hasStandardStrings(line.parameters);
  const [sql, another] = splitQuery(bytes, standardStrings, false)?.statements ?? [];
  const request = sql && !another ? readCacheRequest({ bytes, standardStrings }) : undefined;
  return sql && request && { ...request, sql, bytes };
}
