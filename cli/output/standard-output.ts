import { abortedError, messageOf, PgkitError, systemCode } from '../../lib/errors.js';

/** Writes a result, waiting for a slow reader. False when the reader has gone, as `head` does, which is no error. */
export function writeResult(data: string | Uint8Array, signal: AbortSignal): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortedError());
    signal.addEventListener('abort', abort);
    process.stdout.write(data, (error) => {
      signal.removeEventListener('abort', abort);
      if (!error || systemCode(error) === 'EPIPE') resolve(!error);
      else reject(new PgkitError('output', 'cannot write the output', { detail: messageOf(error) }));
    });
  });
}
