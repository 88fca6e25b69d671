import fs from 'node:fs';
import net from 'node:net';
import readline from 'node:readline';
import { DataFolder } from '../engine/embedded/data-folder.js';
import { PgkitError } from '../errors.js';
import { KEEPER_SOCKET, leaseSocket, urlIn, type KeeperReply } from './keeper-protocol.js';
import { queriesTo } from './queries.js';
import type { TestDatabase } from './testing-types.js';

/**
 * A new database with all that is in the template whose `id` is given.
 * It is dropped at the latest when this process ends.
 */
export async function forkDatabase(templateId: string): Promise<TestDatabase> {
  const gone = new PgkitError('usage', `there is no template ${JSON.stringify(templateId)}`, {
    hint: 'pass the id of one that is still open; a template ends with the process that created it',
  });
  if (!fs.existsSync(`${templateId}/${KEEPER_SOCKET}`)) throw gone;
  const folder = DataFolder.open(templateId);
  const lease = net.connect(leaseSocket(folder));
  const lines = readline.createInterface({ input: lease })[Symbol.asyncIterator]();
  const nextReply = async (): Promise<KeeperReply | undefined> => {
    const line = await lines.next().catch(() => undefined);
    return line && !line.done ? (JSON.parse(line.value) as KeeperReply) : undefined;
  };
  const reply = await nextReply();
  folder.close();
  if (!reply) throw gone;
  const { url, name, query, end } = queriesTo(urlIn(reply));
  lease.on('error', () => lease.destroy()).unref();

  let closing: Promise<void> | undefined;
  const close = (): Promise<void> =>
    (closing ??= (async () => {
      await end();
      if (lease.destroyed) return;
      lease.ref().end();
      const failure = await nextReply();
      if (failure) urlIn(failure);
    })());
  return { url, name, query, close, [Symbol.asyncDispose]: close };
}
