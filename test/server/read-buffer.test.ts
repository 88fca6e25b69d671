import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { listen, portOf } from '../../lib/server/listen.js';
import { reuseReadBuffer } from '../../lib/server/relay/read-buffer.js';
import { until } from '../support/processes.js';

async function socketPair() {
  const listener = await listen(net.createServer(), '127.0.0.1', 0, '');
  const peer = net.connect(portOf(listener), '127.0.0.1');
  const [[socket]] = await Promise.all([once(listener, 'connection') as Promise<[net.Socket]>, once(peer, 'connect')]);
  listener.close();
  onTestFinished(() => [peer, socket].forEach((each) => each.destroy()));
  return { peer, socket };
}

test('sockets that share the buffer keep their own bytes in order, through pauses', async () => {
  const transfer = async () => {
    const { peer, socket } = await socketPair();
    const sent = randomBytes(3_000_000);
    peer.write(sent.subarray(0, 10));
    await until('bytes from before', () => socket.readableLength);
    // If this fails, Node has changed, and the relay has only become slower.
    expect(reuseReadBuffer(socket)).toBe(true);
    peer.end(sent.subarray(10));
    const chunks: Buffer[] = [];
    socket.on('data', (chunk: Buffer) => {
      if (chunks.push(chunk) % 3 > 0) return;
      socket.pause();
      setTimeout(() => socket.resume(), 1);
    });
    await once(socket, 'end');
    return Buffer.concat(chunks).equals(sent);
  };
  expect(await Promise.all([transfer(), transfer()])).toEqual([true, true]);
});

test('a paused socket holds its peer back', async () => {
  const { peer, socket } = await socketPair();
  reuseReadBuffer(socket);
  socket.pause();
  peer.on('error', () => undefined).write(Buffer.alloc(64_000_000));
  await until('a full buffer', () => socket.readableLength >= socket.readableHighWaterMark);
  for (let turn = 0; turn < 100; turn++) await new Promise(setImmediate);
  expect(socket.readableLength).toBeLessThan(256 * 1024);
});

test('a paused socket notices that its peer has gone', async () => {
  const { peer, socket } = await socketPair();
  reuseReadBuffer(socket);
  socket.on('data', () => {
    socket.pause();
    peer.resetAndDestroy();
  });
  peer.write('x');
  expect(await once(socket, 'error')).toMatchObject([{ code: 'ECONNRESET' }]);
});
