import { createHash } from 'node:crypto';
import type { Connection } from '../../engine/connection.js';
import { openSource } from '../../input/source.js';
import { isSpace } from '../../sql/bytes.js';
import type { Census } from '../census.js';
import type { MigrationFolder } from './migration.js';

/**
 * Records the seeds that the tool has not run, and gives those that are then to run. If one fails, the rows are undone
 * with it. They are written first, since a seed may leave the session with another role.
 */
export async function claimSeeds(
  connection: Connection,
  { seeds = [], seedHistory }: MigrationFolder,
  census: Census,
  signal: AbortSignal | undefined,
): Promise<string[]> {
  if (seedHistory && seeds.length > 0) census.ignore(await seedHistory.open(connection));
  const due: string[] = [];
  for (const file of seeds) {
    const { sha256, isBlank } = await survey(file, signal);
    const isNew = (await seedHistory?.add(connection, file, sha256)) ?? true;
    // A project's seed is often an empty file, which is no news.
    if (isNew && !isBlank) due.push(file);
  }
  return due;
}

/** Chunk by chunk, since a seed may be a dump of any size. */
async function survey(file: string, signal: AbortSignal | undefined): Promise<{ sha256: string; isBlank: boolean }> {
  const source = openSource(file, signal);
  const hash = createHash('sha256');
  let isBlank = true;
  try {
    for await (const chunk of source.stored) {
      hash.update(chunk);
      isBlank &&= chunk.every(isSpace);
    }
  } finally {
    source.close();
  }
  return { sha256: hash.digest('hex'), isBlank };
}
