export interface Named {
  name: string;
  /** Absent until the database is known to have been made. */
  oid?: number;
}

/** A row of a catalog that all databases share. `key` and `row` are JSON. */
export interface SharedRow {
  catalog: string;
  key: string;
  /** The OID of the database that it is about, if it is about one. */
  about: number;
  /** Null if there was no such row. */
  row: string | null;
}

/** What it takes to undo a command's work on whole databases, which no transaction covers. This is a stored format. */
export interface UndoRecord {
  /** Databases that other commands and clients have to stay out of, since an undo would lose what they wrote. */
  claimed: string[];
  /** To be dropped. One that `wasThere` before comes back through `emptied` or `replaced`. */
  created: (Named & { wasThere?: boolean })[];
  /** Databases that were there and held nothing, to be made again as they were. */
  emptied: { name: string; options: string; properties: string }[];
  /** Databases that wait under another name. A copy lacks the `properties` of its original until it takes its place. */
  replaced: { name: string; aside: string; properties?: string }[];
  /** Databases that a script has renamed, with the names that they had. */
  renamed: Named[];
  /** To be dropped, by OID. */
  roles: number[];
  /** To be put back. */
  sharedRows?: SharedRow[];
  /** The command reads a stream, whose writer may be the very command that waits for a claimed database. */
  mayStall?: boolean;
  /** If this transaction has committed, the work is to be kept after all. */
  decidingTransaction?: string;
  /** The work is kept; only what it replaced is still to be dropped. */
  isKept?: boolean;
}

/** Keeps a record where the next command finds it, should this one be killed. */
export interface Journal {
  /** Durable when it returns. */
  save(record: UndoRecord): void;
  /** Saves the record with one more database claimed. False if another command has that one, and `waits` is not set. */
  claim(record: UndoRecord, database: string, waits: boolean): Promise<boolean>;
  /** Sets aside the disk space that an undo needs, or gives it back. */
  reserveRoom(isReserved: boolean): void;
  remove(): void;
  /** Leaves the record for another command to act on. */
  abandon(): void;
}
