import type pg from 'pg';
import { fromDriverError } from '../engine/server-error.js';
import { PgkitError } from '../errors.js';
import type { QueryResult } from './database-types.js';

/** A broken session is replaced; whoever was using it gets the error from their query. */
export function survivingErrors(pool: pg.Pool): pg.Pool {
  return pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
}

/** Runs a program's queries one after another in one session of a pool. */
export class OwnSession {
  private client: Promise<pg.PoolClient> | undefined;
  private turn: Promise<unknown> = Promise.resolve();
  private hasEnded = false;

  constructor(private readonly pool: pg.Pool) {
    survivingErrors(pool);
  }

  query<Row>(sql: string, parameters?: readonly unknown[]): Promise<QueryResult<Row>> {
    const result = this.turn.then(async () => {
      if (this.hasEnded) throw new PgkitError('connection', 'the database has been closed');
      try {
        const client = await (this.client ??= this.pool.connect());
        const all: pg.QueryResult | pg.QueryResult[] = await client.query(sql, parameters && [...parameters]);
        const { rows, rowCount, command } = [all].flat().at(-1) as pg.QueryResult;
        return { rows: rows as Row[], rowCount: rowCount ?? 0, command };
      } catch (driverError) {
        const error = fromDriverError(driverError);
        if (error.code === 'connection') await this.release();
        throw error;
      }
    });
    this.turn = result.catch(() => undefined);
    return result;
  }

  /** Waits for the queries that were asked for. */
  async settled(): Promise<void> {
    await this.turn;
  }

  /** Does not wait for a running query, which fails. */
  async end(): Promise<void> {
    this.hasEnded = true;
    await this.release();
    if (!this.pool.ending) await this.pool.end();
  }

  private async release(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    await client?.then(
      (connected) => connected.release(true),
      () => undefined,
    );
  }
}
