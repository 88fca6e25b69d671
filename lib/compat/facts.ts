import type { Engine } from '../engine/engine.js';

const LISTS = {
  tablespaces: 'SELECT spcname AS name FROM pg_catalog.pg_tablespace',
  settings: 'SELECT pg_catalog.lower(name) AS name FROM pg_catalog.pg_settings',
  extensions: 'SELECT name FROM pg_catalog.pg_available_extensions',
  cronDatabase: "SELECT pg_catalog.current_setting('cron.database_name', true) AS name",
  citusMode: "SELECT pg_catalog.current_setting('citus.multi_shard_modify_mode', true) AS name",
  collations: 'SELECT collname AS name FROM pg_catalog.pg_collation',
  version: "SELECT pg_catalog.current_setting('server_version_num') AS name",
} as const;

export type NameQuery = (sql: string) => Promise<{ name: string }[]>;

/** What the server has. Each list is read when it is first needed, and kept. */
export class Facts {
  private readonly lists = new Map<keyof typeof LISTS, Promise<Set<string>>>();

  constructor(
    private readonly query: NameQuery,
    /** Undefined for a server that pgkit may not add extensions to. */
    readonly extensionFolder: Engine['extensionFolder'],
    /** The database that the statements are mostly for. */
    readonly database: string,
  ) {}

  get isEmbedded(): boolean {
    return this.extensionFolder !== undefined;
  }

  /** For a plan that is only looked at, and so must write no stand-in's files. */
  forRehearsal(): Facts {
    const { extensionFolder: folder } = this;
    return new Facts(this.query, folder && { ...folder, write: () => undefined }, this.database);
  }

  list(kind: keyof typeof LISTS): Promise<Set<string>> {
    let list = this.lists.get(kind);
    if (!list) {
      list = this.query(LISTS[kind]).then((rows) => new Set(rows.map(({ name }) => name)));
      this.lists.set(kind, list);
      list.catch(() => this.lists.delete(kind));
    }
    return list;
  }

  async majorVersion(): Promise<number> {
    const [number] = await this.list('version');
    return Math.floor(Number(number) / 10_000);
  }

  async has(kind: keyof typeof LISTS, name: string): Promise<boolean> {
    return (await this.list(kind)).has(name);
  }
}
