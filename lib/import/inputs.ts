import { readAhead } from '../input/read-ahead.js';
import type { Source } from '../input/source-type.js';
import { isFolder, measure, nameOf } from '../input/source.js';
import { readFolder } from './migrations/folder.js';
import type { MigrationFolder } from './migrations/migration.js';
import { isDirectoryArchive } from './script/script-bytes.js';

export type Input = { source: Source; size: number | undefined } | { folder: MigrationFolder; size: undefined };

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

/** Throws if it cannot be read, so that a typo is found before any work. */
export function examine(source: Source): Input {
  if (isDirectoryArchive(source)) return { source, size: undefined };
  if (isMigrationFolder(source)) return { folder: readFolder(nameOf(source)), size: undefined };
  return { source, size: measure(source) };
}

/** Finds out whether the streams are short enough to be treated like files. */
export async function makeReady(given: Input[]): Promise<ReadyInputs> {
  const streams = given.map((input) =>
    'folder' in input || input.size !== undefined || isFolder(input.source) ? undefined : readAhead(input.source),
  );
  const areWhole = await Promise.all(streams.map(async (stream) => stream?.isWhole ?? true));
  return {
    inputs: given.map((input, index) => (streams[index] ? { source: streams[index].source, size: undefined } : input)),
    mayStall: areWhole.includes(false),
    close: () => streams.forEach((stream) => stream?.close()),
  };
}
