import http from 'node:http';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { ServerEvent } from './server-types.js';

export interface MetricSources {
  openConnections(): number;
  bannedAddresses(): number;
  cachedBytes(): number;
  /** Rejects if the engine does not answer. */
  checkHealth(): Promise<unknown>;
}

/** Prometheus metrics and a health check. No label holds text from a client. */
export class Metrics {
  readonly http: http.Server;
  private readonly registry = new Registry();
  private readonly duration: Histogram;
  private readonly counters: Record<
    'errors' | 'loginFailures' | 'refusals' | 'adaptations' | 'templated' | 'cacheHits' | 'cacheMisses',
    Counter
  >;

  constructor(sources: MetricSources) {
    const registers = [this.registry];
    const counter = (name: string, help: string, ...labelNames: string[]): Counter =>
      new Counter({ name: `pgkit_${name}_total`, help, labelNames, registers });
    const gauge = (name: string, help: string, read: () => number): Gauge =>
      new Gauge({
        name: `pgkit_${name}`,
        help,
        registers,
        collect() {
          this.set(read());
        },
      });
    gauge('connections_open', 'Clients that are logged in', () => sources.openConnections());
    gauge('banned_addresses', 'Addresses that are banned', () => sources.bannedAddresses());
    gauge('cache_bytes', 'The size of the cached results', () => sources.cachedBytes());
    const buckets = [0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60];
    this.duration = new Histogram({
      name: 'pgkit_query_duration_seconds',
      help: 'From a Query or Sync to its ReadyForQuery',
      buckets,
      registers,
    });
    this.counters = {
      errors: counter('errors', 'Errors sent to clients, by SQLSTATE class', 'class'),
      loginFailures: counter('login_failures', 'Failed logins'),
      refusals: counter('rate_limit_refusals', 'Connections refused by a ban or a limit'),
      adaptations: counter('adaptations', 'What compat did', 'action'),
      templated: counter('templated_rows', 'Rows of INSERTs that were sent as COPY'),
      cacheHits: counter('cache_hits', 'Queries that were answered from the cache'),
      cacheMisses: counter('cache_misses', 'Queries that asked for the cache, and ran'),
    };
    this.http = http.createServer((request, response) => {
      const reply = (status: number, body: string, type = 'text/plain'): void =>
        void response.writeHead(status, { 'content-type': type }).end(body);
      const [route] = (request.url ?? '').split('?');
      if (route === '/metrics')
        void this.registry.metrics().then((text) => reply(200, text, this.registry.contentType));
      else if (route !== '/health') reply(404, 'try /metrics or /health\n');
      else
        sources.checkHealth().then(
          () => reply(200, 'ok\n'),
          () => reply(503, 'the engine does not answer\n'),
        );
    });
  }

  readonly observeQuery = (seconds: number): void => this.duration.observe(seconds);

  count(event: ServerEvent): void {
    const { errors, loginFailures, refusals, adaptations, templated, cacheHits, cacheMisses } = this.counters;
    if (event.kind === 'error') errors.inc({ class: event.code.slice(0, 2) });
    else if (event.kind === 'login-failed') loginFailures.inc();
    else if (event.kind === 'refused') refusals.inc();
    else if (event.kind === 'adapted') adaptations.inc({ action: event.adaptation.action });
    else if (event.kind === 'templated') templated.inc(event.rows);
    else if (event.kind === 'cache') (event.isHit ? cacheHits : cacheMisses).inc();
  }
}
