import path from 'node:path';

/** The nearest comes first. */
export function* foldersAbove(start: string): Generator<string> {
  for (let folder = path.resolve(start); folder !== path.dirname(folder);) yield (folder = path.dirname(folder));
}
