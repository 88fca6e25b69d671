import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { DataFolder } from '../engine/embedded/data-folder.js';
import { announce, isListening } from '../engine/embedded/presence.js';
import { ServerState } from './server-state.js';

const STOP = 'stop';

/** How a running server lets other commands find it: a file in the data folder. */
export interface Listing {
  processId: number;
  /** With the password. */
  url: string;
  /** Of PostgreSQL's own port, with the password. */
  directUrl?: string;
  startedAt?: string;
  /** Where its data is. */
  source?: 'folder' | 'memory' | 'url';
  compat?: string;
  auth?: string;
  /** `pgkit stop` may end it. A server inside somebody's program is that program's to close. */
  isStoppable?: boolean;
  /** For a server in the background: what it takes to start it again. */
  launch?: object;
  /** In the folder `users`. It shows that the process is alive, which a process id cannot after a reboot. */
  socket?: string;
}

/** Gives the function that takes the listing down. `onStop` is called when `pgkit stop` asks. */
export async function list(
  dataDir: string,
  listing: Omit<Listing, 'processId' | 'startedAt' | 'isStoppable' | 'socket'>,
  onStop: (() => void) | undefined,
): Promise<() => void> {
  const state = new ServerState(dataDir);
  // The caller's socket stays open until this process ends, which is what it waits for.
  const onCall = (caller: net.Socket): void =>
    void caller
      .on('error', () => undefined)
      .on('data', (data) => data.toString() === STOP && onStop?.())
      .unref();
  let folder: DataFolder | undefined;
  // In front of another server, the folder may be on a system that has no such sockets.
  const presence = await (async () => announce((folder = DataFolder.open(dataDir)), 'server', onCall))().catch(
    () => undefined,
  );
  const name = `listening-${new URL(listing.url).port}.json`;
  const text = JSON.stringify({
    ...listing,
    processId: process.pid,
    startedAt: new Date().toISOString(),
    isStoppable: onStop !== undefined && presence !== undefined,
    socket: presence?.name,
  } satisfies Listing);
  state.write(name, text);
  return () => {
    // A new folder may stand in the place of a deleted one, with a server of its own.
    if (state.read(name) === text) state.remove(name);
    presence?.withdraw();
    folder?.close();
  };
}

/** The servers that are running, the newest first. It makes no folder. */
export async function runningServers(dataDir: string): Promise<Listing[]> {
  if (!fs.existsSync(path.join(dataDir, 'server'))) return [];
  const state = new ServerState(dataDir);
  const running: Listing[] = [];
  for (const name of state.names().filter((each) => /^listening-\d+\.json$/.test(each))) {
    const text = state.read(name) ?? '';
    const listing = await ifRunning(dataDir, text).catch(() => undefined);
    if (listing) running.push(listing);
    else if (state.read(name) === text) state.remove(name);
  }
  return running;
}

async function ifRunning(dataDir: string, text: string): Promise<Listing | undefined> {
  const listing = JSON.parse(text) as Listing;
  const { socket, processId } = listing;
  const isRunning = socket === undefined ? process.kill(processId, 0) : await atSocket(dataDir, socket, isListening);
  return isRunning ? listing : undefined;
}

/** Resolves when the server's process has ended. */
export function stopServer(dataDir: string, { socket = '' }: Listing, signal: AbortSignal): Promise<void> {
  return atSocket(dataDir, socket, async (file) => {
    const call = net.connect(file).on('error', () => undefined);
    call.resume().write(STOP);
    await Promise.race([new Promise((resolve) => call.once('close', resolve)), once(signal, 'abort')]);
    call.destroy();
  });
}

async function atSocket<Result>(
  dataDir: string,
  name: string,
  use: (file: string) => Promise<Result>,
): Promise<Result> {
  const folder = DataFolder.open(dataDir);
  return use(folder.shortPath(path.join(folder.users, name))).finally(() => folder.close());
}
