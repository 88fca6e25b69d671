import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import type { Database } from '../dump/catalog/read-database.js';
import type { Connection } from '../engine/connection.js';
import { engineInUse } from '../engine/embedded/folder-engine.js';
import type { Engine } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import type { TargetOptions } from '../engine/target-options.js';
import { PgkitError } from '../errors.js';
import { examine, isMigrationFolder } from '../import/inputs.js';
import { runImport } from '../import/run-import.js';
import { isUrl } from '../input/source-url.js';
import { Snapshots } from '../snapshot/snapshots.js';
import { hasSqlState, SqlState } from '../sqlstate.js';

const [SNAPSHOT, DATABASE] = ['snapshot:', 'db:'];

/** One of the two databases that are compared. */
export interface Side {
  label: string;
  connect(): Promise<Connection>;
  /** It was built from a folder of migrations, which says nothing of rows or of who runs it. */
  isMigrated?: boolean;
  /** If that has been read already. */
  catalog?: Database;
}

const isPath = (name: string): boolean => !name.startsWith(SNAPSHOT) && !name.startsWith(DATABASE) && !isUrl(name);

/** Makes databases of what the user has named, and removes them again. */
export class Sides {
  private target: Engine | undefined;
  /** Run from last to first. */
  private readonly cleanUps: (() => Promise<unknown>)[] = [];

  constructor(private readonly options: TargetOptions) {}

  async open(from: string | undefined, to: string | undefined): Promise<[Side, Side]> {
    const first = from ?? (await this.newestSnapshot());
    for (const name of [first, to ?? []].flat().filter(isPath)) checkPath(name);
    // A mistake in the other side is found before the time goes into an import.
    const live = to !== undefined && isPath(to) ? undefined : await this.side(to);
    return [await this.side(first), live ?? (await this.side(to))];
  }

  async close(): Promise<void> {
    try {
      await this.cleanUps.pop()?.();
    } finally {
      if (this.cleanUps.length > 0) await this.close();
    }
  }

  private async side(name: string | undefined): Promise<Side> {
    if (name?.startsWith(SNAPSHOT)) return this.snapshot(name.slice(SNAPSHOT.length));
    if (name !== undefined && isPath(name)) return this.built(name);
    if (name === DATABASE) throw new PgkitError('usage', 'db: needs the name of a database');
    const { signal, onWarning } = this.options;
    const isOwn = name === undefined || name.startsWith(DATABASE);
    const engine = isOwn ? await this.engine() : this.kept(await openEngine({ url: name, signal, onWarning }));
    const database = (isOwn && name?.slice(DATABASE.length)) || engine.database;
    const probe = await engine.connectOwn(database).catch((error: unknown) => {
      if (error instanceof PgkitError && hasSqlState(error, SqlState.invalidCatalogName)) error.hint = undefined;
      throw error;
    });
    await probe.close();
    const isUrlOwn = engine.kind === 'external' && database === engine.database;
    return { label: isUrlOwn ? engine.label : DATABASE + database, connect: () => engine.connectOwn(database) };
  }

  /** A snapshot takes no connections, so a copy of it is read. */
  private async snapshot(name: string): Promise<Side> {
    const snapshots = await this.snapshots();
    const [engine, copy] = [await this.engine(), `pgkit_diff_${randomBytes(6).toString('hex')}`];
    this.cleanUps.push(await snapshots.lend(name, copy));
    return { label: SNAPSHOT + name, connect: () => engine.connectInPassing(copy) };
  }

  /** In a cluster of its own, since a dump makes roles too. */
  private async built(source: string): Promise<Side> {
    const { dataDir = '.pgkit', url, signal, onWarning } = this.options;
    const postgres = this.options.postgres ?? (url === undefined ? engineInUse(dataDir)?.bin : undefined);
    const engine = this.kept(await openEngine({ postgres, signal, onWarning }, { temporary: true }));
    const { databases, database } = await runImport(source, { signal, onWarning, seed: false }, { engine }).catch(
      (error: unknown) => {
        if (error instanceof PgkitError) error.outcome = `${source} could not be built, so nothing was compared.`;
        throw error;
      },
    );
    const wanted = this.options.database;
    if (databases.length > 1 && !databases.includes(wanted ?? ''))
      throw new PgkitError('usage', `${source} holds the databases ${databases.join(', ')}`, {
        hint: 'choose one with --database',
      });
    const chosen = databases.length > 1 ? (wanted ?? database) : database;
    const label = chosen === engine.database ? source : `${source} (${chosen})`;
    return { label, connect: () => engine.connectOwn(chosen), isMigrated: isMigrationFolder(source) };
  }

  private async newestSnapshot(): Promise<string> {
    const [all, { database }] = [await (await this.snapshots()).list(), await this.engine()];
    const newest = all.findLast((snapshot) => snapshot.database === database);
    if (newest) return SNAPSHOT + newest.name;
    throw new PgkitError('usage', `the database ${database} has no snapshot to compare with`, {
      hint: 'save one with pgkit snapshot save NAME, or name a side: db:NAME, a URL, a dump or a folder of migrations',
    });
  }

  private async snapshots(): Promise<Snapshots> {
    if (this.options.url === undefined) return new Snapshots(await this.engine(), this.options);
    throw new PgkitError('usage', 'snapshots are for the embedded engine, not for --url', {
      hint: 'give the URL as a side instead: pgkit diff snapshot:NAME URL',
    });
  }

  private async engine(): Promise<Engine> {
    const { url, postgres } = this.options;
    // Beside a URL, the choice of PostgreSQL is for a side that has to be built.
    const options = { ...this.options, postgres: url === undefined ? postgres : undefined };
    return (this.target ??= this.kept(await openEngine(options, { mustExist: true })));
  }

  private kept(engine: Engine): Engine {
    this.cleanUps.push(() => engine.close());
    return engine;
  }
}

function checkPath(name: string): void {
  try {
    examine([name]);
  } catch (error) {
    if (error instanceof PgkitError && /^[\w-]+$/.test(name) && !fs.existsSync(name))
      error.hint = `a snapshot is snapshot:${name}, and a database db:${name}`;
    throw error;
  }
}
