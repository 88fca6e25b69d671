import { once } from 'node:events';
import fs from 'node:fs';
import type net from 'node:net';
import path from 'node:path';
import { isListening } from '../engine/embedded/presence.js';
import { messageOf, PgkitError } from '../errors.js';

/** The shortest limit among the systems. Node would cut a longer path short. */
const MAX_PATH_BYTES = 103;

/** Listens where libpq looks, given the folder as its host. Like PostgreSQL's, the socket is open to all users. */
export async function listenOnSocket(server: net.Server, folder: string, port: number): Promise<void> {
  const file = path.resolve(folder, `.s.PGSQL.${port}`);
  if (Buffer.byteLength(file) > MAX_PATH_BYTES)
    throw new PgkitError('usage', `the path ${file} is too long for a socket`, {
      hint: 'choose a shorter --socket-dir',
    });
  try {
    fs.mkdirSync(folder, { recursive: true });
    // That of a server which was killed.
    if (fs.lstatSync(file, { throwIfNoEntry: false })?.isSocket() && !(await isListening(file))) fs.unlinkSync(file);
    await once(server.listen({ path: file, readableAll: true, writableAll: true }), 'listening');
  } catch (error) {
    throw new PgkitError('connection', `cannot listen on ${file}`, { detail: messageOf(error) });
  }
}
