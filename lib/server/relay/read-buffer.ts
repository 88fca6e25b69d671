import net from 'node:net';
import { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';

/** One is enough for all sockets, since each read is copied out before the next. */
const SHARED = Buffer.allocUnsafeSlow(64 * 1024);
/** The symbols under which a socket keeps the two parts of net's option `onread`. */
const ONREAD = ['kBuffer', 'kBufferCb'];

interface WithHandle {
  _handle?: { useUserBuffer?: (buffer: Buffer) => void } | null;
}

/**
 * Spares a socket the 64 kB that Node allocates for each read, and says whether it could. It stays a stream.
 *
 * This is net's `onread`, which cannot be given to a socket that a server has accepted, or to one that is open already.
 * So it is set as the constructor would. A Node that keeps it elsewhere reads in the usual way.
 */
export function reuseReadBuffer(socket: Duplex): boolean {
  if (!(socket instanceof net.Socket) || socket instanceof TLSSocket) return false;
  const { _handle: handle } = socket as WithHandle;
  const symbols = Object.getOwnPropertySymbols(socket);
  const [buffer, callback] = ONREAD.map((name) => symbols.find(({ description }) => description === name));
  if (!handle?.useUserBuffer || !buffer || !callback) return false;

  /** False stops the reading, until the stream is resumed. */
  const onRead = (length: number): boolean => {
    const chunk = Buffer.allocUnsafe(length);
    SHARED.copy(chunk, 0, 0, length);
    if (!socket.readableFlowing || socket.readableLength > 0) return socket.push(chunk);
    socket.emit('data', chunk);
    return true;
  };
  // With `onread`, a socket's own `pause` stops reading at once, and would miss that the peer has gone.
  Object.assign(socket, { [buffer]: SHARED, [callback]: onRead, pause: () => Duplex.prototype.pause.call(socket) });
  handle.useUserBuffer(SHARED);
  return true;
}
