import type { Connection } from '../engine/connection.js';
import { readTraits, type DatabaseTraits } from '../engine/database-traits.js';
import type { Engine } from '../engine/engine.js';
import { quoteName } from '../sql/quote.js';

const TEMPLATE = 'pgkit_template';
/** So many forks are made before they are asked for. */
const SPARES = 2;

/** Makes and drops the copies of a template. */
export class Forks {
  private readonly spares: Promise<string>[] = [];
  private count = 0;

  /** Freezes what is in `source` now. */
  static async seal(engine: Engine, source: string): Promise<Forks> {
    const maker = await engine.connectAsAdmin();
    try {
      await maker.rows(
        'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = $1 AND pid <> pg_backend_pid()',
        [source],
      );
      const traits = await readTraits(maker, source);
      await maker.run(`CREATE DATABASE ${TEMPLATE} ${copyOf(source, traits)} ALLOW_CONNECTIONS false`);
      return new Forks(inTurn(maker), inTurn(await engine.connectAsAdmin()), traits);
    } catch (error) {
      await maker.close();
      throw error;
    }
  }

  private constructor(
    private readonly maker: Runner,
    /** A drop may wait for sessions to end, which must not hold up the next fork. */
    private readonly dropper: Runner,
    private readonly traits: DatabaseTraits,
  ) {
    while (this.spares.length < SPARES) this.addSpare();
  }

  take(): Promise<string> {
    this.addSpare();
    return this.spares.shift() as Promise<string>;
  }

  drop(name: string): Promise<void> {
    return this.dropper.run(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
  }

  async close(): Promise<void> {
    await Promise.all([this.maker.close(), this.dropper.close()]);
  }

  private addSpare(): void {
    const name = `pgkit_test_${++this.count}`;
    const create = `CREATE DATABASE ${name} ${copyOf(TEMPLATE, this.traits)} ${this.traits.options}`;
    const made = this.maker.run(create, this.traits.statementsFor(name)).then(() => name);
    // The failure is for whoever takes this fork.
    made.catch(() => undefined);
    this.spares.push(made);
  }
}

/** Copying files takes two checkpoints, which cost next to nothing where nothing is synced. */
function copyOf(database: string, { copiesFiles }: DatabaseTraits): string {
  return `TEMPLATE ${quoteName(database)} ${copiesFiles}`;
}

interface Runner {
  run(...requests: string[]): Promise<void>;
  close(): Promise<void>;
}

function inTurn(connection: Connection): Runner {
  let turn: Promise<unknown> = Promise.resolve();
  return {
    run(...requests) {
      const done = turn.then(async () => {
        for (const sql of requests) await connection.run(sql);
      });
      turn = done.catch(() => undefined);
      return done;
    },
    close: () => connection.abort(),
  };
}
