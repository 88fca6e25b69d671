import type { DuckDBConnection, DuckDBInstance, DuckDBValue } from '@duckdb/node-api';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { quoteName } from '../../sql/quote.js';
import type { AnalyticsOptions } from '../feature-types.js';

export type Duck = typeof import('@duckdb/node-api');

/** Beyond this, DuckDB works on disk. */
const MEMORY_LIMIT = '1GB';

/** DuckDB knows no escapes in a string but the doubled quote. */
export function duckLiteral(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/**
 * A DuckDB for one query, which so can hold no other client's rows. It reaches no file but those that it is allowed.
 */
export class Sandbox {
  private constructor(
    readonly duck: Duck,
    private readonly instance: DuckDBInstance,
    readonly connection: DuckDBConnection,
    /** For rows on their way in, and for what does not fit in memory. */
    readonly folder: string,
  ) {}

  static async open(
    duck: Duck,
    options: AnalyticsOptions,
    beforeLocking?: (sandbox: Sandbox) => Promise<void>,
  ): Promise<Sandbox> {
    const { folders = [], extensions = [], catalogs = {} } = options;
    const allowed = folders.map((folder) => fs.realpathSync(folder));
    const instance = await duck.DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      allow_persistent_secrets: 'false',
      memory_limit: MEMORY_LIMIT,
    });
    const folder = fs.mkdtempSync(path.join(fs.realpathSync(os.tmpdir()), 'pgkit-analytics-'));
    const sandbox = new Sandbox(duck, instance, await instance.connect(), folder);
    const list = (paths: readonly string[]): string => paths.map(duckLiteral).join(', ');
    try {
      await beforeLocking?.(sandbox);
      const steps = [
        `SET temp_directory = ${duckLiteral(path.join(folder, 'spill'))}`,
        ...extensions.map((name) => `LOAD ${name}`),
        ...Object.entries(catalogs).map(
          ([name, place]) => `ATTACH ${duckLiteral(place)} AS ${quoteName(name)} (READ_ONLY)`,
        ),
        `SET allowed_directories = [${list([folder, ...allowed, ...folders.map((each) => path.resolve(each))])}]`,
        'SET enable_external_access = false',
        'SET lock_configuration = true',
      ];
      for (const step of steps) await sandbox.rows(step);
      return sandbox;
    } catch (error) {
      sandbox.close();
      throw error;
    }
  }

  async rows(sql: string): Promise<DuckDBValue[][]> {
    return (await this.connection.runAndReadAll(sql)).getRows();
  }

  close(): void {
    this.connection.closeSync();
    this.instance.closeSync();
    fs.rmSync(this.folder, { recursive: true, force: true });
  }
}
