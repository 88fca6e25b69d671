import net from 'node:net';
import { encodeCancelRequest } from '../wire/startup.js';

const CANCEL_TIMEOUT_MS = 2000;

/**
 * A server that is busy with a statement does not notice a closed socket. This resolves when the server hangs up, which
 * says that it has acted, or when it has taken too long.
 */
export function sendCancelRequest(
  { host, port }: { host: string; port: number },
  { processId, secretKey }: { processId: number; secretKey: number },
): Promise<void> {
  return new Promise((resolve) => {
    const socket = host.startsWith('/') ? net.connect(`${host}/.s.PGSQL.${port}`) : net.connect(port, host);
    socket.setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
    // If this fails, the statement ends by itself and the transaction still rolls back.
    socket.on('error', () => socket.destroy());
    socket.on('close', () => resolve());
    socket.resume().write(encodeCancelRequest(processId, secretKey));
  });
}
