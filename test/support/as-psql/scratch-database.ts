import path from 'node:path';
import pg from 'pg';
import { rowsOf, uniqueName } from '../database.js';
import { until } from '../processes.js';
import { readStoredData, type StoredData } from './stored-data.js';

const EMPTY = 'DROP SCHEMA IF EXISTS public, other CASCADE; CREATE SCHEMA public;';
const NO_SUCH_DATABASE = '3D000';

/** A database of the shared engine that is emptied for each script, which is quicker than making a new one. */
export class ScratchDatabase {
  readonly name = uniqueName('test');
  readonly url: string;
  private readonly socket: string;
  private exists = false;

  constructor(readonly dataDir: string) {
    this.socket = path.join(dataDir, 'postgres/socket');
    this.url = `postgresql://postgres@/${this.name}?host=${encodeURIComponent(this.socket)}&port=5432`;
  }

  async reset(objects: string): Promise<void> {
    if (!this.exists) await rowsOf(`CREATE DATABASE ${this.name} TEMPLATE template0`, { dataDir: this.dataDir });
    this.exists = true;
    await this.inside((client) => client.query(EMPTY + objects));
  }

  async drop(): Promise<void> {
    await rowsOf(`DROP DATABASE IF EXISTS ${this.name} WITH (FORCE)`, { dataDir: this.dataDir });
    this.exists = false;
  }

  /** Undefined if there is no such database. */
  async read(): Promise<StoredData | undefined> {
    const data = await this.inside(readStoredData).catch((error: unknown) => {
      if ((error as pg.DatabaseError).code === NO_SUCH_DATABASE) return undefined;
      throw error;
    });
    this.exists = data !== undefined;
    return data;
  }

  /** A backend outlives its client by a moment. */
  untilUnused(): Promise<unknown> {
    const sessions = "SELECT FROM pg_stat_activity WHERE datname = $1 AND backend_type = 'client backend'";
    return this.connected('postgres', (client) =>
      until('the last session to end', async () => (await client.query(sessions, [this.name])).rowCount === 0),
    );
  }

  /** Keeps a client connected while `work` runs. */
  inside<Result>(work: (client: pg.Client) => Promise<Result>): Promise<Result> {
    return this.connected(this.name, work);
  }

  private async connected<Result>(database: string, work: (client: pg.Client) => Promise<Result>): Promise<Result> {
    const options = '-c timezone=UTC';
    const client = new pg.Client({ host: this.socket, port: 5432, user: 'postgres', database, options, ssl: false });
    await client.connect();
    return work(client).finally(() => client.end());
  }
}
