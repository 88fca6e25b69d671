import path from 'node:path';
import type { CompatOptions } from '../compat/compat-types.js';
import type { DataFolder } from '../engine/embedded/data-folder.js';
import { messageOf, PgkitError, type ErrorCode } from '../errors.js';

/*
 * The keeper is a thread that serves a template's databases. A thread of its own, because a test or its set-up may
 * block theirs while it waits for a migration tool. A connection to its socket is a lease: the keeper answers with a
 * line that names a new fork, and drops the fork when the connection ends, however it ends.
 */

export const KEEPER_SOCKET = 'forks.sock';

export interface KeeperOptions extends CompatOptions {
  dataDir: string;
  /** The one that becomes the template. */
  database: string;
}

export type KeeperRequest = 'seal' | 'close';

export type KeeperReply = { url: string } | { error: { code: ErrorCode; message: string; hint?: string } };

export function failureReply(error: unknown): KeeperReply {
  const { code = 'engine', hint } = error instanceof PgkitError ? error : {};
  return { error: { code, message: messageOf(error), hint } };
}

export function urlIn(reply: KeeperReply): string {
  if ('url' in reply) return reply.url;
  throw new PgkitError(reply.error.code, reply.error.message, { hint: reply.error.hint });
}

/** The path is good until the folder is closed. */
export function leaseSocket(folder: DataFolder): string {
  return folder.shortPath(path.join(folder.root, KEEPER_SOCKET));
}
