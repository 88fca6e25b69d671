import type { Connection } from '../../engine/connection.js';

export interface Migration {
  /** What the tool's history knows it by. */
  key: string;
  file: string;
  /** As the file is. */
  bytes: Buffer;
  /** What runs of it, with every line where it is in the file. */
  script: Buffer;
  /** It is applied again whenever it changes. */
  isRepeatable?: boolean;
}

/** The keys that count as applied, with their checksums. */
export type Applied = Map<string, string | null>;

/** A tool's own table of what has been applied. The methods get its name, qualified and quoted. */
export interface History {
  /** Absent where the tool goes by the search path. */
  schema?: string;
  table: string;
  create(table: string): string;
  /** Undefined where the tool keeps none; pgkit then keeps its own. */
  checksum?: (bytes: Buffer) => string;
  read(connection: Connection, table: string, all: Migration[]): Promise<Applied>;
  /** Whether a table of this name tells of these migrations, and not of another application's. */
  knows(connection: Connection, table: string, all: Migration[]): Promise<boolean>;
  record(connection: Connection, table: string, migration: Migration, checksum: string): Promise<unknown>;
}

export interface MigrationFolder {
  path: string;
  tool: string;
  history: History;
  /** In the order in which they are applied. */
  migrations: Migration[];
  /** SQL files that the tool would not run. */
  strays: string[];
}
