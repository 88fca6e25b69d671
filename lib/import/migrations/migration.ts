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

/** A tool's own table of what has been applied. */
export interface History {
  /** Creates the table if it is absent. */
  setup: string;
  /** Undefined where the tool keeps none; pgkit then keeps its own. */
  checksum?: (bytes: Buffer) => string;
  /** The keys that count as applied, with their checksums. */
  read(connection: Connection, all: Migration[]): Promise<Map<string, string | null>>;
  record(connection: Connection, migration: Migration, checksum: string): Promise<unknown>;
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
