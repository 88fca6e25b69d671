// The program of the thread that keeper-protocol.ts describes.
import { once } from 'node:events';
import net from 'node:net';
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { DataFolder } from '../engine/embedded/data-folder.js';
import { openEngine } from '../engine/open-engine.js';
import { startServer } from '../server/start-server.js';
import { Forks } from './forks.js';
import {
  failureReply,
  leaseSocket,
  type KeeperOptions,
  type KeeperReply,
  type KeeperRequest,
} from './keeper-protocol.js';

/** Nearly all that the engine has: every test's pool comes from one address. */
const MAX_CONNECTIONS = 240;

const owner = parentPort as MessagePort;
const options = workerData as KeeperOptions;
/** Run from last to first. */
const cleanUps: (() => unknown)[] = [];

async function answer(reply: KeeperReply): Promise<KeeperRequest> {
  owner.postMessage(reply);
  return ((await once(owner, 'message')) as [KeeperRequest])[0];
}

async function lease(socket: net.Socket, forks: Forks, serverUrl: string): Promise<void> {
  const ended = new Promise((resolve) => socket.on('end', resolve).on('error', resolve).on('close', resolve).resume());
  try {
    const name = await forks.take();
    socket.write(`${JSON.stringify({ url: new URL(name, serverUrl).href } satisfies KeeperReply)}\n`);
    await ended;
    await forks.drop(name);
    socket.end();
  } catch (error) {
    socket.end(`${JSON.stringify(failureReply(error))}\n`);
  }
}

async function keep(): Promise<void> {
  const limits = { maxConnections: MAX_CONNECTIONS, maxConnectionsPerAddress: MAX_CONNECTIONS, shutdownTimeout: 0 };
  const server = await startServer({ ...options, ...limits, port: 0 });
  cleanUps.push(() => server.close());
  if ((await answer({ url: server.url })) === 'close') return;

  const engine = await openEngine({ dataDir: options.dataDir });
  cleanUps.push(() => engine.close());
  const forks = await Forks.seal(engine, options.database);
  const folder = DataFolder.open(options.dataDir);
  const leases = new Set<net.Socket>();
  const listener = net.createServer({ allowHalfOpen: true }, (socket) => {
    leases.add(socket.on('close', () => leases.delete(socket)));
    void lease(socket, forks, server.url);
  });
  cleanUps.push(
    () => folder.close(),
    () => forks.close(),
    () => leases.forEach((socket) => socket.destroy()),
    () => listener.close(),
  );
  await once(listener.listen(leaseSocket(folder)), 'listening');
  await answer({ url: server.url });
}

try {
  await keep();
} catch (error) {
  owner.postMessage(failureReply(error));
} finally {
  for (const step of cleanUps.reverse()) await step();
}
