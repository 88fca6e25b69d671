import path from 'node:path';
import { readAhead } from '../input/read-ahead.js';
import type { Source } from '../input/source-type.js';
import { isUrl } from '../input/source-url.js';
import { isFolder, measure, nameOf } from '../input/source.js';
import type { MigrationFolder } from './migrations/migration.js';
import { readFolders, recogniseFolder, type Recognised } from './migrations/read-folders.js';
import type { PulledScript } from './pull/pull.js';
import { isDirectoryArchive } from './script/script-bytes.js';

export type Input =
  | { source: Source; size: number | undefined }
  | { folder: MigrationFolder; size: undefined }
  | { url: string; size: undefined };

/** An input as it is played. */
export type ReadyInput = Exclude<Input, { url: string }> | PulledScript;

export interface ReadyInputs {
  inputs: Input[];
  /** One is a stream whose end is not in sight. */
  mayStall: boolean;
  /** Ends the streams that were not read. */
  close(): void;
}

export function isMigrationFolder(source: Source): boolean {
  return isFolder(source) && !isDirectoryArchive(source);
}

/** Throws if one cannot be read, so that a typo is found before any work. */
export function examine(sources: readonly Source[]): Input[] {
  const groups: (Source | [Recognised, ...Recognised[]])[] = [];
  for (const source of sources) {
    const found = isMigrationFolder(source) ? recogniseFolder(nameOf(source)) : undefined;
    const last = groups.at(-1);
    if (found?.tool.readAll && Array.isArray(last) && last[0].tool === found.tool) last.push(found);
    else groups.push(found ? [found] : source);
  }
  const named = new Set(sources.flatMap((source) => (typeof source === 'string' ? path.resolve(source) : [])));
  return groups.map((group) => {
    if (typeof group === 'string' && isUrl(group)) return { url: group, size: undefined };
    if (!Array.isArray(group)) return { source: group, size: isDirectoryArchive(group) ? undefined : measure(group) };
    const folder = readFolders(group);
    const project = path.resolve(folder.path, '..');
    // A seed that is named, or whose own folder is, runs where it is named.
    const isNamed = (file: string): boolean =>
      named.has(path.resolve(file)) || (named.has(path.resolve(file, '..')) && path.resolve(file, '..') !== project);
    const seeds = folder.seeds?.filter((file) => !isNamed(file));
    return { folder: { ...folder, seeds }, size: undefined };
  });
}

/** Finds out whether the streams are short enough to be treated like files. */
export async function makeReady(given: Input[]): Promise<ReadyInputs> {
  const streams = given.map((input) =>
    !('source' in input) || input.size !== undefined || isFolder(input.source) ? undefined : readAhead(input.source),
  );
  const areWhole = await Promise.all(streams.map(async (stream) => stream?.isWhole ?? true));
  return {
    inputs: given.map((input, index) => (streams[index] ? { source: streams[index].source, size: undefined } : input)),
    mayStall: areWhole.includes(false),
    close: () => streams.forEach((stream) => stream?.close()),
  };
}
