import net from 'node:net';

type Done = (error?: Error | null) => void;

/**
 * A server that hangs up says why first. A plain socket closes as soon as a write fails, with that message unread; this
 * one reads once more.
 */
export class ServerSocket extends net.Socket {
  override _write(chunk: unknown, encoding: BufferEncoding, done: Done): void {
    super._write(chunk, encoding, failingLate(done));
  }

  override _writev(chunks: { chunk: unknown; encoding: BufferEncoding }[], done: Done): void {
    super._writev?.(chunks, failingLate(done));
  }
}

/** The event loop polls between two immediates. */
function failingLate(done: Done): Done {
  return (error) => {
    if (error) setImmediate(() => setImmediate(done, error));
    else done();
  };
}
