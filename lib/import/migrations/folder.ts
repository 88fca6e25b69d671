import fs from 'node:fs';
import path from 'node:path';
import type { Migration } from './migration.js';

/** Deeper than any project, and an end to a loop of links. */
const MAX_DEPTH = 12;
/** How far above its migrations a project keeps its configuration. */
const MAX_ASCENT = 6;

export interface MigrationOptions {
  /** Gives what runs of the file, with every line in its place. Both are Latin-1, so that no byte changes. */
  edit?: (text: string) => string;
  /** Default true. */
  inTransaction?: boolean;
}

/** A folder's files, as the descriptions of tools see them. Names are relative to it, with forward slashes. */
export class Folder {
  /** At any depth and in the order of their names, without hidden ones. */
  readonly files: string[];
  private readonly contents = new Map<string, Buffer>();

  constructor(readonly path: string) {
    this.files = filesIn(path, '', MAX_DEPTH);
  }

  pathOf(name: string): string {
    return path.join(this.path, name);
  }

  has(name: string): boolean {
    return fs.existsSync(this.pathOf(name));
  }

  bytes(name: string): Buffer {
    const bytes = this.contents.get(name) ?? fs.readFileSync(this.pathOf(name));
    this.contents.set(name, bytes);
    return bytes;
  }

  /** As Latin-1, without a byte-order mark. */
  text(name: string): string {
    return this.bytes(name)
      .toString('latin1')
      .replace(/^\xef\xbb\xbf/, '');
  }

  matching(pattern: RegExp): string[] {
    return this.files.filter((name) => pattern.test(name));
  }

  /** The path of the nearest file of this name, here or above, within the repository. */
  nearest(name: string): string | undefined {
    let folder = path.resolve(this.path);
    for (let level = 0; level <= MAX_ASCENT; level++, folder = path.dirname(folder)) {
      if (fs.existsSync(path.join(folder, name))) return path.join(folder, name);
      if (fs.existsSync(path.join(folder, '.git'))) break;
    }
    return undefined;
  }

  migration(name: string, key: string, { edit, inTransaction = true }: MigrationOptions = {}): Migration {
    const bytes = this.bytes(name);
    const script = edit ? Buffer.from(edit(this.text(name)), 'latin1') : bytes;
    return { key, file: this.pathOf(name), bytes, script, inTransaction };
  }

  /** One for each file that matches. The pattern's first group is the key. */
  migrations(pattern: RegExp, optionsFor: (name: string) => MigrationOptions = () => ({})): Migration[] {
    return this.matching(pattern).map((name) =>
      this.migration(name, pattern.exec(name)?.[1] ?? name, optionsFor(name)),
    );
  }
}

export function isSearched(name: string): boolean {
  return !name.startsWith('.') && name !== 'node_modules';
}

function filesIn(root: string, folder: string, depth: number): string[] {
  const names = fs.readdirSync(path.join(root, folder)).filter(isSearched);
  return names.sort().flatMap((name) => {
    const file = path.posix.join(folder, name);
    // A link that leads nowhere counts as a file, and is an error only if it is to be run.
    if (!fs.statSync(path.join(root, file), { throwIfNoEntry: false })?.isDirectory()) return file;
    return depth > 0 ? filesIn(root, file, depth - 1) : [];
  });
}
