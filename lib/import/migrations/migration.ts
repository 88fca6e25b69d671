import type { Connection } from '../../engine/connection.js';

/** A file, or the part of one that runs. */
export interface Script {
  file: string;
  /** Every line is where it is in the file. */
  script: Buffer;
}

export interface Migration extends Script {
  /** What the tool's history knows it by. */
  key: string;
  /** As the file is. */
  bytes: Buffer;
  /** The tool wraps it in a transaction. Otherwise each statement stands alone, as under psql. */
  inTransaction: boolean;
  /** It is applied again whenever it changes. */
  isRepeatable?: boolean;
  /**
   * The tool's own checksum, where its history has one for only some migrations. It goes before pgkit's, since the tool
   * may have applied the migration again.
   */
  sharedChecksum?: () => string;
  /** It stands for all before it. A database that has run those counts it as applied from the start. */
  isCheckpoint?: boolean;
  /** What users call it, where a file holds several. */
  name?: string;
  /** Asked when its turn has come. If not, it is recorded without being run. */
  isNeeded?(connection: Connection): Promise<boolean>;
}

/** The keys that count as applied, with their checksums. */
export type Applied = Map<string, string | null>;

/** A tool's own table of what has been applied. The methods get its name, qualified and quoted. */
export interface History {
  /** Absent where the tool goes by the search path. */
  schema?: string;
  /** Without `schema`: where the table is made if the database has none, unless the URL gives a search path. */
  defaultSchema?: string;
  table: string;
  /** The names of the tool's other tables in that schema. */
  companions?: string[];
  create(table: string): string;
  /** For a `schema` that CREATE SCHEMA alone cannot make. */
  createSchema?: string;
  /** Gives a table of an older version of the tool what `record` needs. */
  upgrade?(connection: Connection, table: string): Promise<unknown>;
  /** Undefined where the tool keeps none; pgkit then keeps its own. */
  checksum?: (bytes: Buffer, migration: Migration) => string;
  read(connection: Connection, table: string, all: Migration[]): Promise<Applied>;
  /** Whether a table of this name tells of these migrations, and not of another application's. */
  knows(connection: Connection, table: string, all: Migration[]): Promise<boolean>;
  record(connection: Connection, table: string, migration: Migration, checksum: string): Promise<unknown>;
}

/** A tool's own table of the seeds that have run. */
export interface SeedHistory {
  /** Creates what is missing, and gives the OIDs of its tables. */
  open(connection: Connection): Promise<number[]>;
  /** False if the seed is listed already. */
  add(connection: Connection, file: string, sha256: string): Promise<boolean>;
}

/** A moment of a run at which a tool may have scripts of its own. */
export interface Moment {
  /** `before` and `after` are in the session of `migration`. */
  when: 'start' | 'before' | 'after' | 'end';
  migration?: Migration;
  /** Those that this run has applied so far. */
  done: readonly Migration[];
  /** The history was empty when the run began. */
  isNew: boolean;
}

/** Gives a script with its placeholders filled in. */
export type Filler = (script: Script) => Buffer;

/** What a tool makes of a folder. */
export interface Layout {
  /** In the order in which they are applied. */
  migrations: Migration[];
  /** Undefined where pgkit cannot write the tool's own, and keeps one itself. */
  history: History | undefined;
  /** The paths of other files that the tool knows: undo scripts, callbacks, tests. They are no strays. */
  others?: string[];
  /** Of what the tool would do besides, such as running a shell command. */
  warnings?: string[];
  /** A history in which an earlier pgkit may have recorded this folder, taking it for another tool's. */
  formerly?: Pick<Layout, 'migrations'> & { history: History };
  scriptsAt?(moment: Moment): Script[];
  /** The paths of scripts to import once all migrations are applied to a new database. */
  seeds?: string[];
  seedHistory?: SeedHistory;
  placeholders?(connection: Connection, variables: Readonly<Record<string, string>>): Promise<Filler>;
  /** The tool runs its scripts with psql, whose own variables they may use. */
  usesPsql?: boolean;
  /** The tool runs all that is pending in one transaction. Only a rehearsal does the same, for its locks. */
  sharesTransaction?: boolean;
  /** The platform that the migrations count on. */
  platform?: 'supabase';
}

export interface MigrationFolder extends Layout {
  path: string;
  tool: string;
  /** SQL files that the tool would not run. */
  strays: string[];
}
