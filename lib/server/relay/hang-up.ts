import type { Duplex } from 'node:stream';

const LINGER_MS = 2000;

/**
 * Sends a last message and closes.
 * Input is read and dropped meanwhile, or the system would answer it with a reset that overtakes the message.
 */
export function hangUp(socket: Duplex, lastMessage?: Buffer): void {
  if (socket.destroyed || socket.writableEnded) return;
  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  socket.once('close', () => clearTimeout(timer));
  socket.removeAllListeners('data').removeAllListeners('readable').end(lastMessage).resume();
}
