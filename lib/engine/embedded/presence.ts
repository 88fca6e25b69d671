import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, PgkitError, systemCode, throwIfAborted } from '../../errors.js';
import { removeSocket } from '../../special-files.js';
import { SILENT_WAIT_MS } from '../lock-watch.js';
import type { TargetOptions } from '../target-options.js';
import type { DataFolder } from './data-folder.js';

/*
 * Commands coordinate through listening sockets in the data folder. The kernel closes a socket however its process
 * ends, so a dead command is never taken for a live one, whether its process id was reused, the folder was copied,
 * or it ran in another container.
 */

const LOCK_TIMEOUT_MS = 120_000;

type Role = 'user' | 'lock' | 'upgrade' | 'switch' | 'server' | 'start' | 'direct';

export interface Presence {
  name: string;
  withdraw(): void;
}

export function isListening(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = net.connect(socketPath, () => {
      socket.destroy();
      resolve(true);
    });
    // Any other error, such as a full queue, comes from a listener that exists.
    socket.on('error', (error) => resolve(!['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(systemCode(error) ?? '')));
  });
}

export async function announce(
  folder: DataFolder,
  role: Role,
  onCall = (socket: net.Socket): void => void socket.destroy(),
): Promise<Presence> {
  const id = randomBytes(6).toString('hex');
  const name = `${role}-${id}`;
  const [draft, file] = [`draft-${id}`, name].map((entry) => folder.shortPath(path.join(folder.users, entry))) as [
    string,
    string,
  ];
  const server = net.createServer(onCall).unref();
  try {
    // Between bind and listen a socket looks dead, so it gets its name only afterwards.
    await once(server.listen({ path: draft, exclusive: true }), 'listening');
    fs.renameSync(draft, file);
  } catch (error) {
    const sweptAway = server.listening && systemCode(error) === 'ENOENT';
    server.close();
    if (sweptAway) return announce(folder, role, onCall);
    throw new PgkitError('data-folder', `cannot create a socket in ${folder.root}`, {
      detail: messageOf(error),
      hint: 'choose a --data-dir on a local disk that has room',
    });
  }
  return {
    name,
    withdraw() {
      removeSocket(file);
      server.close();
    },
  };
}

/** The names of the live commands in a role. Sockets of dead ones are removed. */
export async function present(folder: DataFolder, role: Role): Promise<string[]> {
  const users = folder.shortPath(folder.users);
  const live: string[] = [];
  for (const name of fs.readdirSync(users)) {
    if (!(await isListening(path.join(users, name)))) removeSocket(path.join(users, name));
    else if (name.startsWith(role)) live.push(name);
  }
  return live;
}

/**
 * Runs `work` while no other command does. `start` is a lock of its own, held while a background server starts.
 * Each contender announces itself first and looks second, so two never both see nobody.
 */
export async function withLock<Result>(
  folder: DataFolder,
  work: () => Promise<Result>,
  { signal, onWarning }: Pick<TargetOptions, 'signal' | 'onWarning'> = {},
  role: 'lock' | 'start' = 'lock',
): Promise<Result> {
  let hasWarned = false;
  for (const started = Date.now(); Date.now() - started < LOCK_TIMEOUT_MS; await sleep(5 + 25 * Math.random())) {
    throwIfAborted(signal);
    if (!hasWarned && Date.now() - started > SILENT_WAIT_MS) {
      hasWarned = true;
      onWarning?.({ message: `waiting for another pgkit command, which is starting or stopping ${folder.root}` });
    }
    if ((await present(folder, role)).length > 0) continue;
    const claim = await announce(folder, role);
    try {
      if ((await present(folder, role)).every((name) => name === claim.name)) return await work();
    } finally {
      claim.withdraw();
    }
  }
  throw new PgkitError('engine', `another pgkit command has been starting or stopping ${folder.root} for two minutes`, {
    hint: 'it may be suspended: resume it or end it',
  });
}
