import type { Duplex } from 'node:stream';
import { CopyDataReader } from '../wire/copy-data-reader.js';

/** Rows are handed on when about this much has come, and the server waits when twice as much is unread. */
const PIECE_BYTES = 256 * 1024;
const SMALL_BYTES = 24 * 1024;
/** PostgreSQL sends 8 kB at a time. Waking for each costs both sides more than letting some gather in the kernel. */
const GATHER_MS = 2;

/**
 * Takes a COPY's rows from the socket before the driver sees them, which would make an object of each.
 * `run` sends the COPY.
 */
export async function* copyOut(
  socket: Duplex,
  run: () => Promise<unknown>,
  onRows?: (count: number) => void,
): AsyncGenerator<Buffer, void> {
  const [feedDriver] = socket.listeners('data') as [(chunk: Buffer) => void];
  const reader = new CopyDataReader();
  const unread: Buffer[] = [];
  let [size, received, reported, hasEnded] = [0, 0, 0, false];
  let wake = (): void => undefined;
  let gathering: NodeJS.Timeout | undefined;
  const gather = (): void => {
    socket.pause();
    gathering ??= setTimeout(() => {
      gathering = undefined;
      if (size < 2 * PIECE_BYTES) socket.resume();
    }, GATHER_MS);
  };
  const divert = (chunk: Buffer): void => {
    const { data, other } = reader.push(chunk);
    unread.push(data);
    size += data.length;
    received += chunk.length;
    if (size >= 2 * PIECE_BYTES) socket.pause();
    else if (chunk.length < SMALL_BYTES && received > PIECE_BYTES) gather();
    if (size >= PIECE_BYTES) wake();
    if (other.length > 0) feedDriver(other);
  };
  socket.off('data', feedDriver).on('data', divert);
  const ended = run().finally(() => {
    clearTimeout(gathering);
    socket.off('data', divert).on('data', feedDriver).resume();
    feedDriver(reader.partialHeader);
    hasEnded = true;
    wake();
  });
  // It is awaited below, unless the caller stops early.
  ended.catch(() => undefined);
  const isWaiting = (): boolean => !hasEnded && size < PIECE_BYTES;
  while (size > 0 || isWaiting()) {
    if (isWaiting()) await new Promise<void>((resolve) => (wake = resolve));
    const pieces = unread.splice(0);
    // Joining costs a copy, which pays only where the socket gave small chunks.
    const joined = pieces.length * SMALL_BYTES > size ? [Buffer.concat(pieces, size)] : pieces;
    size = 0;
    if (!gathering) socket.resume();
    onRows?.(reader.rows - reported);
    reported = reader.rows;
    for (const piece of joined) if (piece.length > 0) yield piece;
  }
  await ended;
}
