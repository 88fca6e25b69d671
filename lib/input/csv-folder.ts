import fs from 'node:fs';
import path from 'node:path';

/** In a folder that `dump --format csv` wrote, it tells `load` what the files are. */
export const CONTENTS_FILE = '.pgkit-tables.json';

/** Names of tables and constraints are quoted where SQL needs it, and those of columns are raw. */
export interface FolderContents {
  format: 1;
  /** In an order that foreign keys allow. */
  tables: { file: string; bytes: number; rows?: number; table: string; columns: string[] }[];
  /** The keys that no order satisfies. */
  cyclicKeys: { table: string; constraint: string }[];
}

function hasTexts(value: unknown, ...fields: string[]): value is Record<string, unknown> {
  return (
    typeof value === 'object' &&
    value !== null &&
    fields.every((field) => typeof Reflect.get(value, field) === 'string')
  );
}

/** Undefined unless the folder has such a file, in good order. */
export function readFolderContents(folder: string): FolderContents | undefined {
  try {
    const contents = JSON.parse(fs.readFileSync(path.join(folder, CONTENTS_FILE), 'utf8')) as Record<string, unknown>;
    const { format, tables, cyclicKeys } = contents;
    const isTable = (entry: unknown): boolean =>
      hasTexts(entry, 'file', 'table') &&
      entry.file === path.basename(String(entry.file)) &&
      Array.isArray(entry.columns) &&
      entry.columns.every((column) => typeof column === 'string');
    const isValid =
      format === 1 &&
      Array.isArray(tables) &&
      tables.every(isTable) &&
      Array.isArray(cyclicKeys) &&
      cyclicKeys.every((key) => hasTexts(key, 'table', 'constraint'));
    return isValid ? (contents as unknown as FolderContents) : undefined;
  } catch {
    return undefined;
  }
}
